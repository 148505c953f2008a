//! Checks that are worth making before a long build.

use hashbrown::HashSet;

use super::folded;
use crate::column::NULL;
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
