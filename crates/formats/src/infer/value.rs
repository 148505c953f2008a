//! Tells values from names.

use super::number::is_number;
use super::{list, time, vector};
use crate::DateOrder;

/// Whether a column of nothing but such fields could be read as another type than text.
pub(crate) fn is_typed_value(text: &str) -> bool {
    is_value(text) || super::words::boolean(text).is_some() || super::words::is_nan(text)
}

/// Whether a field is a number, date, list, `true` or `false`, and so is unlikely to be a name.
pub(crate) fn is_value(text: &str) -> bool {
    let text = text.trim();
    is_number(text)
        || ["true", "false"].iter().any(|word| text.eq_ignore_ascii_case(word))
        || [DateOrder::Dmy, DateOrder::Mdy].iter().any(|&o| time::moment(text, o).is_some())
        || vector::looks_like_vector(text)
        || list::bracketed(text).is_some_and(|list| !list.has_bare)
}
