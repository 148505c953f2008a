//! Finds what separates a table's fields.

use std::collections::HashMap;

use super::dialect::Dialect;
use super::record::Record;
use crate::infer::is_number;
use crate::infer::vector::{bracketed, looks_like_vector};
use crate::text::Lines;
use crate::{Decimal, ReadOptions};

/// The first rows that hold values, split by one delimiter.
pub(super) struct Sample {
    pub(super) dialect: Dialect,
    pub(super) records: Vec<Record>,
    /// The commonest number of fields above one, or else one.
    pub(super) width: usize,
    /// How many records have that number.
    votes: usize,
}

impl Sample {
    fn split(whole: &Lines, given: Dialect) -> Self {
        let (mut lines, mut record, mut records) = (whole.sample(), Record::default(), Vec::new());
        let mut dialect = given;
        loop {
            match record.read(&mut lines, &mut dialect) {
                Ok(false) => break,
                Ok(true) if !record.has_no_values() => records.push(record.clone()),
                // A fault costs a vote here, and is reported if this delimiter is chosen.
                _ => {}
            }
        }
        // One quote that is plain text shows that those before it are too.
        if dialect.quotes != given.quotes {
            return Sample::split(whole, dialect);
        }
        let mut votes = HashMap::new();
        records.iter().for_each(|record| *votes.entry(record.len()).or_insert(0) += 1);
        let widths = records.iter().rev().map(Record::len).filter(|&width| width > 1);
        let width = widths.max_by_key(|width| votes[width]).unwrap_or(1);
        Sample { dialect, votes: votes.get(&width).copied().unwrap_or(0), width, records }
    }

    /// Whether the delimiter splits the first row, or most rows below a title.
    fn is_plausible(&self) -> bool {
        let body = self.records.iter().skip_while(|record| record.len() != self.width).count();
        self.records.first().is_some_and(|first| first.len() > 1)
            || (self.width > 1 && self.votes > 1 && 2 * self.votes > body)
    }
}

/// Splits the first lines by the delimiter that fits them best.
pub(super) fn choose(lines: &Lines, vectors: bool, options: &ReadOptions) -> Sample {
    let split = |delimiter| {
        Sample::split(lines, Dialect { delimiter, quotes: options.quotes, keeps_line_ends: false })
    };
    let first = lines.ahead().next().unwrap_or("");
    if let Some(delimiter) = options.delimiter.map(|named| named.0).or(declared(first)) {
        return split(delimiter);
    }
    let is_one_vector = |line: &str| {
        looks_like_vector(line)
            && bracketed(line).is_some_and(|inside| !inside.contains([']', '}', '\t']))
    };
    if vectors
        && lines.ahead().filter(|line| !line.trim().is_empty()).last().is_some_and(is_one_vector)
    {
        return split(b'\t');
    }
    let is_decimal = |line: &str| !line.contains(',') || is_number(line.trim());
    let decimal_commas = options.decimal == Some(Decimal::Comma) && lines.ahead().all(is_decimal);
    // The last wins a tie: commas are also decimal marks, and the others are rare in values.
    let best = [b',', b'|', b';', b'\t']
        .into_iter()
        .filter(|&delimiter| !(delimiter == b',' && decimal_commas))
        .map(split)
        .filter(Sample::is_plausible)
        .max_by_key(|sample| sample.votes);
    if vectors && best.as_ref().is_none_or(|best| best.dialect.delimiter != b'\t') {
        let spaced = split(b' ');
        let numeric = spaced.records.last().is_some_and(|r| r.len() > 1 && r.iter().all(is_number));
        if numeric || (best.is_none() && spaced.is_plausible()) {
            return spaced;
        }
    }
    best.unwrap_or_else(|| {
        let commas_are_text = decimal_commas || lines.extension() == "tsv";
        let sample = split(if commas_are_text { b'\t' } else { b',' });
        Sample { width: 1, ..sample }
    })
}

/// The delimiter that Excel's line `sep=;` declares.
pub(super) fn declared(line: &str) -> Option<u8> {
    match line.trim_end_matches(['\r', '\n']).trim_matches('"').as_bytes() {
        &[b's', b'e', b'p', b'=', delimiter] => Some(delimiter).filter(u8::is_ascii),
        _ => None,
    }
}
