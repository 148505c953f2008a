//! Gives each vector the row of attributes that has its id.

use std::borrow::Cow;
use std::collections::HashMap;

use airship::{Column, Value};
use airship_attrs::same_name;
use anyhow::{Context, Result, bail};

use crate::terminal::tell;

/// The other columns of a table, in the order of `ids`. `table` is its name in messages.
pub(super) fn join(ids: &Column, columns: &[Column], table: &str) -> Result<Vec<Column>> {
    let name = ids.name();
    let theirs = find(columns, name).with_context(|| format!("{table} has no column {name:?}"))?;
    let mut rows_by_id = HashMap::with_capacity(theirs.len());
    for row in 0..theirs.len() {
        if let Some(id) = spelled(theirs, row)
            && let Some(first) = rows_by_id.insert(id.clone(), row)
        {
            bail!("{table} has the {name:?} {id:?} in rows {first} and {row}; keep one of them");
        }
    }
    let row_of = |vector| {
        let Some(id) = spelled(ids, vector) else {
            bail!("vector {vector} has no {name:?} to join {table} by; fill it in");
        };
        rows_by_id.get(&id).copied().with_context(|| {
            format!("{table} has no row with the {name:?} {id:?} of vector {vector}; add one")
        })
    };
    let rows = (0..ids.len()).map(row_of).collect::<Result<Vec<_>>>()?;

    let mut is_unused = vec![true; theirs.len()];
    rows.iter().for_each(|&row| is_unused[row] = false);
    tell(&match is_unused.into_iter().filter(|&is_unused| is_unused).count() {
        0 => format!("note: {table} is joined by `{name}`"),
        unused => format!("note: {table} is joined by `{name}`; rows with no vector: {unused}"),
    });
    let ordered = |column: &Column| {
        Column::from_values(column.name(), column.kind(), rows.iter().map(|&row| column.get(row)))
    };
    Ok(columns.iter().filter(|column| !same_name(column.name(), name)).map(ordered).collect())
}

pub(super) fn find<'a>(columns: &'a [Column], name: &str) -> Option<&'a Column> {
    columns.iter().find(|column| same_name(column.name(), name))
}

/// As text, since one file may have the number 7 where the other has the string "7".
fn spelled(ids: &Column, row: usize) -> Option<Cow<'_, str>> {
    match ids.get(row) {
        Value::Null => None,
        Value::Text(text) => Some(text.into()),
        other => Some(other.to_string().into()),
    }
}
