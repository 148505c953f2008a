//! Vectors written as text.

use crate::choose::{self, Fit};
use crate::error::{Quoted, Result, fault};
use crate::infer::plain_number;
use crate::infer::vector::{bracketed, coordinate, looks_like_vector, unwrapped};
use crate::matrix::{MAX_DIM, MatrixBuilder, check_dim};
use crate::{Decimal, Matrix, ReadOptions};

/// Which of a row's (name, value) pairs holds the vector, if any does.
pub(crate) fn find_field(row: &[(&str, &str)], options: &ReadOptions) -> Result<Option<usize>> {
    let fit = |&(name, value): &(&str, &str)| {
        // A field that is named as a vector is one even where it is null, or has no brackets.
        let is_named =
            choose::is_vector_name(name) && !name.contains('.') && coordinate(value).is_err();
        if is_named || looks_like_vector(value) { Fit::Yes } else { Fit::No }
    };
    choose::vector(&row.iter().map(|field| (field.0, fit(field))).collect::<Vec<_>>(), options)
}

/// Gathers rows, and checks that they agree in length and in their decimal mark.
pub(crate) struct Rows {
    matrix: MatrixBuilder,
    row: Vec<f32>,
    pub(crate) count: usize,
    /// The mark that was named, or else the first one seen.
    pub(crate) decimal: Option<Decimal>,
}

impl Rows {
    pub(crate) fn new(decimal: Option<Decimal>, options: &ReadOptions) -> Self {
        Rows { matrix: MatrixBuilder::new(options), row: Vec::new(), count: 0, decimal }
    }

    /// Adds a row that is written in one field.
    pub(crate) fn push_field(&mut self, field: &str) -> Result<()> {
        let text = bracketed(field).unwrap_or(field).trim();
        if text.is_empty() || text == "null" {
            return Err(fault!(Invalid, "the vector is missing; remove the row or fill it in"));
        }
        if text.contains(';') {
            return self.push(text.split(';').map(str::trim));
        }
        let spaced = text.contains(char::is_whitespace);
        // In `0,5 1,5` and `0,5, 1,5` the commas may be decimal marks.
        let is_tight = |w: &[u8]| w[0].is_ascii_digit() && w[1] == b',' && w[2].is_ascii_digit();
        let mixed = spaced && text.as_bytes().windows(3).any(is_tight);
        match self.decimal {
            None if mixed => Err(fault!(
                Ambiguous,
                "the commas in {} may be decimal marks; say which with --decimal point|comma",
                Quoted(field)
            )),
            Some(Decimal::Comma) if mixed => {
                self.push(text.split_whitespace().map(|value| value.trim_end_matches(',')))
            }
            _ if text.contains(',') => self.push(text.split(',').map(str::trim)),
            _ => self.push(text.split_whitespace()),
        }
    }

    pub(crate) fn push<'a>(&mut self, values: impl Iterator<Item = &'a str>) -> Result<()> {
        self.row.clear();
        let mut values = values.fuse();
        for text in values.by_ref().take(MAX_DIM) {
            let value = self.parse(text)?;
            self.row.push(value);
        }
        self.end_row(self.row.len() + values.count())
    }

    pub(crate) fn push_floats(&mut self, floats: Vec<f32>) -> Result<()> {
        self.row = floats;
        self.end_row(self.row.len())
    }

    fn end_row(&mut self, dim: usize) -> Result<()> {
        check_dim(dim as u64)?;
        self.count += 1;
        self.matrix.push_row(&self.row)
    }

    fn parse(&mut self, text: &str) -> Result<f32> {
        // JSON may quote its numbers.
        let text = unwrapped(text.trim_matches('"'));
        // The last mark is the decimal one, and any before it part thousands.
        let mark = match text.bytes().rfind(|byte| matches!(byte, b'.' | b',')) {
            None => return coordinate(text),
            Some(b'.') => Decimal::Point,
            Some(_) => Decimal::Comma,
        };
        let value = coordinate(&plain_number(text, mark).unwrap_or(text.into()))?;
        if *self.decimal.get_or_insert(mark) != mark {
            return Err(fault!(
                Invalid,
                "the decimal mark of {} is not that of earlier numbers, or of --decimal",
                Quoted(text)
            ));
        }
        Ok(value)
    }

    pub(crate) fn finish(self) -> Result<Matrix> {
        let dim = self.matrix.dim;
        self.matrix.finish(dim)
    }
}
