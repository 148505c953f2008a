//! Checks that are worth making before a long build.

use std::hash::Hash;

use hashbrown::{HashMap, HashSet};

use crate::column::NULL;
use crate::name::{NameMap, folded, same_name};
use crate::{Column, ColumnType, Error};

/// Checks that every column has `rows` rows and a name of its own, ignoring case. A JSON column owns the names under it.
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
    let json = columns.iter().filter(|column| column.kind() == ColumnType::Json);
    let json = NameMap::from_iter(json.map(|column| (column.name(), column.name())));
    for name in columns.iter().map(Column::name) {
        if let Some(&outer) = name.match_indices('.').find_map(|(dot, _)| json.get(&name[..dot])) {
            return Err(Error::JsonPath { column: name.to_owned(), json: outer.to_owned() });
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
    check_ids(ids, |_| ())
}

/// Like [`check_unique_id`], but an id may repeat in rows that differ by `variant`.
pub fn check_ids<V: Eq + Hash>(ids: &Column, variant: impl Fn(usize) -> V) -> Result<(), Error> {
    let column = ids.name().to_owned();
    if !matches!(ids.kind(), ColumnType::Integer | ColumnType::Text) {
        return Err(Error::IdType { column, kind: ids.kind() });
    }
    // Codes count values in order of first appearance, so until a repeat each is its own row.
    if ids.codes.iter().zip(0..).all(|(&code, row)| code == row) {
        return Ok(());
    }
    let mut rows = HashMap::new();
    for (row, &code) in ids.codes.iter().enumerate() {
        if code == NULL {
            return Err(Error::NullId { column, row });
        }
        if let Some(first) = rows.insert((code, variant(row)), row) {
            let id = ids.get(row).to_string();
            return Err(Error::RepeatedId { column, id, first, second: row });
        }
    }
    Ok(())
}
