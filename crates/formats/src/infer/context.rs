//! What is known beyond one column's text.

use std::fmt::Display;

use super::cells::Cells;
use crate::error::Quoted;
use crate::{Decimal, Place, ReadOptions};

/// What the rest of the file, and the user, say about a column.
pub(super) struct Context<'a> {
    pub(super) options: &'a ReadOptions,
    pub(super) notes: &'a mut Vec<String>,
    pub(super) lines: &'a [u64],
    pub(super) semicolons: bool,
    pub(super) localised: bool,
    /// The decimal mark on which the unambiguous columns agree.
    pub(super) other_columns: Option<Decimal>,
}

impl Context<'_> {
    pub(super) fn note(&mut self, cells: &Cells, remark: impl Display) {
        self.notes.push(format!("column {} {remark}", Quoted(&cells.name)));
    }

    /// Where a value first appears.
    pub(super) fn place_of(&self, cells: &Cells, text: &str) -> Place {
        let row = cells.iter().position(|cell| cell.map(str::trim) == Some(text)).unwrap_or(0);
        self.lines.get(row).map_or(Place::Row(row as u64), |&line| Place::Line(line))
    }
}
