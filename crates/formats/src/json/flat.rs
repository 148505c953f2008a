//! A JSON record with all of its vectors end to end, in one list or in one string of base64.
//!
//! Read as one long vector it would make an index of one row, and lose the others without a word.

use airship_attrs::same_name;

use super::parse::{Field, elements, leaves, range_in};
use super::vector::unpacked;
use crate::ReadOptions;
use crate::choose::is_vector_name;
use crate::error::{Quoted, Result, fault};
use crate::infer::vector::looks_like_vector;

const MATRIX_NAMES: [&str; 3] = ["matrix", "vectors", "embeddings"];

/// The record with such a matrix written as a list of vectors, if it states their dimension. One
/// that seems to hold a matrix and states none is refused.
pub(super) fn as_rows(record: &str, options: &ReadOptions) -> Result<Option<String>> {
    let Ok(all) = leaves(record) else { return Ok(None) };
    let is_wanted = |field: &&Field| match &options.vector_field {
        Some(wanted) => same_name(&field.0, wanted),
        None => !options.is_attribute(&field.0),
    };
    let flat = all.iter().filter(is_wanted).filter_map(|field| Some((field, values(field.1)?)));
    let Some(((name, raw), values)) = flat.max_by_key(|(_, values)| values.len()) else {
        return Ok(None);
    };
    // A field such as `embedding` is one vector, whatever stands beside it.
    if is_vector_name(name) && !name.ends_with('s') {
        return Ok(None);
    }
    let divides = |size: &usize| (2..values.len()).contains(size) && values.len() % size == 0;
    let others = all.iter().filter(|field| field.0 != *name && !is_shape(&field.0));
    let lists = Vec::from_iter(others.filter_map(|it| Some((&it.0, elements(it.1).ok()?.len()))));
    let stated = all.iter().find_map(|field| dimension(field, values.len()));
    let is_matrix = |dim: &usize| {
        MATRIX_NAMES.iter().any(|it| same_name(it, name))
            || lists.iter().any(|&(_, rows)| rows * dim == values.len())
    };
    if let Some(dim) = stated.filter(divides).filter(is_matrix) {
        let rows = values.chunks(dim).map(|row| format!("[{}]", row.join(",")));
        let (rows, taken) = (Vec::from_iter(rows).join(","), range_in(record, raw));
        let mut record = format!("{}[{rows}]{}", &record[..taken.start], &record[taken.end..]);
        // A shape is no column beside the rows.
        if let Some((_, shape)) = leaves(&record)?.iter().find(|(name, _)| is_shape(name)) {
            record.replace_range(range_in(&record, shape), "null");
        }
        return Ok(Some(record));
    }
    match lists.iter().find(|(_, rows)| divides(rows)) {
        Some((list, _))
            if stated.is_none() && raw.starts_with('"') && options.vector_field.is_some() =>
        {
            Err(fault!(
                Ambiguous,
                "{} could be one vector, or one for each of {}; state their length in a field `dim`",
                Quoted(name),
                Quoted(list)
            ))
        }
        _ => Ok(None),
    }
}

/// The numbers of a list or of a string in base64, as text.
fn values(raw: &str) -> Option<Vec<String>> {
    match unpacked(raw) {
        // As an `f64`, each has digits enough to read back as the same `f32`.
        Some(floats) => Some(floats.into_iter().map(|it| f64::from(it).to_string()).collect()),
        None if looks_like_vector(raw) => {
            Some(elements(raw).ok()?.into_iter().map(str::to_owned).collect())
        }
        None => None,
    }
}

/// The dimension that a field states for a matrix of `count` values.
fn dimension((name, raw): &Field, count: usize) -> Option<usize> {
    if is_shape(name) {
        let [rows, dim]: [usize; 2] = serde_json::from_str(raw).ok()?;
        return (rows.checked_mul(dim) == Some(count)).then_some(dim);
    }
    let last_word = name.rsplit(['.', '_']).next()?;
    let is_named =
        ["dim", "dims", "dimension", "dimensions"].iter().any(|it| same_name(it, last_word));
    raw.parse().ok().filter(|_| is_named)
}

fn is_shape(name: &str) -> bool {
    name.rsplit('.').next() == Some("shape")
}
