//! JSON values as a column holds them: checked text, without the spaces between its tokens.
//!
//! Values are taken apart as raw text, so numbers keep all their digits and objects the order of their keys.

use std::borrow::Cow;
use std::fmt;

use serde::de::{Deserializer, IgnoredAny, MapAccess, Visitor};
use serde_json::value::RawValue;

use crate::Value;

/// The most bytes of one row's value, and the most arrays and objects that may lie inside each other.
const MAX_BYTES: usize = 16 << 20;
pub(crate) const MAX_DEPTH: usize = 64;

/// The content of a [`Value::Json`]. Two are equal if their texts are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Json<'a>(pub(crate) &'a str);

impl<'a> Json<'a> {
    /// The value as JSON text, on one line.
    pub fn as_str(self) -> &'a str {
        self.0
    }
}

/// The stored form of `text`, or `None` for JSON's null. The error is a cause and a remedy.
///
/// Python writes `NaN` and `Infinity`, which JSON lacks. The first becomes null, and the second a number that
/// overflows any float.
pub(crate) fn checked(text: &str) -> Result<Option<String>, String> {
    if text.len() > MAX_BYTES {
        return Err(format!("it has {} bytes, and the limit is 16 MiB; store less", text.len()));
    }
    let (mut compact, mut rest, mut depth) = (String::with_capacity(text.len()), text, 0usize);
    let is_word = |c: char| !"{}[],:".contains(c);
    while let Some(first) = rest.chars().next() {
        let (length, replacement) = match first {
            '"' => (string_length(rest), None),
            ' ' | '\t' | '\n' | '\r' => {
                let after = rest.trim_start_matches([' ', '\t', '\n', '\r']);
                // A space between two values stays, so that the parser refuses `1 2`.
                let separates = compact.ends_with(is_word) && after.starts_with(is_word);
                (rest.len() - after.len(), Some(if separates { " " } else { "" }))
            }
            'N' if rest.starts_with("NaN") => ("NaN".len(), Some("null")),
            'I' if rest.starts_with("Infinity")
                && is_whole_word(&compact, &rest["Infinity".len()..]) =>
            {
                ("Infinity".len(), Some("1e999"))
            }
            _ => (first.len_utf8(), None),
        };
        depth = (depth + usize::from(matches!(first, '[' | '{')))
            .saturating_sub(matches!(first, ']' | '}').into());
        if depth > MAX_DEPTH {
            return Err(format!("it nests past the limit of {MAX_DEPTH} levels; flatten it"));
        }
        compact.push_str(replacement.unwrap_or(&rest[..length]));
        rest = &rest[length..];
    }
    match serde_json::from_str::<IgnoredAny>(&compact) {
        Ok(_) => Ok((compact != "null").then_some(compact)),
        Err(error) => {
            // The parser's line and column are not those of `text`.
            let message = error.to_string();
            let cause = message.split(" at line ").next().unwrap_or_default();
            Err(format!("it is not JSON ({cause}); mend it, and put text in double quotes"))
        }
    }
}

/// Whether no digit touches a word, from the text `before` and `after` it.
fn is_whole_word(before: &str, after: &str) -> bool {
    let in_number = |c: char| c.is_ascii_digit() || c == '.';
    !before.ends_with(in_number) && !after.starts_with(in_number)
}

/// The bytes of the string that starts `text`, with its quotes. All of them, if it is not closed.
fn string_length(text: &str) -> usize {
    let mut is_escaped = true;
    let closing = text.bytes().position(|byte| {
        let is_end = byte == b'"' && !is_escaped;
        is_escaped = byte == b'\\' && !is_escaped;
        is_end
    });
    closing.map_or(text.len(), |at| at + 1)
}

/// A value of another type as JSON text. JSON has no dates, so those become strings.
pub(crate) fn spelled(value: Value<'_>) -> String {
    match value {
        Value::Null => "null".to_owned(),
        Value::Float(number) if number.is_infinite() => {
            number.to_string().replace("inf", "Infinity")
        }
        Value::Text(_) | Value::Date(_) | Value::Timestamp(_) => {
            serde_json::Value::from(value.to_string()).to_string()
        }
        Value::List(list) => format!("[{}]", Vec::from_iter(list.iter().map(spelled)).join(",")),
        _ => value.to_string(),
    }
}

/// The keys and values of an object, in order. Damaged text has none.
pub(crate) fn members(object: &str) -> impl DoubleEndedIterator<Item = (Cow<'_, str>, &str)> {
    struct Members;

    impl<'a> Visitor<'a> for Members {
        type Value = Vec<(&'a RawValue, &'a RawValue)>;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("an object")
        }

        fn visit_map<M: MapAccess<'a>>(self, mut map: M) -> Result<Self::Value, M::Error> {
            std::iter::from_fn(|| map.next_entry().transpose()).collect()
        }
    }

    let members = serde_json::Deserializer::from_str(object).deserialize_map(Members);
    let members = members.unwrap_or_default().into_iter();
    members.filter_map(|(key, value)| Some((string(key.get())?, value.get())))
}

/// The elements of an array. Damaged text has none.
pub(crate) fn elements(array: &str) -> impl Iterator<Item = &str> {
    let elements = serde_json::from_str::<Vec<&RawValue>>(array);
    elements.unwrap_or_default().into_iter().map(RawValue::get)
}

/// The text of a string. `None` for any other value, and for half a surrogate pair, which no filter can spell.
pub(crate) fn string(raw: &str) -> Option<Cow<'_, str>> {
    let inside = raw.strip_prefix('"')?.strip_suffix('"')?;
    if inside.contains('\\') { serde_json::from_str(raw).ok() } else { Some(inside.into()) }
}
