//! The columns of a blob.

use std::fmt;

use super::{Header, KINDS, MAGIC, Patch, Record, Stored};
use crate::name::same_name;
use crate::{ColumnType, Error, Value};

/// Stored columns, read in place. Rows are counted by position in the stored order.
#[derive(Clone, Copy)]
pub struct Table<'a> {
    pub(super) blob: Blob<'a>,
    pub(crate) patch: Option<Patch<'a>>,
}

#[derive(Clone, Copy)]
pub(super) struct Blob<'a> {
    bytes: &'a [u8],
    records: &'a [u8],
    record_bytes: usize,
    rows: usize,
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

impl<'a> Table<'a> {
    /// Opens what [`encode`](crate::encode) wrote for `rows` rows, without copying or allocating.
    ///
    /// `bytes` must be aligned to 8 bytes, and is fastest aligned to 64. Only its directory is
    /// checked: other damage gives wrong answers, but is safe.
    pub fn open(bytes: &'a [u8], rows: usize) -> Result<Self, Error> {
        let damaged = |cause| Error::Damaged { cause };
        let mut blob = Blob { bytes, records: &[], record_bytes: size_of::<Record>(), rows };
        if bytes.is_empty() {
            return Ok(Self { blob, patch: None });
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
        blob.record_bytes = header.record_bytes as usize;
        if blob.record_bytes < size_of::<Record>() || !blob.record_bytes.is_multiple_of(8) {
            return Err(damaged("wrong record size"));
        }
        let size = blob.record_bytes.saturating_mul(header.columns as usize);
        blob.records = rest.get(..size).ok_or_else(|| damaged("cut short"))?;
        let table = Self { blob, patch: None };
        for Stored { record, .. } in table.stored() {
            if usize::from(record.kind) >= KINDS.len() {
                return Err(damaged("unknown column type"));
            }
            // This array is written last, so it alone shows a cut.
            if record.arrays[super::Array::Blocks as usize].end > bytes.len() as u64 {
                return Err(damaged("cut short"));
            }
        }
        Ok(table)
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.blob.rows
    }

    /// The number of columns.
    pub fn column_count(&self) -> usize {
        self.blob.records.len() / self.blob.record_bytes
    }

    /// The columns, in the order given.
    pub fn columns(&self) -> impl Iterator<Item = ColumnInfo<'a>> + use<'a> {
        self.stored().map(|column| ColumnInfo {
            name: column.name(),
            kind: column.kind(),
            null_count: column.record.nulls as usize,
            distinct_count: column.null() as usize,
        })
    }

    /// The index of the column with this name, ignoring case.
    pub fn find(&self, name: &str) -> Result<usize, Error> {
        self.named(name).map(|(index, _)| index)
    }

    /// The value of a column at a position, or null if either is out of range.
    pub fn value(&self, column: usize, position: u32) -> Value<'a> {
        if let Some((patch, row)) = self.patch.and_then(|it| Some((it, it.row(position)?))) {
            return patch.table().value(column, row);
        }
        let stored = self.stored().nth(column).filter(|_| (position as usize) < self.rows());
        stored.map_or(Value::Null, |stored| stored.value(position))
    }

    /// The first position at which a column of integers or text holds `id`.
    #[doc(hidden)]
    pub fn position_of(&self, column: usize, id: Value<'_>) -> Option<u32> {
        let stored = self.stored().nth(column)?;
        let codes = match (stored.kind(), id) {
            (ColumnType::Integer, Value::Integer(key)) => stored.find_key(key.into()),
            (ColumnType::Text, Value::Text(text)) => stored.find_text(text.as_bytes()),
            (ColumnType::Text, Value::Integer(key)) => stored.find_numeral(&key.to_string())?,
            _ => return None,
        };
        stored.postings(&[codes]).flatten().next().copied()
    }

    /// Whether a column has held anything but nulls.
    #[doc(hidden)]
    pub fn has_values(&self, column: usize) -> bool {
        self.stored().nth(column).is_some_and(|it| it.null() > 0)
            || self.patch.is_some_and(|patch| patch.table().has_values(column))
    }

    /// Whether a column is text that spells whole numbers, so that an integer may name a value.
    #[doc(hidden)]
    pub fn has_numerals(&self, column: usize) -> bool {
        self.stored().nth(column).is_some_and(Stored::has_numerals)
    }

    pub(super) fn stored(&self) -> impl Iterator<Item = Stored<'a>> + use<'a> {
        let Blob { bytes: blob, records, record_bytes, .. } = self.blob;
        // `open` has checked the size and alignment of the records.
        records.chunks_exact(record_bytes).map(move |bytes| Stored {
            blob,
            record: bytemuck::from_bytes(&bytes[..size_of::<Record>()]),
        })
    }

    pub(crate) fn named(&self, name: &str) -> Result<(usize, Stored<'a>), Error> {
        let columns = || self.stored().enumerate();
        columns()
            .find(|(_, column)| column.name_bytes().eq_ignore_ascii_case(name.as_bytes()))
            .or_else(|| columns().find(|(_, column)| same_name(column.name(), name)))
            .ok_or_else(|| super::check::unknown(name, self.stored().map(Stored::name)))
    }
}

impl fmt::Debug for Table<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.columns()).finish()
    }
}
