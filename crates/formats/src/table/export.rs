//! CSV as the command writes it, so that reading it back changes no value.
//!
//! Text that a spreadsheet would run as a formula gets a leading apostrophe. Text that would read as
//! null or as another type, or lose its outer spaces, is quoted. The reader knows such a file by its
//! first name, a bare `row`, and only there undoes the apostrophes and heeds the quotes.

use crate::infer::{is_missing, is_typed_value};

/// The name of an export's first column.
pub(super) const FIRST_NAME: &str = "row";

/// Appends a text as one field of CSV. If it `shows_type`, a text such as `1.10` is quoted too, so that
/// it stays text in a new index. For the command; not a stable interface.
pub fn push_csv_text(line: &mut String, text: &str, shows_type: bool) {
    let is_guarded = is_formula(text.trim_start_matches('\''));
    let would_change = matches!(text, "" | "\\N") || text != text.trim();
    let has_other_type = || !is_guarded && (is_missing(text) || is_typed_value(text));
    let is_quoted = needs_quotes(text) || would_change || (shows_type && has_other_type());
    let quote = if is_quoted { "\"" } else { "" };
    line.extend([quote, if is_guarded { "'" } else { "" }, &text.replace('"', "\"\""), quote]);
}

/// Whether a field is quoted whatever its type.
pub(super) fn needs_quotes(text: &str) -> bool {
    text.contains([',', '"', '\n', '\r'])
}

/// A field without the apostrophe that guards it, if it has one.
pub(super) fn unguarded(field: &str) -> Option<&str> {
    field.strip_prefix('\'').filter(|rest| is_formula(rest.trim_start_matches('\'')))
}

fn is_formula(text: &str) -> bool {
    text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@'])
}
