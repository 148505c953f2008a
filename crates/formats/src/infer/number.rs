//! Numbers as people write them.

use std::borrow::Cow;

use crate::Decimal;

/// The number in the form that Rust parses: with a decimal point, and no marks between thousands.
pub(crate) fn plain(text: &str, decimal: Decimal) -> Option<Cow<'_, str>> {
    let (mark, other) = if decimal == Decimal::Point { ('.', ',') } else { (',', '.') };
    let is_plain = |b: u8| b.is_ascii_alphanumeric() || b == b'-' || b == b'+';
    if text.bytes().all(|byte| is_plain(byte) || (byte == b'.' && mark == '.')) {
        return Some(Cow::Borrowed(text));
    }
    let digits = text.strip_prefix(['-', '−', '+']).unwrap_or(text);
    let (whole, fraction) = digits.split_once(mark).map_or((digits, None), |(w, f)| (w, Some(f)));
    let mut groups = whole.split([other, ' ', '\u{a0}', '\u{202f}', '\'', '’']);
    let first = groups.next()?;
    let mut plain = String::from(if text.starts_with(['-', '−']) { "-" } else { "" }) + first;
    let is_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    let can_lead = matches!(first.len(), 1..=3) && is_digits(first) && !first.starts_with('0');
    for group in groups {
        if !(can_lead && group.len() == 3 && is_digits(group)) {
            return None;
        }
        plain.push_str(group);
    }
    match fraction {
        Some("") => return None,
        Some(fraction) => plain.extend([".", fraction]),
        None => {}
    }
    Some(Cow::Owned(plain))
}

/// A float. Digits that overflow are not one.
pub(super) fn float(text: &str, decimal: Decimal) -> Option<f64> {
    let value: f64 = plain(text, decimal)?.parse().ok()?;
    (value.is_finite() || !text.contains(char::is_numeric)).then_some(value)
}

/// A whole number, which may be written as `3.0`.
pub(super) fn integer(text: &str, decimal: Decimal) -> Option<i64> {
    text.parse().ok().or_else(|| whole_part(&plain(text, decimal)?)?.parse().ok())
}

/// Whether text is an integer that would be printed as that text again.
pub(crate) fn is_plain_integer(text: &str) -> bool {
    text.parse::<i64>().is_ok_and(|number| number.to_string() == text)
}

fn whole_part(plain: &str) -> Option<&str> {
    let (whole, fraction) = plain.split_once('.').unwrap_or((plain, ""));
    let digits = whole.strip_prefix(['-', '+']).unwrap_or(whole);
    (digits.bytes().all(|b| b.is_ascii_digit()) && fraction.bytes().all(|b| b == b'0'))
        .then_some(whole)
}

/// Whether a number has no fraction and no exponent, however long it is.
pub(super) fn is_written_whole(text: &str, decimal: Decimal) -> bool {
    let is_whole = |text: &str| text.bytes().all(|b| b.is_ascii_digit() || b == b'-' || b == b'+');
    is_whole(text) || plain(text, decimal).is_some_and(|plain| is_whole(&plain))
}

/// Whether this is a whole number that a 64-bit float would change.
pub(super) fn loses_digits(text: &str, decimal: Decimal) -> bool {
    let changed = |plain: Cow<str>| {
        let whole = whole_part(&plain)?.trim_start_matches(['-', '+']);
        let value: f64 = whole.parse().ok()?;
        Some(format!("{value:.0}") != whole && value.to_string() != whole)
    };
    // Any 15 digits fit.
    text.len() > 15 && plain(text, decimal).and_then(changed).unwrap_or(false)
}

/// Whether this is a code such as 00123 or +4930123456, which a number would spoil.
pub(super) fn is_code(text: &str) -> bool {
    match text.as_bytes() {
        [b'0', b'0'..=b'9', ..] | [b'-' | b'+', b'0', b'0'..=b'9', ..] => true,
        [b'+', digits @ ..] => digits.len() >= 10 && digits.iter().all(u8::is_ascii_digit),
        _ => false,
    }
}

pub(crate) fn is_number(text: &str) -> bool {
    float(text, Decimal::Point).or_else(|| float(text, Decimal::Comma)).is_some()
}

/// The 64-bit float that the readers put in a column for a 32-bit one: 0.1 for `0.1f32`, where
/// `f64::from` gives 0.10000000149. Use it for a filter's parameter that must equal such a value.
pub fn widen_f32(value: f32) -> f64 {
    spell_f32(value).parse().unwrap_or(value.into())
}

/// The shortest spelling, so that the filter `x = 0.1` matches an f32 of 0.1. A whole number keeps
/// all of its digits, where the shortest spelling would end in zeros.
pub(crate) fn spell_f32(value: f32) -> String {
    if value.fract() == 0.0 && value.abs() < i64::MAX as f32 {
        return (value as i64).to_string();
    }
    value.to_string()
}
