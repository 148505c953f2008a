//! Takes JSON values apart, leaving each part as written so that numbers keep all their digits.

use std::borrow::Cow;
use std::fmt;
use std::ops::Range;

use serde::de::{Deserializer, IgnoredAny, MapAccess, Visitor};
use serde_json::value::RawValue;

use crate::error::{Fault, Result, fault};

/// Objects nested deeper than this stay text.
pub(super) const MAX_DEPTH: usize = 16;

/// A key and its value.
pub(super) type Field<'a> = (String, &'a str);

pub(crate) fn is_json(text: &str) -> bool {
    serde_json::from_str::<IgnoredAny>(&masked(text)).is_ok()
}

/// A string may hold `{1,2}`, but its raw text starts with a quote.
pub(super) fn is_object(raw: &str) -> bool {
    raw.starts_with('{')
}

pub(super) fn fields(object: &str) -> Result<Vec<Field<'_>>> {
    struct Fields;

    impl<'a> Visitor<'a> for Fields {
        type Value = Vec<(String, &'a RawValue)>;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("an object")
        }

        fn visit_map<M: MapAccess<'a>>(self, mut map: M) -> Result<Self::Value, M::Error> {
            std::iter::from_fn(|| map.next_entry().transpose()).collect()
        }
    }

    let valid = masked(object);
    let mut json = serde_json::Deserializer::from_str(&valid);
    let fields =
        json.deserialize_map(Fields).and_then(|f| json.end().map(|()| f)).map_err(invalid)?;
    Ok(fields.into_iter().map(|(key, raw)| (key, &object[range_in(&valid, raw.get())])).collect())
}

/// The values at any depth that are not objects, under dotted names.
pub(super) fn leaves(object: &str) -> Result<Vec<Field<'_>>> {
    fn add<'a>(object: &'a str, path: &str, depth: usize, all: &mut Vec<Field<'a>>) -> Result<()> {
        for (key, raw) in fields(object)? {
            if is_object(raw) && depth < MAX_DEPTH {
                add(raw, &format!("{path}{key}."), depth + 1, all)?;
            } else {
                all.push((format!("{path}{key}"), raw));
            }
        }
        Ok(())
    }
    let mut all = Vec::new();
    add(object, "", 0, &mut all).map(|()| all)
}

pub(super) fn elements(array: &str) -> Result<Vec<&str>> {
    let valid = masked(array);
    let elements: Vec<&RawValue> = serde_json::from_str(&valid).map_err(invalid)?;
    Ok(elements.into_iter().map(|raw| &array[range_in(&valid, raw.get())]).collect())
}

/// A string's text, or any other value as written.
pub(super) fn unquoted(raw: &str) -> Result<Cow<'_, str>> {
    if raw.starts_with('"') {
        return serde_json::from_str(raw).map(Cow::Owned).map_err(invalid);
    }
    Ok(Cow::Borrowed(raw))
}

/// Where a slice of `whole` lies in it.
pub(super) fn range_in(whole: &str, part: &str) -> Range<usize> {
    let start = part.as_ptr().addr() - whole.as_ptr().addr();
    start..start + part.len()
}

/// Python writes `NaN` and `Infinity`, which JSON lacks. Numbers of the same length stand in for
/// them, so that every value keeps its place.
fn masked(text: &str) -> Cow<'_, str> {
    if !text.contains("NaN") && !text.contains("Infinity") {
        return Cow::Borrowed(text);
    }
    let (mut mended, mut rest) = (String::new(), text);
    let (mut in_string, mut escaped) = (false, false);
    while let Some(c) = rest.chars().next() {
        let word = ["NaN", "Infinity"].into_iter().find(|&word| rest.starts_with(word));
        if let Some(word) = word.filter(|_| !in_string) {
            mended.push_str(&"1".repeat(word.len()));
            rest = &rest[word.len()..];
        } else {
            in_string ^= c == '"' && !escaped;
            escaped = c == '\\' && !escaped;
            mended.push(c);
            rest = &rest[c.len_utf8()..];
        }
    }
    Cow::Owned(mended)
}

fn invalid(error: serde_json::Error) -> Fault {
    let message = error.to_string();
    let cause: String = message.split(" at line ").next().unwrap_or("").chars().take(100).collect();
    let (line, column) = (error.line(), error.column());
    fault!(
        Invalid,
        "bad JSON in the record from here, at its line {line}, column {column}: {cause}"
    )
}
