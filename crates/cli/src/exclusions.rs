//! Reads `--exclude-file`: for each query, a line of the rows that it may not return.

use std::path::Path;

use airship::Index;
use airship_formats::{ReadOptions, read_lines};
use anyhow::{Context, Result, bail};
use rayon::prelude::*;
use serde_json::Value;

use crate::get::typed_id;

/// The rows to exclude for each of `count` queries, which come from `source`.
pub(crate) fn read(
    path: &Path,
    options: &ReadOptions,
    index: &Index,
    (count, source): (usize, &str),
) -> Result<Vec<Vec<u32>>> {
    let mut lines = read_lines(path, options)?;
    while lines.len() > count && lines.pop_if(|line| line.text.is_empty()).is_some() {}
    if lines.len() != count {
        bail!(
            "{path:?} has {} lines but {source} has {count} queries; give one line a query, and an empty one to exclude nothing",
            lines.len()
        );
    }
    let lists = lines.par_iter().map(|line| {
        rows(index, &line.text).with_context(|| format!("{path:?}, line {}", line.line))
    });
    // Collected in two steps, so that the error is the first in order and not in time.
    lists.collect::<Vec<_>>().into_iter().collect()
}

/// The rows of one line: a JSON array, or names between commas or else between spaces.
fn rows(index: &Index, line: &str) -> Result<Vec<u32>> {
    let mut rows = Vec::new();
    if let Ok(names) = serde_json::from_str::<Vec<Value>>(line) {
        for name in names {
            rows.extend(row(
                index,
                &name.as_str().map_or_else(|| name.to_string(), str::to_owned),
            )?);
        }
        return Ok(rows);
    }
    for name in line
        .split([',', '\t'])
        .map(|name| name.trim().trim_matches('"'))
        .filter(|name| !name.is_empty())
    {
        // An id may have spaces in it.
        match row(index, name) {
            Ok(Some(row)) => rows.push(row),
            _ => name
                .split_whitespace()
                .try_for_each(|word| row(index, word).map(|it| rows.extend(it)))?,
        }
    }
    Ok(rows)
}

/// The row that has this id, if any. In an index without ids, the row of this number, and -1 for none.
fn row(index: &Index, name: &str) -> Result<Option<u32>> {
    if index.id_column().is_some() {
        return Ok(index.row_of(typed_id(index, name)?));
    }
    match name.parse::<u32>() {
        Ok(row) if (row as usize) < index.rows() => Ok(Some(row)),
        Ok(row) => {
            bail!("there is no row {row} in an index of {} rows; rows count from 0", index.rows())
        }
        Err(_) if name == "-1" => Ok(None),
        Err(_) => bail!(
            "{name:?} is not a row's number, and the index has no ids; write numbers as in 3, 17"
        ),
    }
}
