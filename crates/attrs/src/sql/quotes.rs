//! Takes the quotes off text and names.

use std::borrow::Cow;

/// What is inside single quotes, where a doubled quote stands for one.
pub(super) fn unquote(token: &str) -> Cow<'_, str> {
    let inside = &token[1..token.len() - 1];
    if inside.contains('\'') { inside.replace("''", "'").into() } else { inside.into() }
}

/// Appends `text` in single quotes: the reverse of [`unquote`].
pub(super) fn push_quoted(out: &mut String, text: &str) {
    out.push('\'');
    if text.contains('\'') {
        out.push_str(&text.replace('\'', "''"))
    } else {
        out.push_str(text)
    }
    out.push('\'');
}

/// A name without its quotes. Dots stay, since a nested column has them in its name.
#[inline]
pub(super) fn column_name(written: &str) -> Cow<'_, str> {
    if !written.bytes().any(|byte| byte == b'"') {
        return written.into();
    }
    match written.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')) {
        Some(inside) if !inside.contains('"') => inside.into(),
        _ => without_quotes(written).into(),
    }
}

#[cold]
fn without_quotes(written: &str) -> String {
    // Every other piece is outside the quotes. An empty one between two others is a doubled quote.
    let last = written.matches('"').count();
    let pieces = written.split('"').enumerate();
    let is_quote =
        |at: usize, piece: &str| piece.is_empty() && at.is_multiple_of(2) && 0 < at && at < last;
    pieces.map(|(at, piece)| if is_quote(at, piece) { "\"" } else { piece }).collect()
}

/// The parts of a name between the dots that are outside its quotes, each without its quotes.
pub(crate) fn name_parts(written: &str) -> Vec<Cow<'_, str>> {
    let mut is_quoted = false;
    let parts = written.split(|c| {
        is_quoted ^= c == '"';
        c == '.' && !is_quoted
    });
    parts.map(column_name).collect()
}
