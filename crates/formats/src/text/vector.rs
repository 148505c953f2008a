//! Vectors written as text.

use crate::error::{Quoted, Result, fault, listed};
use crate::infer::plain_number;
use crate::infer::vector::{bracketed, coordinate, looks_like_vector};
use crate::matrix::{MAX_DIM, MatrixBuilder, check_dim};
use crate::options::same_name;
use crate::{Decimal, Matrix, ReadOptions};

/// Which of a row's (name, value) pairs holds the vector, if any does.
pub(crate) fn find_field(row: &[(&str, &str)], options: &ReadOptions) -> Result<Option<usize>> {
    if let Some(wanted) = &options.vector_field {
        return row.iter().position(|(name, _)| same_name(name, wanted)).map(Some).ok_or_else(
            || {
                let (wanted, names) = (Quoted(wanted), listed(row.iter().map(|field| field.0)));
                fault!(Invalid, "--vector-field names {wanted}, but the fields are {names}")
            },
        );
    }
    let is_named = |&at: &usize| {
        ["vector", "embedding", "embeddings", "vec", "emb"].iter().any(|n| same_name(n, row[at].0))
    };
    let is_list = |&at: &usize| looks_like_vector(row[at].1);
    // A field that is named as a vector is one even where it is null, or has no brackets.
    let is_vector = |at: &usize| is_list(at) || (is_named(at) && coordinate(row[*at].1).is_err());
    let mut found: Vec<_> = (0..row.len()).filter(is_vector).collect();
    found.retain(|&at| options.type_of(row[at].0).is_none());
    if found.iter().any(is_named) {
        found.retain(is_named);
    }
    if found.len() > 1 {
        let names = listed(found.iter().map(|&at| row[at].0));
        return Err(fault!(
            Ambiguous,
            "any of {names} could be the vector; choose with --vector-field NAME"
        ));
    }
    Ok(found.pop())
}

/// Gathers rows, and checks that they agree in length and in their decimal mark.
pub(crate) struct Rows {
    matrix: MatrixBuilder,
    row: Vec<f32>,
    dim: usize,
    pub(crate) count: usize,
    /// The mark that was named, or else the first one seen.
    pub(crate) decimal: Option<Decimal>,
}

impl Rows {
    pub(crate) fn new(decimal: Option<Decimal>) -> Self {
        Rows { matrix: MatrixBuilder::new(0), row: Vec::new(), dim: 0, count: 0, decimal }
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
        let dim = check_dim((self.row.len() + values.count()) as u64)?;
        if self.count > 0 && dim != self.dim {
            let first = self.dim;
            return Err(fault!(Invalid, "the vector has {dim} values, but the first has {first}"));
        }
        (self.dim, self.count) = (dim, self.count + 1);
        self.matrix.push(&self.row)
    }

    fn parse(&mut self, text: &str) -> Result<f32> {
        // JSON may quote its numbers.
        let text = text.trim_matches('"');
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
        self.matrix.finish(self.dim)
    }
}
