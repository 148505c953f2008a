//! The columns of a blob.

use std::fmt;

use super::{Header, KINDS, MAGIC, Overlay, Record, Stored};
use crate::name::same_name;
use crate::{ColumnType, Error, Value};

/// Stored columns, read in place. Rows are counted by position in the stored order.
#[derive(Clone, Copy)]
pub struct Table<'a> {
    blob: &'a [u8],
    /// The blob's directory: a [`Record`] of `record_bytes` for each column.
    records: &'a [u8],
    record_bytes: usize,
    rows: usize,
    pub(crate) overlay: Option<Overlay<'a>>,
}

/// A summary of a stored column.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ColumnInfo<'a> {
    /// The name that filters use.
    pub name: &'a str,
    /// The type of the values.
    pub kind: ColumnType,
    /// The number of rows that are null.
    pub null_count: usize,
    /// The number of distinct values, or list elements, other than null.
    pub distinct_count: usize,
}

impl<'a> ColumnInfo<'a> {
    fn of(column: Stored<'a>) -> Self {
        Self {
            name: column.name(),
            kind: column.kind(),
            null_count: column.head.nulls as usize,
            distinct_count: column.null() as usize,
        }
    }
}

pub(super) fn damaged(cause: &'static str) -> Error {
    Error::Damaged { cause }
}

impl<'a> Table<'a> {
    /// Opens what [`encode`](crate::encode) wrote for `rows` rows, without copying or allocating.
    ///
    /// `bytes` must be aligned to 8 bytes, and is fastest aligned to 64. Only its directory is
    /// checked: other damage gives wrong answers, but is safe.
    pub fn open(bytes: &'a [u8], rows: usize) -> Result<Self, Error> {
        let table = Self::from_header(bytes, rows)?;
        for Stored { head, spans, .. } in table.stored() {
            if usize::from(head.kind) >= KINDS.len() {
                return Err(damaged("unknown column type"));
            }
            // This array is written last, so it alone shows a cut.
            if spans.is_some_and(|it| it[super::Array::Blocks as usize].end > bytes.len() as u64) {
                return Err(damaged("cut short"));
            }
        }
        Ok(table)
    }

    /// Checks only the header, in constant time.
    pub(super) fn from_header(bytes: &'a [u8], rows: usize) -> Result<Self, Error> {
        let mut table = Self {
            blob: bytes,
            records: &[],
            record_bytes: size_of::<Record>(),
            rows,
            overlay: None,
        };
        if bytes.is_empty() {
            return Ok(table);
        }
        let (header, rest) =
            bytes.split_at_checked(size_of::<Header>()).ok_or_else(|| damaged("cut short"))?;
        let header: &Header =
            bytemuck::try_from_bytes(header).map_err(|_| damaged("not aligned in memory"))?;
        if header.magic != MAGIC {
            return Err(damaged("unknown format"));
        }
        if header.rows != rows as u64 || header.rows >= u32::MAX.into() {
            return Err(damaged("wrong number of rows"));
        }
        table.record_bytes = header.record_bytes as usize;
        if table.record_bytes < size_of::<Record>() || !table.record_bytes.is_multiple_of(8) {
            return Err(damaged("wrong record size"));
        }
        let size = table.record_bytes.saturating_mul(header.columns as usize);
        table.records = rest.get(..size).ok_or_else(|| damaged("cut short"))?;
        Ok(table)
    }

    /// The column whose record starts `bytes`. `from_header` has checked their size and alignment.
    #[inline]
    fn column_at(blob: &'a [u8], bytes: &'a [u8]) -> Stored<'a> {
        Stored::new(blob, bytemuck::from_bytes(&bytes[..size_of::<Record>()]))
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of columns.
    pub fn column_count(&self) -> usize {
        self.records.len() / self.record_bytes
    }

    /// The columns, in the order given.
    pub fn columns(&self) -> impl Iterator<Item = ColumnInfo<'a>> + use<'a> {
        self.stored().map(ColumnInfo::of)
    }

    /// The index of the column with this name, ignoring case.
    pub fn find(&self, name: &str) -> Result<usize, Error> {
        self.look_up(name).map(|(index, _)| index).ok_or_else(|| self.unknown(name))
    }

    /// The value of a column at a position, or null if either is out of range.
    pub fn value(&self, column: usize, position: u32) -> Value<'a> {
        let (table, position) = self.locate(position);
        let stored = table.stored_at(column).filter(|_| (position as usize) < table.rows());
        stored.map_or(Value::Null, |stored| stored.value(position))
    }

    /// The first position at which a column of integers or text holds `id`. An integer names the
    /// text that spells it. `None` if there is no such position, or the column has another type.
    pub fn position_of(&self, column: usize, id: Value<'_>) -> Option<u32> {
        let stored = self.stored_at(column)?;
        let codes = match (stored.kind(), id) {
            (ColumnType::Integer, Value::Integer(key)) => stored.find_key(key.into()),
            (ColumnType::Text, Value::Text(text)) => stored.find_text(text.as_bytes()),
            (ColumnType::Text, Value::Integer(key)) => stored.find_text(key.to_string().as_bytes()),
            _ => return None,
        };
        stored.postings(&[codes]).flatten().next().copied()
    }

    /// One of the [`columns`](Self::columns), or `None` if `column` is out of range.
    pub fn column(&self, column: usize) -> Option<ColumnInfo<'a>> {
        self.stored_at(column).map(ColumnInfo::of)
    }

    /// Whether a column's type is settled: it has held a value, or was
    /// [given its type](crate::Column::typed).
    pub fn is_typed(&self, column: usize) -> bool {
        self.with_layers().any(|table| table.stored_at(column).is_some_and(Stored::is_typed))
    }

    /// Whether a column is text of which some value spells a whole number.
    #[doc(hidden)]
    pub fn has_a_numeral(&self, column: usize) -> bool {
        self.stored_at(column).is_some_and(Stored::has_a_numeral)
    }

    /// Whether two tables are the same one, but for their overlays.
    pub(super) fn is(&self, other: &Self) -> bool {
        std::ptr::eq(self.blob, other.blob)
    }

    /// The table as it was before its updates.
    pub(super) fn without_overlay(self) -> Self {
        Self { overlay: None, ..self }
    }

    pub(super) fn stored(&self) -> impl Iterator<Item = Stored<'a>> + use<'a> {
        let blob = self.blob;
        self.records.chunks_exact(self.record_bytes).map(move |bytes| Self::column_at(blob, bytes))
    }

    #[inline]
    pub(crate) fn stored_at(&self, column: usize) -> Option<Stored<'a>> {
        let bytes = self.records.get(column.checked_mul(self.record_bytes)?..)?;
        (!bytes.is_empty()).then(|| Self::column_at(self.blob, bytes))
    }

    pub(crate) fn look_up(&self, name: &str) -> Option<(usize, Stored<'a>)> {
        let columns = || self.stored().enumerate();
        let is_named = |it: &Stored<'_>| it.name_bytes().eq_ignore_ascii_case(name.as_bytes());
        columns().find(|(_, it)| is_named(it)).or_else(|| {
            // Every JSON path comes here, so skip the columns that the first pass has ruled out.
            let is_ascii = name.is_ascii();
            let undecided = |it: &Stored<'_>| !(is_ascii && it.name_bytes().is_ascii());
            columns().find(|(_, it)| undecided(it) && same_name(it.name(), name))
        })
    }
}

impl fmt::Debug for Table<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.columns()).finish()
    }
}
