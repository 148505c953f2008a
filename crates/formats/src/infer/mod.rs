//! Gives columns of text their types.

mod cells;
mod context;
mod convert;
mod epoch;
mod guess;
mod json;
mod known;
mod list;
mod number;
mod remarks;
mod time;
mod value;
pub(crate) mod vector;
mod words;

use std::collections::HashSet;

use airship_attrs::{Column, ColumnType, folded};

pub(crate) use cells::Cells;
#[cfg(feature = "arrow")]
pub(crate) use cells::Numbers;
pub use json::json_column;
pub use number::widen_f32;
pub(crate) use number::{is_number, is_plain_integer, plain as plain_number, spell_f32};
pub(crate) use value::{is_typed_value, is_value};
pub(crate) use words::is_missing;

use crate::error::{Quoted, Result, fault};
use crate::matrix::check_rows;
use crate::{Decimal, ReadOptions};
use context::Context;
use guess::Marks;

/// Columns of text, all of one length.
#[derive(Default)]
pub(crate) struct Table {
    pub(crate) columns: Vec<Cells>,
    /// Whether semicolons part the fields, as they do where the comma is the decimal mark.
    pub(crate) semicolons: bool,
    /// Whether people wrote the numbers. JSON and binary files always have decimal points.
    localised: bool,
    /// The line of each row of a text file.
    lines: Vec<u64>,
}

impl Table {
    pub(crate) fn new(names: impl IntoIterator<Item = String>) -> Self {
        let columns = names.into_iter().map(Cells::new).collect();
        Table { columns, localised: true, ..Table::default() }
    }

    pub(crate) fn typed(columns: Vec<Cells>) -> Self {
        Table { columns, ..Table::default() }
    }

    /// The number of rows taken from a text file.
    pub(crate) fn rows(&self) -> usize {
        self.lines.len()
    }

    /// Adds a row to a table of one column.
    pub(crate) fn push_row(&mut self, line: u64, cell: Option<&str>) {
        self.columns[0].push(cell);
        self.end_row(line);
    }

    /// Ends a row, which leaves out the columns that were given no value.
    pub(crate) fn end_row(&mut self, line: u64) {
        self.lines.push(line);
        let short = self.columns.iter_mut().filter(|cells| cells.len() < self.lines.len());
        short.for_each(Cells::omit);
    }

    /// Removes some rows that are all null, given in rising order.
    pub(crate) fn remove_null_rows(&mut self, rows: &[usize]) {
        self.columns.iter_mut().for_each(|cells| cells.remove_null_rows(rows));
        cells::remove_rows(&mut self.lines, rows);
    }

    pub(crate) fn into_columns(
        mut self,
        options: &ReadOptions,
        notes: &mut Vec<String>,
    ) -> Result<Vec<Column>> {
        check_rows(self.rows() as u64)?;
        self.columns.retain(|cells| !cells.unnamed || cells.iter().any(|cell| cell.is_some()));
        if options.is_for_index {
            known::restore_row_column(&mut self.columns, options);
        }
        let mut names = HashSet::new();
        if let Some(twin) =
            self.columns.iter().find(|c| !names.insert(String::from_iter(folded(&c.name))))
        {
            let name = Quoted(&twin.name);
            return Err(fault!(
                Invalid,
                "two columns are named {name}, ignoring case; rename one, or give --header no if \
                 the first row holds values"
            ));
        }
        if options.is_for_index {
            known::skip_extras(&mut self.columns, options, notes);
        }
        let marks_of =
            |cells| if self.localised { guess::marks(cells) } else { guess::point(cells) };
        let marks: Vec<_> = self.columns.iter().map(marks_of).collect();
        let mut shown = [Decimal::Point, Decimal::Comma]
            .into_iter()
            .filter(|&decimal| marks.contains(&Marks::Only(decimal)));
        let mut context = Context {
            options,
            notes,
            lines: &self.lines,
            semicolons: self.semicolons,
            localised: self.localised,
            other_columns: shown.next().filter(|_| shown.next().is_none()),
        };
        // A compressed file can hold more rows than the columns will find memory for.
        let rows = self.columns.first().map_or(0, Cells::len);
        Vec::<u64>::new().try_reserve_exact(rows)?;
        // Each column's text is freed as soon as it has been converted.
        let convert = |(cells, marks): (Cells, _)| {
            let is_json = options.is_json(&cells.name) || cells.declared == Some(ColumnType::Json);
            let named = options.type_of(&cells.name).or(is_json.then_some(ColumnType::Json));
            let column = match (named, options.known(&cells.name)) {
                (Some(ColumnType::Json), _) => json::column(&cells, &mut context),
                (None, Some(known)) => known::column(&cells, marks, known, &mut context),
                _ => convert::column(&cells, marks, named, &mut context),
            };
            let omitted = cells.omitted().take_while(|_| options.is_update);
            Ok(column?.typed(named.is_some()).omitting(omitted))
        };
        self.columns.into_iter().zip(marks).map(convert).collect()
    }
}
