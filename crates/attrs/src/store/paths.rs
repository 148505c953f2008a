//! The paths of a JSON column. Each has an ordinary column for each type of value that is found there, as in
//! Parquet's variant shredding, so a filter on a path runs as one on a plain column does. `shred` makes them.
//!
//! | JSON's | Column |
//! | --- | --- |
//! | numbers | integer if written as one within 64 bits, and else float |
//! | strings, booleans | text, boolean |
//! | arrays | text-list of [`Element`]s |
//! | objects | date, which no other value can be, and always the same |
//!
//! [`Array::Paths`] has the number of columns as a `u64`, an [`Entry`] for each, and then their blobs. Each column is
//! named by the last key of its path. The entries are sorted by parent and then by that key, and so form a trie.

use std::collections::BTreeSet;

use bytemuck::{Pod, Zeroable, try_cast_slice, try_from_bytes};

use super::{Array, Head, Record, Stored, Table};
use crate::sql::name_parts;
use crate::{ColumnType, Error};

/// The parent of the empty path, which is that of the whole value.
pub(super) const NO_PARENT: u32 = u32::MAX;
/// The type of the column that tells where a path holds an object.
pub(crate) const OBJECT: ColumnType = ColumnType::Date;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Entry {
    /// The numbers of the path without its last key, and of the path itself.
    pub(super) parent: u32,
    pub(super) path: u32,
    /// Where the column's blob starts in the array, plus 1 if it is sparse. Blobs are aligned, so that bit is free.
    pub(super) start: u64,
}

/// An element of an array. It is stored as text that equal elements share, so that one list can mix types.
pub(crate) enum Element<'a> {
    Text(&'a str),
    /// The digits of a number.
    Number(&'a str),
    Boolean(bool),
    /// An array or an object, which equals no value of a filter.
    Other,
}

impl Element<'_> {
    pub(crate) fn spelled(self) -> String {
        match self {
            Self::Text(text) => format!("\"{text}"),
            Self::Number(digits) => match (digits.parse::<i128>(), digits.parse::<f64>()) {
                (Ok(integer), _) => integer.to_string(),
                // 2.0 is 2, and -0.0 is 0.
                (_, Ok(float)) if float.fract() == 0.0 => format!("{:.0}", float + 0.0),
                (_, float) => format!("{:e}", float.unwrap_or(f64::NAN)),
            },
            Self::Boolean(truth) => truth.to_string(),
            Self::Other => String::new(),
        }
    }
}

/// The columns of one path in one table. At most one of them has a value in any row, and there may be none.
#[derive(Clone, Copy)]
pub(crate) struct Path<'a> {
    array: &'a [u8],
    entries: &'a [Entry],
}

impl<'a> Path<'a> {
    /// The path of these `keys`, with exact case, in a JSON `column`.
    pub(crate) fn new(column: Stored<'a>, keys: &[impl AsRef<str>]) -> Self {
        let all = Self::all(column);
        keys.iter().fold(all.child(NO_PARENT, ""), |path, key| match path.entries.first() {
            Some(entry) => all.child(entry.path, key.as_ref()),
            None => path,
        })
    }

    /// The columns of all the paths of a JSON `column`.
    fn all(column: Stored<'a>) -> Self {
        let array = column.array::<u8>(Array::Paths);
        let all = array.split_first_chunk().and_then(|(&count, rest)| {
            let bytes = (u64::from_le_bytes(count) as usize).checked_mul(size_of::<Entry>())?;
            try_cast_slice(rest.get(..bytes)?).ok()
        });
        Self { array, entries: all.unwrap_or_default() }
    }

    fn child(self, parent: u32, key: &str) -> Self {
        let name = |entry| self.column(entry).map_or(&[][..], Stored::name_bytes);
        let order = |entry: &'a Entry| {
            entry.parent.cmp(&parent).then_with(|| name(entry).cmp(key.as_bytes()))
        };
        let (mut low, mut high) = (0, self.entries.len());
        while low < high {
            let middle = low.midpoint(high);
            if order(&self.entries[middle]).is_lt() { low = middle + 1 } else { high = middle }
        }
        let count = self.entries[low..].iter().take_while(|entry| order(entry).is_eq()).count();
        Self { entries: &self.entries[low..low + count], ..self }
    }

    /// `None` if it is damaged.
    fn column(self, entry: &Entry) -> Option<Stored<'a>> {
        let blob = self.array.get((entry.start & !1) as usize..)?;
        Some(match entry.start & 1 {
            0 => Stored::new(blob, try_from_bytes(blob.get(..size_of::<Record>())?).ok()?),
            _ => {
                let head = try_from_bytes(blob.get(..size_of::<Head>())?).ok()?;
                Stored { blob, head, spans: None }
            }
        })
    }

    pub(crate) fn columns(self) -> impl Iterator<Item = Stored<'a>> + Clone {
        self.entries.iter().filter_map(move |entry| self.column(entry))
    }

    /// Whether no row has a value here.
    pub(crate) fn is_empty(self) -> bool {
        self.entries.is_empty()
    }
}

/// What a name that is no column's means: a path in a JSON column.
#[derive(Clone, Debug)]
pub(crate) struct PathName {
    column: usize,
    keys: Vec<String>,
    /// Whether the name leaves out the column.
    is_bare: bool,
}

impl PathName {
    /// Reads the `parts` of a name as a JSON column and then keys or, if `table` has just one such column, as keys alone.
    pub(crate) fn new(table: &Table<'_>, mut parts: Vec<String>) -> Option<Self> {
        let json = || table.stored().zip(0..).filter(|(it, _)| it.kind() == ColumnType::Json);
        let (_, first) = json().next()?;
        let named = |(stored, column): (Stored<'_>, usize)| {
            // A column's own name may have dots, and quotes may enclose it with some keys.
            let (mut rest, mut keys) = (stored.name().split('.'), Vec::new());
            let mut parts = parts.iter();
            while let Some(mut wanted) = rest.next() {
                let mut pieces = parts.next()?.split('.').peekable();
                loop {
                    pieces.next().filter(|piece| crate::same_name(piece, wanted))?;
                    let Some(next) = pieces.peek().and_then(|_| rest.next()) else { break };
                    wanted = next;
                }
                keys.extend(pieces.map(str::to_owned));
            }
            keys.extend(parts.cloned());
            Some(Self { column, keys, is_bare: false })
        };
        json().filter_map(named).min_by_key(|name| name.keys.len()).or_else(|| {
            let keys = std::mem::take(&mut parts);
            json().nth(1).is_none().then_some(Self { column: first, keys, is_bare: true })
        })
    }

    pub(crate) fn path_in<'a>(&self, table: &Table<'a>) -> Path<'a> {
        let none = Path { array: &[], entries: &[] };
        table.stored_at(self.column).map_or(none, |column| Path::new(column, &self.keys))
    }

    /// Whether it may be used on these tables of one index. A bare name that no row has is likelier a typing error.
    pub(crate) fn is_known<'a>(&self, tables: impl Iterator<Item = Table<'a>>) -> bool {
        let mut has_values = false;
        for table in tables.flat_map(Table::with_layers).take_while(|_| self.is_bare) {
            if !self.path_in(&table).is_empty() {
                return true;
            }
            has_values |= table.stored_at(self.column).is_some_and(|column| column.null() > 0);
        }
        !has_values
    }
}

impl<'a> Table<'a> {
    /// The keys of the objects at a JSON `path`, which is written as in a filter. Each comes once for each type that it
    /// has: `"number"`, `"string"`, `"boolean"`, `"array"` or `"object"`.
    pub fn json_keys(&self, path: &str) -> Result<BTreeSet<(&'a str, &'static str)>, Error> {
        let name = PathName::new(self, name_parts(path)).ok_or_else(|| self.unknown(path))?;
        let mut keys = BTreeSet::new();
        for column in self.with_layers().filter_map(|table| table.stored_at(name.column)) {
            let Some(own) = Path::new(column, &name.keys).entries.first() else { continue };
            let all = Path::all(column);
            let inside = all.entries.iter().filter(|entry| entry.parent == own.path);
            keys.extend(inside.filter_map(|entry| all.column(entry)).map(|column| {
                let kind = match column.kind() {
                    ColumnType::Integer | ColumnType::Float => "number",
                    ColumnType::Text => "string",
                    ColumnType::Boolean => "boolean",
                    ColumnType::TextList => "array",
                    _ => "object",
                };
                (column.name(), kind)
            }));
        }
        Ok(keys)
    }
}
