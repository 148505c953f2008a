//! Numbers the groups of rows that share a value in one column, across the tables of an index.
//!
//! Each table, and each layer of its overlay, has a dictionary of its own. A value's group is its code
//! in the first dictionary that has it, so no global dictionary is built and nothing is allocated.

use std::fmt;

use super::{Codes, OBJECT, PathName, Stored, Table};
use crate::convert::cast;
use crate::dictionary::float_key;
use crate::{ColumnType, Error, Value};

/// One column of some tables, or one path of a JSON column, as groups. Each null is a group of its own, and so is
/// each array or object at a path.
pub struct Grouping<'a, T> {
    tables: T,
    key: Key<'a>,
}

enum Key<'a> {
    /// A column's number; and the first table, which has nearly all the rows, with its codes and its code for null.
    Column(usize, (Table<'a>, Codes<'a>, u32)),
    Path(PathName<'a>),
}

impl<'a, T: Iterator<Item = Table<'a>> + Clone> Grouping<'a, T> {
    /// `None` if the column of that `name` holds lists, or there are no tables.
    pub fn new(tables: T, name: &'a str) -> Result<Option<Self>, Error> {
        let Some(first) = tables.clone().next() else { return Ok(None) };
        let key = match first.look_up(name).filter(|(_, it)| it.kind() != ColumnType::Json) {
            Some((_, stored)) if stored.kind().is_list() => return Ok(None),
            Some((column, stored)) => {
                Key::Column(column, (first, stored.codes(), stored.null().min(first.rows() as u32)))
            }
            None => PathName::new(&first, name, &|path| path.is_known(tables.clone()))
                .map(Key::Path)
                .ok_or_else(|| first.unknown(name))?,
        };
        Ok(Some(Self { tables, key }))
    }

    /// Every group's number is below this.
    pub fn bound(&self) -> usize {
        self.tables.clone().flat_map(Table::with_layers).map(|table| 2 * table.rows()).sum()
    }

    /// The group of the row at a position of one of the tables.
    #[inline]
    pub fn group(&self, table: usize, position: u32) -> usize {
        if let (0, Key::Column(_, (first, codes, null))) = (table, &self.key)
            && first.overlay.is_none_or(|it| it.index.entry(position).is_none())
        {
            let code = codes.at(position);
            return if code < *null { code as usize } else { first.rows() + position as usize };
        }
        self.group_by_value(table, position).unwrap_or(0)
    }

    /// A table of n rows has 2n numbers: one for each code of its dictionaries, and then one for each row that is null.
    /// Only a damaged table gives `None`.
    #[inline(never)]
    fn group_by_value(&self, table: usize, position: u32) -> Option<usize> {
        let (own, row) = self.tables.clone().nth(table)?.locate(position);
        let value = self.columns(&own).map(|it| it.value(row)).find(|it| *it != Value::Null);
        let mut start = 0;
        for other in self.tables.clone().flat_map(Table::with_layers) {
            let mut first_code = 0;
            let number = match value {
                None => other.is(&own).then_some(other.rows() + row as usize),
                Some(value) => self.columns(&other).find_map(|column| {
                    first_code += column.null() as usize;
                    Some(first_code - column.null() as usize + code_of(value, column)? as usize)
                }),
            };
            if let Some(number) = number {
                return (number < 2 * other.rows()).then_some(start + number);
            }
            start += 2 * other.rows();
        }
        None
    }

    /// The columns of a table whose values form groups.
    fn columns(&self, table: &Table<'a>) -> impl Iterator<Item = Stored<'a>> + use<'a, T> {
        let (column, path) = match &self.key {
            Key::Column(column, _) => (table.stored_at(*column), None),
            Key::Path(name) => (None, Some(name.path_in(table))),
        };
        let at_path = path.into_iter().flat_map(|path| path.columns());
        column.into_iter().chain(at_path.filter(|it| !it.kind().is_list() && it.kind() != OBJECT))
    }
}

impl<T> fmt::Debug for Grouping<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Grouping").finish_non_exhaustive()
    }
}

/// The code that `column` has for `value`. An integer and a float may be equal.
fn code_of(value: Value<'_>, column: Stored<'_>) -> Option<u32> {
    let is_number = matches!(column.kind(), ColumnType::Integer | ColumnType::Float);
    let key = match cast(value, column.kind()).filter(|_| is_number).unwrap_or(value) {
        Value::Text(text) if column.kind() == ColumnType::Text => {
            return column.find_text(text.as_bytes()).next();
        }
        Value::Integer(key) if column.kind() == ColumnType::Integer => key,
        Value::Float(number) if column.kind() == ColumnType::Float => float_key(number),
        Value::Boolean(truth) if column.kind() == ColumnType::Boolean => truth.into(),
        Value::Date(days) => days.into(),
        Value::Timestamp(micros) => micros,
        _ => return None,
    };
    column.find_key(key.into()).next()
}
