//! Tells which positions of several tables have the same value in a column.

use super::{Codes, Stored, Table};
use crate::{ColumnType, Value};

/// One column of some tables, as groups. Each null is a group of its own.
pub struct Grouping<'a> {
    /// Each table with its codes, and where its stored columns start in `columns`.
    tables: Vec<(Table<'a>, Codes<'a>, usize)>,
    /// The column of each table, and after it that of its patch.
    columns: Vec<Stored<'a>>,
}

impl<'a> Grouping<'a> {
    /// `None` if the tables' column of that number holds lists.
    pub fn new(tables: impl Iterator<Item = Table<'a>>, column: usize) -> Option<Self> {
        let mut grouping = Self { tables: Vec::new(), columns: Vec::new() };
        for table in tables {
            let stored = table.stored().nth(column).filter(|it| !it.kind().is_list())?;
            grouping.tables.push((table, stored.codes(), grouping.columns.len()));
            grouping.columns.push(stored);
            grouping.columns.extend(table.patch.and_then(|it| it.table().stored().nth(column)));
        }
        Some(grouping)
    }

    /// The group at a position of one of the tables: the first column that has its value, and the
    /// code there.
    #[inline]
    pub fn key(&self, table: usize, position: u32) -> u64 {
        let key = |at: usize, code: u32| (at as u64) << 32 | u64::from(code);
        let (stored, codes, first) = &self.tables[table];
        let (at, code) = match stored.patch.and_then(|patch| patch.row(position)) {
            None => (*first, codes.at(position)),
            Some(row) => (first + 1, self.columns[first + 1].codes().at(row)),
        };
        if code >= self.columns[at].null() {
            return !key(table, position);
        }
        let mut earlier = self.columns[..at].iter().enumerate();
        let found =
            earlier.find_map(|(it, other)| Some(key(it, same(self.columns[at], code, *other)?)));
        found.unwrap_or(key(at, code))
    }
}

/// The code that `other` has for the value of `code`.
fn same(column: Stored<'_>, code: u32, other: Stored<'_>) -> Option<u32> {
    let dictionary = column.dictionary();
    match (dictionary.kind, dictionary.value(code)) {
        (ColumnType::Text, _) => other.find_text(dictionary.bytes(code)).next(),
        (_, Value::Null) => None,
        _ => other.find_key(dictionary.keys[code as usize].into()).next(),
    }
}
