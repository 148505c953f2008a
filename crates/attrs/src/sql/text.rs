//! Tests a column's texts one by one, where their order is of no help.

use super::case::Case;
use super::logic::{Ranges, push_code};
use crate::store::Stored;

/// The codes of the texts that pass `test` once they are in `case`.
pub(super) fn codes_where(column: Stored<'_>, case: Case, test: impl Fn(&str) -> bool) -> Ranges {
    let (dictionary, mut ranges, mut text) = (column.dictionary(), Ranges::new(), String::new());
    for code in 0..column.null() {
        text.clear();
        text.extend(case.chars(str::from_utf8(dictionary.bytes(code)).unwrap_or_default()));
        if test(&text) {
            push_code(&mut ranges, code);
        }
    }
    ranges
}
