//! A JSON object that maps each row's id to its vector, or to a record that holds one.
//!
//! The map may be the whole file, or a field of it. Other maps beside it that have only its keys are
//! columns, as LlamaIndex and pandas write them.

use std::collections::{HashMap, HashSet};

use super::document::Row;
use super::parse::{Field, elements, fields, is_object, leaves};
use crate::ReadOptions;
use crate::choose::is_vector_name;
use crate::error::{Quoted, Result, fault, listed};
use crate::infer::vector::looks_like_vector;

/// The name of the ids' column, unless the user or an index has one for it.
const KEY: &str = "key";

/// The rows of a file's only record, with each one's id as JSON text. `None` if it has no such map.
pub(super) fn rows<'a>(
    record: &'a str,
    options: &ReadOptions,
    notes: &mut Vec<String>,
) -> Result<Option<Vec<(String, Row<'a>)>>> {
    let Ok(top) = fields(record) else { return Ok(None) };
    let is_named = |name: &str| options.vector_field.as_deref().is_some_and(|it| it == name);
    // A vector that the user names, or that is named as one, is a field of a single row.
    let is_map = |map: &[Field]| {
        let is_own = |field: &Field| is_vector_name(&field.0) || is_named(&field.0);
        is_map_of_vectors(map, options) && !map.iter().any(is_own)
    };
    let mut beside = Vec::new();
    let map = if is_map(&top) {
        top
    } else {
        let maps = top.iter().filter_map(|(name, raw)| Some((name, fields(raw).ok()?)));
        let (mut found, others): (Vec<_>, Vec<_>) = maps.partition(|(_, map)| is_map(map));
        let is_row = top.iter().any(|(_, raw)| is_vector(raw));
        let (Some((name, map)), [], false) = (found.pop(), &found[..], is_row) else {
            return Ok(None);
        };
        let mut skipped = Vec::from_iter(top.iter().map(|it| &*it.0).filter(|it| it != name));
        let ids: HashSet<_> = map.iter().map(|(id, _)| id).collect();
        for (column, values) in others {
            if values.iter().all(|(id, _)| ids.contains(id)) {
                skipped.retain(|it| it != column);
                beside.push((column.clone(), HashMap::<_, _>::from_iter(values)));
            }
        }
        notes.extend(
            (!skipped.is_empty()).then(|| format!("these are skipped: {}", listed(skipped))),
        );
        map
    };
    notes.push(format!("each key is a row, and its name is in column {}", Quoted(column(options))));
    let mut seen = HashSet::new();
    let row = |(id, own): Field<'a>| {
        if !seen.insert(id.clone()) {
            return Err(fault!(Invalid, "the key {} appears twice", Quoted(&id)));
        }
        let beside = beside.iter().filter_map(|(name, all)| Some((name.clone(), *all.get(&id)?)));
        let row = Row { own: own.into(), beside: beside.collect(), shared: Vec::new() };
        // JSON's keys are all strings, so those that spell integers are meant as such.
        let is_integer = id.parse::<i64>().is_ok_and(|number| number.to_string() == id);
        Ok((if is_integer { id } else { serde_json::Value::from(id).to_string() }, row))
    };
    map.into_iter().map(row).collect::<Result<_>>().map(Some)
}

/// The column that the keys go to.
pub(super) fn column(options: &ReadOptions) -> &str {
    options.id_column.as_deref().unwrap_or(KEY)
}

/// Whether there are several entries, each a vector of one length or a record with a named vector.
fn is_map_of_vectors(map: &[Field], options: &ReadOptions) -> bool {
    let is_wanted = |name: &str| match &options.vector_field {
        Some(wanted) => airship_attrs::same_name(name, wanted),
        None => is_vector_name(name),
    };
    let length = |raw: &str| {
        let inner = if is_object(raw) { leaves(raw).ok()? } else { Vec::new() };
        let vector = inner.iter().find(|field| is_wanted(&field.0)).map_or(raw, |field| field.1);
        is_vector(vector).then(|| elements(vector).ok().map(|values| values.len()))?
    };
    let first = map.first().and_then(|(_, raw)| length(raw));
    map.len() > 1 && first.is_some() && map.iter().all(|(_, raw)| length(raw) == first)
}

fn is_vector(raw: &str) -> bool {
    raw.starts_with('[') && looks_like_vector(raw)
}
