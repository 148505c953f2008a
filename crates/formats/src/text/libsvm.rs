//! LIBSVM text: a label, then the values that are not zero as `index:value`.

use airship_attrs::ColumnType;

use super::Lines;
use crate::error::{Quoted, Result, fault};
use crate::infer::Table;
use crate::infer::vector::coordinate;
use crate::matrix::{MatrixBuilder, check_dim};
use crate::{Dataset, Decimal, ReadOptions};

/// Whether a line reads as a label and pairs.
pub(crate) fn has_pairs(line: &str) -> bool {
    let is_pair = |(index, value): (&str, &str)| {
        index == "qid" || (index.parse::<u64>().is_ok() && coordinate(value).is_ok())
    };
    let mut words = words(line).skip(1).peekable();
    words.peek().is_some() && words.all(|word| word.split_once(':').is_some_and(is_pair))
}

fn words(line: &str) -> impl Iterator<Item = &str> {
    line.split('#').next().unwrap_or("").split_whitespace()
}

pub(crate) fn vectors(lines: &mut Lines, base: u64, options: &ReadOptions) -> Result<Dataset> {
    let named_dim = options.dim.map(|dim| check_dim(dim as u64)).transpose()?;
    let mut labels = Table::new(["label".to_owned()]);
    let mut matrix = MatrixBuilder::new(options);
    let (mut line, mut row, mut lengths) = (String::new(), Vec::new(), Vec::new());
    while lengths.len() < options.max_rows() && lines.next(&mut line)? {
        let mut words = words(&line).peekable();
        if words.peek().is_none() {
            continue;
        }
        let label = words.next_if(|word| !word.contains(':'));
        labels.push_row(lines.number(), label);
        parse_row(words, base, named_dim, &mut row).map_err(|f| f.on_line(lines.number()))?;
        // Unless the dimension is named, rows are padded at the end, when the longest is known.
        row.resize(named_dim.unwrap_or(row.len()), 0.0);
        matrix.push(&row)?;
        lengths.push(row.len() as u16);
    }
    let dim = named_dim.unwrap_or(lengths.iter().max().map_or(0, |&length| length.into()));
    matrix.pad_rows(&lengths, dim)?;
    let mut notes = Vec::new();
    if named_dim.is_none() {
        notes.push(format!("the largest LIBSVM index gives {dim} dimensions; --dim N sets more"));
    }
    // Commas part the labels of a row that has several.
    let label = &mut labels.columns[0];
    if label.contains(',') && options.decimal != Some(Decimal::Comma) {
        let is_integer = |item: &str| item.parse::<i64>().is_ok();
        let are_integers = label.iter().flatten().all(|row| row.split(',').all(is_integer));
        label.declared =
            Some(if are_integers { ColumnType::IntegerList } else { ColumnType::TextList });
    }
    let columns = labels.into_columns(options, &mut notes)?;
    Ok(Dataset::new(matrix.finish(dim)?, columns, notes))
}

fn parse_row<'a>(
    pairs: impl Iterator<Item = &'a str>,
    base: u64,
    dim: Option<usize>,
    row: &mut Vec<f32>,
) -> Result<()> {
    row.clear();
    for pair in pairs.filter(|pair| !pair.starts_with("qid:")) {
        let shown = Quoted(pair);
        let parts = pair.split_once(':').and_then(|(i, v)| Some((i.parse::<u64>().ok()?, v)));
        let (index, value) = parts.ok_or_else(|| fault!(Invalid, "{shown} is not index:value"))?;
        // Guessing the base would shift any file of queries that has no index 0.
        let Some(position) = index.checked_sub(base) else {
            return Err(fault!(
                Ambiguous,
                "{shown} has index 0, but LIBSVM counts from 1; if the file counts from 0, give \
                 --input-format libsvm0, for its queries too"
            ));
        };
        let length = check_dim(position.saturating_add(1))?;
        if let Some(dim) = dim.filter(|&dim| length > dim) {
            return Err(fault!(Invalid, "{shown} needs {length} dimensions, but there are {dim}"));
        }
        if length <= row.len() {
            return Err(fault!(Invalid, "{shown} is repeated or out of order; indexes must rise"));
        }
        row.resize(length - 1, 0.0);
        row.push(coordinate(value)?);
    }
    Ok(())
}
