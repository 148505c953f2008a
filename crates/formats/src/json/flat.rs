//! A JSON record with all of its vectors end to end, in one list or in one string of base64.
//!
//! Read as one long vector it would make an index of one row, and lose the others without a word.

use airship_attrs::same_name;

use super::keyed::has_own_id;
use super::parse::{Field, elements, is_object, leaves, range_in};
use super::vector::unpacked;
use crate::ReadOptions;
use crate::choose::is_vector_name;
use crate::error::{Quoted, Result, fault};
use crate::infer::vector::looks_like_vector;

const MATRIX_NAMES: [&str; 3] = ["matrix", "vectors", "embeddings"];

/// Lists with an element for each row, unless their record is itself a row.
const ROW_LISTS: [&str; 6] = ["keys", "names", "words", "texts", "documents", "metadatas"];

/// Words that may come before `dim` in the name of the vectors' dimension.
const DIM_QUALIFIERS: [&str; 7] = ["embed", "n", "num", "output", "meta", "metadata", "config"];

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
    if options.dim == Some(values.len()) {
        return Ok(None);
    }
    let divides = |size: &usize| (2..values.len()).contains(size) && values.len() % size == 0;
    let is_plural = MATRIX_NAMES.iter().any(|it| same_name(it, name));
    // A field such as `embedding` is one vector, unless a list of ids stands beside it.
    let is_singular = is_vector_name(name) && !name.ends_with('s');
    let is_row = is_singular || has_own_id(&all, options);
    let counts_rows = |list: &str, first: &str| {
        let are_records = is_object(first) && (is_plural || raw.starts_with('"'));
        ["id", "ids"].iter().any(|it| same_name(it, list))
            || options.is_id(list)
            || (!is_row && (are_records || ROW_LISTS.iter().any(|it| same_name(it, list))))
    };
    let others = all.iter().filter(|field| field.0 != *name && !is_shape(&field.0));
    let lists = Vec::from_iter(others.filter_map(|(list, raw)| {
        let items = elements(raw).ok()?;
        Some((list, items.len(), counts_rows(list, items.first()?)))
    }));
    let row_list = lists.iter().find(|(_, rows, counts_rows)| *counts_rows && divides(rows));
    let fits_rows = |dim: usize| row_list.is_some_and(|(_, rows, _)| rows * dim == values.len());
    let is_matrix = |&dim: &usize| {
        is_plural
            || fits_rows(dim)
            || (!is_row && lists.iter().any(|&(_, rows, _)| rows * dim == values.len()))
    };
    let stated = all.iter().find_map(|field| dimension(field, name, values.len()));
    // An index's dimension alone must not cut up a vector that is too long for it.
    let is_flag = !options.is_for_index && !options.queries;
    let given = options.dim.filter(|&dim| fits_rows(dim) || (is_flag && is_plural));
    if let Some(dim) = stated.or(given).filter(divides).filter(is_matrix) {
        let rows = values.chunks(dim).map(|row| format!("[{}]", row.join(",")));
        let (rows, taken) = (Vec::from_iter(rows).join(","), range_in(record, raw));
        let mut record = format!("{}[{rows}]{}", &record[..taken.start], &record[taken.end..]);
        // A shape is no column beside the rows.
        if let Some((_, shape)) = leaves(&record)?.iter().find(|(name, _)| is_shape(name)) {
            record.replace_range(range_in(&record, shape), "null");
        }
        return Ok(Some(record));
    }
    match row_list {
        Some((list, ..)) if stated != Some(values.len()) => Err(fault!(
            Ambiguous,
            "{} could be one vector, or one for each of {}; give a vector's length with --dim N, \
                 or in a field `dim`",
            Quoted(name),
            Quoted(list)
        )),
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

/// The dimension that a field states for the field `matrix` of `count` values.
fn dimension((name, raw): &Field, matrix: &str, count: usize) -> Option<usize> {
    if is_shape(name) {
        let [rows, dim]: [usize; 2] = serde_json::from_str(raw).ok()?;
        return (rows.checked_mul(dim) == Some(count)).then_some(dim);
    }
    let mut words = name.rsplit(['.', '_']);
    let last_word = words.next()?;
    let is_named =
        ["dim", "dims", "dimension", "dimensions"].iter().any(|it| same_name(it, last_word));
    // `image_dim` is the size of something else.
    let is_of_vectors = words.next().is_none_or(|word| {
        let known = DIM_QUALIFIERS.into_iter().chain(MATRIX_NAMES);
        is_vector_name(word) || known.chain(matrix.split(['.', '_'])).any(|it| same_name(it, word))
    });
    raw.parse().ok().filter(|_| is_named && is_of_vectors)
}

fn is_shape(name: &str) -> bool {
    name.rsplit('.').next() == Some("shape")
}
