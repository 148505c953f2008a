//! CSV as the command writes it, so that reading it back changes no value.
//!
//! Text that a spreadsheet would run as a formula gets a leading apostrophe. Text that would read as
//! null or as another type, or lose its outer spaces, is quoted. Other programs quote fields and mean nothing
//! by it, so an export that holds such text is marked: every name in its header is quoted but the first,
//! `row`. The mark changes nothing for other readers of CSV.

use super::record::Record;
use crate::infer::{is_missing, is_typed_value, is_value};

/// The name of an export's first column.
pub(super) const FIRST_NAME: &str = "row";

/// Appends a text as one field of CSV. If it `shows_type`, a text such as `1.10` is quoted too, so that
/// it stays text in a new index. For the command; not a stable interface.
pub fn push_csv_text(line: &mut String, text: &str, shows_type: bool) {
    push_field(line, text, needs_quotes(text) || is_literal(text, shows_type));
}

/// Whether a text reads back unchanged only from a marked export. For the command; not a stable
/// interface.
pub fn needs_csv_mark(text: &str, shows_type: bool) -> bool {
    is_guarded(text) || text.contains(['\n', '\r', '\0']) || is_literal(text, shows_type)
}

/// An export's header, which is marked if its values or its names need that. For the command; not a
/// stable interface.
pub fn csv_header(names: &[&str], values_need_mark: bool) -> String {
    let is_marked =
        values_need_mark || names.iter().any(|name| needs_csv_mark(name, false) || is_value(name));
    let mut line = String::new();
    for (at, name) in names.iter().enumerate() {
        line.extend((at > 0).then_some(','));
        push_field(&mut line, name, needs_quotes(name) || (is_marked && at > 0));
    }
    line
}

/// Whether a row is the header of a marked export.
pub(super) fn is_marked(top: &Record) -> bool {
    top.get(0) == FIRST_NAME
        && (0..top.len()).all(|at| top.is_quoted(at) == (at > 0))
        && top.iter().skip(1).any(|name| !needs_quotes(name))
}

/// Whether a text is quoted to keep it from reading as null, as another type or without its spaces.
fn is_literal(text: &str, shows_type: bool) -> bool {
    let would_change = matches!(text, "" | "\\N") || text != text.trim();
    would_change || (shows_type && !is_guarded(text) && (is_missing(text) || is_typed_value(text)))
}

fn is_guarded(text: &str) -> bool {
    is_formula(text.trim_start_matches('\''))
}

fn push_field(line: &mut String, text: &str, is_quoted: bool) {
    let quote = if is_quoted { "\"" } else { "" };
    line.extend([
        quote,
        if is_guarded(text) { "'" } else { "" },
        &text.replace('"', "\"\""),
        quote,
    ]);
}

/// Whether a field is quoted whatever its type.
pub(super) fn needs_quotes(text: &str) -> bool {
    text.contains([',', '"', '\n', '\r'])
}

/// A field without the apostrophe that guards it, if it has one.
pub(super) fn unguarded(field: &str) -> Option<&str> {
    field.strip_prefix('\'').filter(|rest| is_guarded(rest))
}

fn is_formula(text: &str) -> bool {
    text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@'])
}
