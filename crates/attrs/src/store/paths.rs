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

use bytemuck::{Pod, Zeroable, try_cast_slice, try_from_bytes};

use super::{Array, Head, Record, Stored};
use crate::ColumnType;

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
            Self::Number(digits) => match (digits.parse::<i64>(), digits.parse::<f64>()) {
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
#[derive(Clone, Copy, Default)]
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
        // Keys mostly differ in their first bytes, where a loop is quicker than a call of `memcmp`.
        let order = |entry: &'a Entry| {
            entry.parent.cmp(&parent).then_with(|| name(entry).iter().cmp(key.as_bytes()))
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

    /// The columns of the paths that are one key longer, in its JSON `column`.
    pub(super) fn children(self, column: Stored<'a>) -> impl Iterator<Item = Stored<'a>> {
        let (all, own) = (Self::all(column), self.entries.first().map(|entry| entry.path));
        let inside = all.entries.iter().filter(move |entry| Some(entry.parent) == own);
        inside.filter_map(move |entry| all.column(entry))
    }

    /// Whether no row has a value here.
    pub(crate) fn is_empty(self) -> bool {
        self.entries.is_empty()
    }
}
