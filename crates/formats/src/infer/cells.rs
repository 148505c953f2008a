//! A column's text, held until all of it has been seen.

use airship_attrs::ColumnType;

use super::is_missing;
use crate::error::{Result, fault};

/// These stand in for a cell's length. A cell that its record leaves out reads as null too.
const NULL: u32 = u32::MAX;
const OMITTED: u32 = NULL - 1;

/// The values of a file that states them as numbers, which need not go through text.
pub(crate) enum Numbers {
    Integers(Vec<Option<i64>>),
    Floats(Vec<Option<f64>>),
}

/// One column before it has a type.
#[derive(Default)]
pub(crate) struct Cells {
    pub(crate) name: String,
    /// The type that the file itself states.
    pub(crate) declared: Option<ColumnType>,
    /// Whether it has JSON strings, so that `"12"` is meant as text.
    pub(crate) has_strings: bool,
    /// The rows with JSON's bare `NaN`, which is null even among text.
    pub(crate) nan_rows: Vec<usize>,
    /// The rows that one of our own CSV files quotes to show that they are text.
    pub(crate) literal_rows: Vec<usize>,
    /// Whether the values name the rows, so that they must keep their spelling.
    pub(crate) is_key: bool,
    /// Whether the name was made up, so that the column is only a margin if it stays empty.
    pub(crate) unnamed: bool,
    /// Whether it only comes with the format, so that an index that lacks it loses nothing.
    pub(crate) is_extra: bool,
    /// Whether the file states that its numbers are exact decimals.
    pub(crate) has_decimals: bool,
    /// In place of the text.
    pub(crate) numbers: Option<Numbers>,
    text: String,
    /// Lines are far shorter than 4 GiB, so a cell's length fits.
    lengths: Vec<u32>,
}

impl Cells {
    pub(crate) fn new(name: String) -> Self {
        Cells { name, ..Cells::default() }
    }

    pub(crate) fn len(&self) -> usize {
        match &self.numbers {
            Some(Numbers::Integers(all)) => all.len(),
            Some(Numbers::Floats(all)) => all.len(),
            None => self.lengths.len(),
        }
    }

    pub(crate) fn push(&mut self, cell: Option<&str>) {
        self.text.push_str(cell.unwrap_or(""));
        self.lengths.push(cell.map_or(NULL, |text| text.len() as u32));
    }

    /// Adds a cell that its record leaves out.
    pub(crate) fn omit(&mut self) {
        self.lengths.push(OMITTED);
    }

    /// Whether each cell was left out.
    pub(crate) fn omitted(&self) -> impl Iterator<Item = bool> {
        self.lengths.iter().map(|&length| length == OMITTED)
    }

    /// A column for a nested field in an update: null where the field `is_null`, and else left out.
    pub(crate) fn of_nulls(name: String, is_null: impl IntoIterator<Item = bool>) -> Self {
        let lengths = is_null.into_iter().map(|is_null| if is_null { NULL } else { OMITTED });
        Cells { lengths: lengths.collect(), ..Self::new(name) }
    }

    /// For compressed files, where a few bytes can stand for more values than memory holds.
    pub(crate) fn try_push(&mut self, cell: Option<&str>) -> Result<()> {
        let length = cell.map_or(0, str::len);
        if length >= OMITTED as usize {
            return Err(fault!(Limit, "a value is past the limit of 4 GiB"));
        }
        self.text.try_reserve(length)?;
        self.lengths.try_reserve(1)?;
        self.push(cell);
        Ok(())
    }

    pub(crate) fn contains(&self, c: char) -> bool {
        self.text.contains(c)
    }

    /// Whether the decimal mark can make any difference.
    pub(super) fn has_marks(&self) -> bool {
        self.contains('.') || self.contains(',')
    }

    /// Removes some null rows, given in rising order.
    pub(super) fn remove_null_rows(&mut self, rows: &[usize]) {
        remove_rows(&mut self.lengths, rows);
    }

    /// Every row as written.
    pub(crate) fn iter(&self) -> impl Iterator<Item = Option<&str>> {
        let mut rest = self.text.as_str();
        self.lengths.iter().map(move |&length| {
            let cell;
            (cell, rest) = rest.split_at((length < OMITTED).then_some(length as usize)?);
            Some(cell)
        })
    }

    /// The values that decide the type: trimmed, and without marks such as `NA`.
    pub(super) fn values(&self) -> impl Iterator<Item = &str> {
        self.iter().flatten().map(str::trim).filter(|text| !is_missing(text))
    }
}

pub(super) fn remove_rows<T>(values: &mut Vec<T>, rows: &[usize]) {
    let (mut rows, mut row) = (rows.iter().peekable(), 0..);
    values.retain(|_| {
        let row = row.next();
        rows.next_if(|&&unwanted| Some(unwanted) == row).is_none()
    });
}
