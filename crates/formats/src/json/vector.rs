//! The vector among a record's fields.

use base64::prelude::{BASE64_STANDARD, Engine};

use super::parse::{Field, fields, is_object, leaves, unquoted};
use crate::ReadOptions;
use crate::error::{Quoted, Result, fault, listed};
use crate::infer::vector::looks_like_vector;
use crate::text::vector::find_field;

pub(super) fn is_vector(raw: &str) -> bool {
    raw.starts_with('[') && looks_like_vector(raw)
}

/// The dotted name of the field that holds the vector.
pub(super) fn find_key(record: &str, options: &ReadOptions) -> Result<String> {
    let find = |fields: &[Field]| {
        let plain = fields.iter().filter(|(_, raw)| !is_object(raw));
        let row: Vec<_> = plain.map(|(name, raw)| (&**name, raw.trim_matches('"'))).collect();
        Ok(find_field(&row, options)?.map(|at| row[at].0.to_owned()))
    };
    let (top, all) = (fields(record)?, leaves(record)?);
    // A list at the top is preferred to one that is nested.
    let found: Result<_> = if options.vector_field.is_none() { find(&top) } else { Ok(None) };
    found?.map_or_else(|| find(&all), |key| Ok(Some(key)))?.ok_or_else(|| {
        let names = listed(all.iter().map(|field| &*field.0));
        fault!(Invalid, "no list of numbers is among the fields {names}; give --vector-field NAME")
    })
}

/// The vector's text, which must be all of the vector.
pub(super) fn field<'a>(leaves: &[Field<'a>], key: &str) -> Result<&'a str> {
    let find = |key: &str| leaves.iter().find(|(name, _)| name == key).map(|&(_, raw)| raw);
    let is_sparse = |parent| find(&format!("{parent}indices")).is_some_and(|raw| raw != "null");
    if key.strip_suffix("values").is_some_and(is_sparse) {
        return Err(fault!(Invalid, "the vector {} is sparse; save it dense", Quoted(key)));
    }
    find(key).ok_or_else(|| fault!(Invalid, "the vector field {} is missing", Quoted(key)))
}

/// The floats of a string in base64, as embedding services send them.
pub(super) fn unpacked(raw: &str) -> Option<Vec<f32>> {
    let text =
        unquoted(raw).ok().filter(|text| raw.starts_with('"') && text.parse::<f64>().is_err());
    let bytes = BASE64_STANDARD.decode(&*text?).ok()?;
    let (floats @ [_, ..], []) = bytes.as_chunks() else { return None };
    Some(floats.iter().map(|&float| f32::from_le_bytes(float)).collect())
}
