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

/// What Python prints around a value, taken off: `np.float32(0.5)` or `tensor([1, 2], dtype=...)`.
pub(crate) fn unwrapped(text: &str) -> &str {
    let is_known = |name: &str| name.starts_with("np.") || matches!(name, "tensor" | "array");
    match text.strip_suffix(')').and_then(|call| call.split_once('(')) {
        Some((name, inside)) if is_known(name) => {
            inside.rfind(']').map_or(inside, |end| &inside[..=end])
        }
        _ => text,
    }
}

/// The inside of `[1, 2]`, `(1, 2)` or `{1,2}`.
pub(crate) fn bracketed(text: &str) -> Option<&str> {
    let text = unwrapped(text.trim());
    let inside = |(open, close)| text.strip_prefix(open)?.strip_suffix(close);
    [('[', ']'), ('(', ')'), ('{', '}')].into_iter().find_map(inside)
}

pub(crate) fn looks_like_vector(text: &str) -> bool {
    let Some(inside) = bracketed(text) else { return false };
    let mut values = inside.trim().split([',', ';', ' ', '\n']);
    // `(3)` is an accountant's −3.
    values.next().is_some_and(|first| coordinate(unwrapped(first.trim_matches('"'))).is_ok())
        && (text.contains('[') || inside.contains(", ") || text.contains('{'))
}

/// The length of a vector that has no brackets, such as `0.1,0.2,0.3`.
pub(crate) fn bare_length(text: &str) -> Option<usize> {
    let values = || text.split([',', ' ']).filter(|value| !value.is_empty());
    // Whole numbers between spaces could be a telephone number.
    let is_list = text.contains([',', '.']) && !super::is_number(text);
    (is_list && values().all(|value| value.parse::<f64>().is_ok()))
        .then(|| values().count())
        .filter(|&length| length > 1)
}
