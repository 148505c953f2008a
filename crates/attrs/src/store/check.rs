//! Checks that are worth making before a long build.

use hashbrown::HashSet;

use crate::column::NULL;
use crate::name::{folded, same_name};
use crate::{Column, ColumnType, Error};

/// Checks that every column has `rows` rows and a name of its own, ignoring case.
pub fn validate(columns: &[Column], rows: usize) -> Result<(), Error> {
    let mut names = HashSet::new();
    for column in columns {
        let name = || column.name().to_owned();
        if column.len() != rows {
            return Err(Error::LengthMismatch { column: name(), values: column.len(), rows });
        }
        if !names.insert(folded(column.name()).collect::<String>()) {
            return Err(Error::RepeatedName { column: name() });
        }
        if column.elements.len() + column.null_count() >= NULL as usize || rows >= NULL as usize {
            return Err(Error::TooManyValues { column: name() });
        }
    }
    Ok(())
}

/// The error for a name that is none of `known`, with the nearest of them.
pub(super) fn unknown<'a>(name: &str, known: impl Iterator<Item = &'a str>) -> Error {
    // Similarity takes quadratic time, so only the start of a long name counts.
    let start = |name| folded(name).take(64).collect::<String>();
    let wanted = start(name);
    let distance = |name| -strsim::normalized_damerau_levenshtein(&wanted, &start(name));
    let nearest = known.min_by(|a, b| distance(a).total_cmp(&distance(b)));
    Error::UnknownColumn { column: name.to_owned(), nearest: nearest.map(str::to_owned) }
}

/// The number of the column with this name, ignoring case.
pub fn find_column(columns: &[Column], name: &str) -> Result<usize, Error> {
    let found = columns.iter().position(|column| same_name(column.name(), name));
    found.ok_or_else(|| unknown(name, columns.iter().map(Column::name)))
}

/// Checks that a column can name rows: integers or text, with no nulls and no repeats.
pub fn check_unique_id(ids: &Column) -> Result<(), Error> {
    let column = ids.name().to_owned();
    if !matches!(ids.kind(), ColumnType::Integer | ColumnType::Text) {
        return Err(Error::IdType { column, kind: ids.kind() });
    }
    // Codes count values in order of first appearance, so until a repeat each is its own row.
    match ids.codes.iter().enumerate().find(|&(row, &code)| code as usize != row) {
        None => Ok(()),
        Some((row, &NULL)) => Err(Error::NullId { column, row }),
        Some((second, &first)) => {
            let id = ids.get(second).to_string();
            Err(Error::RepeatedId { column, id, first: first as usize, second })
        }
    }
}
