//! Columns of JSON.

use airship_attrs::{Column, Error};

use super::cells::Cells;
use super::context::Context;
use super::is_missing;
use crate::Place;
use crate::error::{Quoted, Result, fault};

/// A column of the JSON `values`, and a note if they were strings that hold JSON, as many stores' dumps have.
///
/// Such strings are read as what they hold if that is so of every value, and one holds an object or an array. For
/// the Python package; not a stable interface.
pub fn json_column(name: &str, values: &[Option<&str>]) -> Result<(Column, Option<String>), Error> {
    let held = values.iter().map(|raw| serde_json::from_str(raw.unwrap_or("null")).ok());
    let is_nested = |text: &String| text.trim_start().starts_with(['{', '[']);
    let texts = held.collect::<Option<Vec<Option<String>>>>();
    let texts = texts.filter(|texts| texts.iter().flatten().any(is_nested));
    match texts.and_then(|texts| Column::json(name, texts).ok()) {
        Some(column) => {
            let note =
                format!("column {} has strings of JSON, read as what they hold", Quoted(name));
            Ok((column, Some(note)))
        }
        None => Ok((Column::json(name, values)?, None)),
    }
}

pub(super) fn column(cells: &Cells, context: &mut Context) -> Result<Column> {
    // No mark of a missing value is JSON, but for `null`.
    let values = cells.iter().map(|cell| cell.filter(|text| !is_missing(text.trim())));
    let column = match cells.has_strings {
        true => json_column(&cells.name, &Vec::from_iter(values)).map(|(column, note)| {
            context.notes.extend(note);
            column
        }),
        false => Column::json(&cells.name, values),
    };
    column.map_err(|error| match error {
        Error::Json { row, cause, .. } => {
            let place =
                context.lines.get(row).map_or(Place::Row(row as u64), |&it| Place::Line(it));
            fault!(Invalid, "the value of column {} is refused: {cause}", Quoted(&cells.name))
                .at(place)
        }
        other => fault!(Invalid, "{other}"),
    })
}
