//! Numbers the groups of rows that share a value in one column, across the tables of an index.
//!
//! Each table, and each layer of its overlay, has a dictionary of its own. A value's group is its code
//! in the first dictionary that has it, so no global dictionary is built and nothing is allocated.

use std::fmt;

use super::{Codes, Stored, Table};
use crate::{ColumnType, Value};

/// One column of some tables, as groups. Each null is a group of its own.
pub struct Grouping<'a, T> {
    tables: T,
    column: usize,
    /// The first table, which has nearly all the rows, with its codes and its code for null.
    first: (Table<'a>, Codes<'a>, u32),
}

impl<'a, T: Iterator<Item = Table<'a>> + Clone> Grouping<'a, T> {
    /// `None` if the tables' column of that number holds lists.
    pub fn new(tables: T, column: usize) -> Option<Self> {
        let first = tables.clone().next()?;
        let stored = first.stored_at(column).filter(|it| !it.kind().is_list())?;
        let null = stored.null().min(first.rows() as u32);
        Some(Self { tables, column, first: (first, stored.codes(), null) })
    }

    /// Every group's number is below this.
    pub fn bound(&self) -> usize {
        self.tables.clone().flat_map(Table::with_layers).map(|table| 2 * table.rows()).sum()
    }

    /// The group of the row at a position of one of the tables.
    #[inline]
    pub fn group(&self, table: usize, position: u32) -> usize {
        let (first, codes, null) = &self.first;
        if table == 0 && first.overlay.is_none_or(|it| it.index.entry(position).is_none()) {
            let code = codes.at(position);
            return if code < *null { code as usize } else { first.rows() + position as usize };
        }
        self.group_in_later_dictionary(table, position).unwrap_or(0)
    }

    /// A table of n rows has 2n numbers: one for each code, and then one for each row that is null.
    /// Only a damaged table gives `None`.
    #[inline(never)]
    fn group_in_later_dictionary(&self, table: usize, position: u32) -> Option<usize> {
        let (own, row) = self.tables.clone().nth(table)?.locate(position);
        let column = own.stored_at(self.column)?;
        let (code, mut start) = (column.codes().at(row), 0);
        for other in self.tables.clone().flat_map(Table::with_layers) {
            let dictionary = other.stored_at(self.column)?;
            let number = match (dictionary.is(column), code < column.null()) {
                (true, true) => Some(code as usize),
                (true, false) => Some(other.rows() + row as usize),
                (false, true) => same(column, code, dictionary).map(|code| code as usize),
                (false, false) => None,
            };
            if let Some(number) = number {
                return (number < 2 * other.rows()).then_some(start + number);
            }
            start += 2 * other.rows();
        }
        None
    }
}

impl<T> fmt::Debug for Grouping<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Grouping").field("column", &self.column).finish_non_exhaustive()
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
