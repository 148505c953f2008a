//! Recognises a vector and its coordinates in text.

use crate::error::{Quoted, Result, fault};

/// Parses one coordinate.
pub(crate) fn coordinate(text: &str) -> Result<f32> {
    // By way of f64, so that text and the same numbers in an f64 array give the same floats.
    match text.parse::<f64>().or_else(|_| text.trim().replace('−', "-").parse()) {
        Ok(value) if (value as f32).is_infinite() && text.contains(char::is_numeric) => {
            Err(fault!(Invalid, "{} is too large for a 32-bit float; scale it down", Quoted(text)))
        }
        Ok(value) => Ok(value as f32),
        Err(_) if text.trim().is_empty() => Err(fault!(Invalid, "a vector's value is missing")),
        Err(_) => Err(fault!(Invalid, "{} is not a number, and a vector needs one", Quoted(text))),
    }
}

/// The inside of `[1, 2]`, `(1, 2)` or `{1,2}`.
pub(crate) fn bracketed(text: &str) -> Option<&str> {
    let inside = |(open, close)| text.trim().strip_prefix(open)?.strip_suffix(close);
    [('[', ']'), ('(', ')'), ('{', '}')].into_iter().find_map(inside)
}

pub(crate) fn looks_like_vector(text: &str) -> bool {
    let Some(inside) = bracketed(text) else { return false };
    let mut values = inside.trim().split([',', ';', ' ', '\n']);
    // `(3)` is an accountant's −3.
    values.next().is_some_and(|first| coordinate(first.trim_matches('"')).is_ok())
        && (text.contains('[') || inside.contains(", ") || text.contains('{'))
}
