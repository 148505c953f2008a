//! A JSON object that maps each row's id to its vector, or to a record that holds one.
//!
//! The map may be the whole file, or a field of it. Other maps beside it that have only its keys are
//! columns, as LlamaIndex and pandas write them.

use std::collections::{HashMap, HashSet};

use airship_attrs::same_name;

use super::document::Row;
use super::parse::{Field, elements, fields, is_object, leaves};
use super::vector::{is_vector, unpacked};
use crate::ReadOptions;
use crate::choose::is_vector_name;
use crate::error::{Quoted, Result, fault, listed};
use crate::infer::is_plain_integer;

/// The name of the ids' column, unless the user or an index has one for it.
const KEY: &str = "key";

/// A record is not expected to have this many fields that are all vectors of one length.
const MANY_VECTORS: usize = 16;

/// The rows of a file's only record, with each one's id as JSON text. `None` if it has no such map.
pub(super) fn rows<'a>(
    record: &'a str,
    options: &ReadOptions,
    notes: &mut Vec<String>,
) -> Result<Option<Vec<(String, Row<'a>)>>> {
    let (Ok(top), Ok(all)) = (fields(record), leaves(record)) else { return Ok(None) };
    let is_named = |name: &str| options.vector_field.as_ref().is_some_and(|it| same_name(it, name));
    // A record is a single row if it has an id, a known attribute or the vector that the user names.
    let is_own =
        |(name, raw): &Field| is_named(name) || (options.is_attribute(name) && !is_vector(raw));
    if has_own_id(&top, options) || all.iter().any(is_own) {
        return Ok(None);
    }
    let is_map = |map: &[Field]| is_map_of_vectors(map, options) && !is_record(map, options);
    let mut beside = Vec::new();
    let map = if is_map(&top) {
        top
    } else {
        let maps = top.iter().filter_map(|(name, raw)| Some((name, fields(raw).ok()?)));
        let (mut found, others): (Vec<_>, Vec<_>) = maps.partition(|(_, map)| is_map(map));
        let (Some((name, map)), []) = (found.pop(), &found[..]) else { return Ok(None) };
        let mut skipped = Vec::from_iter(top.iter().map(|it| &*it.0).filter(|it| it != name));
        let ids: HashSet<_> = map.iter().map(|(id, _)| id).collect();
        for (column, values) in others {
            if values.iter().all(|(id, _)| ids.contains(id)) {
                skipped.retain(|it| it != column);
                beside.push((column.clone(), HashMap::<_, _>::from_iter(values)));
            }
        }
        // A vector outside the map and its columns is the record's own.
        let mut rest = top.iter().filter(|it| skipped.contains(&&*it.0));
        if rest.any(|field| holds_vector(field, options)) {
            return Ok(None);
        }
        notes.extend(
            (!skipped.is_empty()).then(|| format!("these are skipped: {}", listed(skipped))),
        );
        map
    };
    if let Some((name, _)) = map.iter().find(|it| is_named_vector(it))
        && map.len() < MANY_VECTORS
    {
        return Err(fault!(
            Ambiguous,
            "{} could be the vector of one row, or each key could be a row; give --vector-field \
             NAME for one row, or write one record a line",
            Quoted(name)
        ));
    }
    notes.push(format!("each key is a row, and its name is in column {}", Quoted(column(options))));
    let mut seen = HashSet::new();
    let row = |(id, own): Field<'a>| {
        if !seen.insert(id.clone()) {
            return Err(fault!(Invalid, "the key {} appears twice", Quoted(&id)));
        }
        let beside = beside.iter().filter_map(|(name, all)| Some((name.clone(), *all.get(&id)?)));
        let row = Row { own: own.into(), beside: beside.collect(), shared: Vec::new() };
        // JSON's keys are all strings, so those that spell integers are meant as such.
        Ok((if is_plain_integer(&id) { id } else { serde_json::Value::from(id).to_string() }, row))
    };
    map.into_iter().map(row).collect::<Result<_>>().map(Some)
}

/// The column that the keys go to.
pub(super) fn column(options: &ReadOptions) -> &str {
    options.id_column.as_deref().unwrap_or(KEY)
}

/// Whether a record has a field that names it as a row.
pub(super) fn has_own_id(record: &[Field], options: &ReadOptions) -> bool {
    let is_id = |name: &str| same_name(name, "id") || same_name(name, column(options));
    record.iter().any(|(name, raw)| is_id(name) && !raw.starts_with(['[', '{']))
}

/// Whether entries that are all vectors are better read as one row's vector and attributes.
fn is_record(map: &[Field], options: &ReadOptions) -> bool {
    let is_column = |name: &str| options.is_attribute(name) && !same_name(name, column(options));
    let free = map.iter().filter(|(name, _)| !is_column(name)).count();
    (map.len() > 1 && free < 2) || (free <= 2 && map.iter().any(is_named_vector))
}

fn is_named_vector((name, raw): &Field) -> bool {
    is_vector_name(name) && !is_object(raw)
}

/// Whether a field is a vector, or has one at any depth.
fn holds_vector((name, raw): &Field, options: &ReadOptions) -> bool {
    let is_own = |name: &str, raw: &str| {
        let is_packed = is_vector_name(name) && unpacked(raw).is_some();
        (is_vector(raw) || is_packed) && !options.is_attribute(name)
    };
    match leaves(raw) {
        Ok(inner) => inner.iter().any(|(key, raw)| is_own(&format!("{name}.{key}"), raw)),
        Err(_) => is_own(name, raw),
    }
}

/// Whether the entries are all vectors of one length, or all records with such a named vector.
fn is_map_of_vectors(map: &[Field], options: &ReadOptions) -> bool {
    let is_wanted = |name: &str| match &options.vector_field {
        Some(wanted) => same_name(name, wanted),
        None => is_vector_name(name),
    };
    let length = |raw: &str| {
        let inner = if is_object(raw) { leaves(raw).ok()? } else { Vec::new() };
        let vector = inner.iter().find(|field| is_wanted(&field.0)).map_or(raw, |field| field.1);
        is_vector(vector)
            .then(|| elements(vector).ok().map(|values| (values.len(), is_object(raw))))?
    };
    let first = map.first().and_then(|(_, raw)| length(raw));
    // One entry looks like any record, unless the index that it is for has a column of keys.
    let expects_keys = same_name(column(options), KEY) && options.is_known(KEY);
    (map.len() > 1 || expects_keys)
        && first.is_some()
        && map.iter().all(|(_, raw)| length(raw) == first)
}
