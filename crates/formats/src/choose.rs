//! Chooses the field, column or array that holds the vectors.

use airship_attrs::same_name;

use crate::ReadOptions;
use crate::error::{Quoted, Result, fault, listed};
use crate::natural::counts_down;

/// How well a field's content would do as a vector, from worst to best.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Fit {
    No,
    /// These may as well be tags or tokens.
    Integers,
    Yes,
}

pub(crate) fn is_vector_name(name: &str) -> bool {
    let last = name.rsplit('.').next().unwrap_or(name);
    ["vector", "embedding", "embeddings", "vec", "emb"].iter().any(|n| same_name(n, last))
}

/// The field that the user named, or else the only best one, if any fits.
pub(crate) fn vector(fields: &[(&str, Fit)], options: &ReadOptions) -> Result<Option<usize>> {
    if let Some(wanted) = &options.vector_field {
        let found = fields.iter().position(|(name, _)| same_name(name, wanted));
        return found.map(Some).ok_or_else(|| {
            let (wanted, names) = (Quoted(wanted), listed(fields.iter().map(|field| field.0)));
            fault!(Invalid, "--vector-field names {wanted}, but the fields are {names}")
        });
    }
    best(fields, options)
}

/// The only best field, if any fits.
pub(crate) fn best(fields: &[(&str, Fit)], options: &ReadOptions) -> Result<Option<usize>> {
    let rank = |at: usize| {
        let (name, fit) = fields[at];
        let is_named = is_vector_name(name);
        let is_top = is_named && !name.contains('.');
        (fit != Fit::No && !options.is_attribute(name)).then_some((is_top, is_named, fit))
    };
    let Some(best) = (0..fields.len()).filter_map(rank).max() else { return Ok(None) };
    let mut found: Vec<_> = (0..fields.len()).filter(|&at| rank(at) == Some(best)).collect();
    if found.len() > 1 {
        let names = listed(found.iter().map(|&at| fields[at].0));
        return Err(fault!(
            Ambiguous,
            "any of {names} could be the vector; choose with --vector-field NAME"
        ));
    }
    Ok(found.pop())
}

/// What precedes the number in a name such as `pixel12`.
pub(crate) fn prefix(name: &str) -> Option<&str> {
    Some(name.trim_end_matches(|c: char| c.is_ascii_digit())).filter(|p| p.len() < name.len())
}

/// The prefix of the numbered names, if they are several and all share it.
pub(crate) fn numbered_family<'a>(names: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let mut counts = std::collections::HashMap::new();
    names.filter_map(prefix).for_each(|prefix| *counts.entry(prefix).or_insert(0) += 1);
    let mut families = counts.into_iter().filter(|&(_, count)| count > 1);
    families.next().filter(|_| families.next().is_none()).map(|(prefix, _)| prefix)
}

/// Coordinates keep the file's order, as the indexes that were built from such files have it.
pub(crate) fn note_disorder<'a>(names: impl Iterator<Item = &'a str> + Clone) -> Option<String> {
    let (a, b) = names.clone().zip(names.skip(1)).find(|(a, b)| counts_down(a, b))?;
    Some(format!(
        "the coordinates are read in the file's order, where {} comes before {}; queries and \
         later rows must have the same order",
        Quoted(a),
        Quoted(b)
    ))
}
