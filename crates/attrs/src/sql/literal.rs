//! Literals, and their meaning beside each type of column.

use std::borrow::Cow;
use std::cmp::Ordering;

use super::case::Case;
use super::quotes::unquote;
use super::time::day_and_instant;
use crate::ColumnType;
use crate::dictionary::float_key;
use crate::value::MICROS_PER_DAY;

/// A value as written. Text keeps its quotes.
#[derive(Clone, Copy, Debug)]
pub(super) enum Literal<'s> {
    Null,
    Boolean(bool),
    Integer(i64),
    Decimal(&'s str),
    Text(&'s str),
    /// Text inside `lower` or `upper`, which can be nothing but text.
    Cased(&'s str, Case),
    /// Text that may also be any number.
    Untyped(&'s str),
    Date(&'s str),
    Timestamp(&'s str),
    /// A bound float. This and the next two spare a parameter being printed and parsed again.
    Float(f64),
    /// A bound date, from 1970.
    Days(i32),
    /// A bound timestamp, from 1970.
    Micros(i64),
}

/// A literal in the terms of a dictionary.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Key<'s> {
    /// `floor`, or with a `fraction`, something between it and the next key.
    Number {
        floor: i128,
        fraction: bool,
    },
    Text(Cow<'s, str>),
}

impl<'s> Literal<'s> {
    /// The type that it has by itself.
    pub(super) fn kind(self) -> ColumnType {
        match self {
            Self::Null | Self::Text(_) | Self::Untyped(_) | Self::Cased(..) => ColumnType::Text,
            Self::Boolean(_) => ColumnType::Boolean,
            Self::Integer(_) => ColumnType::Integer,
            Self::Decimal(_) | Self::Float(_) => ColumnType::Float,
            Self::Date(_) | Self::Days(_) => ColumnType::Date,
            Self::Timestamp(_) | Self::Micros(_) => ColumnType::Timestamp,
        }
    }

    #[inline]
    pub(super) fn text(self) -> Option<Cow<'s, str>> {
        match self {
            Self::Text(text) | Self::Untyped(text) => Some(unquote(text)),
            Self::Cased(text, case) => Some(case.chars(&unquote(text)).collect()),
            _ => None,
        }
    }

    /// Among timestamps, text keeps its time of day even when it is compared with a date.
    pub(super) fn among(self, shared: ColumnType) -> Self {
        match (self, shared) {
            (Self::Text(text) | Self::Untyped(text), ColumnType::Timestamp) => {
                Self::Timestamp(text)
            }
            _ => self,
        }
    }

    /// What it means among values of type `kind`, if anything.
    pub(super) fn key(self, kind: ColumnType) -> Option<Key<'s>> {
        use ColumnType as To;
        let key = match (self, kind) {
            (Self::Untyped(text), To::Integer) => {
                let digits = unquote(text);
                return digits.trim().parse::<f64>().ok().and_then(|_| decimal(digits.trim()));
            }
            (Self::Untyped(text), _) => return Self::Text(text).key(kind),
            (Self::Integer(value), To::Integer | To::Boolean) => value,
            (Self::Integer(value), To::Float) => float_key(value as f64),
            (Self::Decimal(digits), To::Integer) => return decimal(digits),
            (Self::Decimal(digits), To::Float) => float_key(digits.parse().ok()?),
            (Self::Boolean(value), To::Boolean) => value.into(),
            (Self::Text(text), To::Text) => return Some(Key::Text(unquote(text))),
            (Self::Cased(..), To::Text) => return self.text().map(Key::Text),
            (Self::Text(text), To::Integer) => unquote(text).trim().parse().ok()?,
            (Self::Text(text), To::Float) => float_key(unquote(text).trim().parse().ok()?),
            (Self::Text(text), To::Boolean) => boolean(&unquote(text))?.into(),
            (Self::Text(text) | Self::Date(text), To::Date) => time(text)?.0,
            (Self::Date(text), To::Timestamp) => time(text)?.0 * MICROS_PER_DAY,
            (Self::Text(text) | Self::Timestamp(text), To::Timestamp) => time(text)?.1,
            (Self::Float(value), To::Integer) => return Some(among_integers(value)),
            (Self::Float(value), To::Float) => float_key(value),
            (Self::Days(days), To::Date) => days.into(),
            (Self::Days(days), To::Timestamp) => i64::from(days).saturating_mul(MICROS_PER_DAY),
            (Self::Micros(micros), To::Timestamp) => micros,
            (Self::Timestamp(text), To::Date) => return Self::Micros(time(text)?.1).key(kind),
            (Self::Micros(micros), To::Date) => {
                let floor = micros.div_euclid(MICROS_PER_DAY).into();
                return Some(Key::Number { floor, fraction: micros % MICROS_PER_DAY != 0 });
            }
            _ => return None,
        };
        Some(Key::Number { floor: key.into(), fraction: false })
    }
}

/// Whether a number has an exponent, or is a bound one that is not finite.
fn is_float(number: &str) -> bool {
    number.contains(char::is_alphabetic)
}

/// The order of two numbers without exponents, exact where that of their floats is not.
pub(super) fn decimal_order(a: &str, b: &str) -> Option<Ordering> {
    /// Whether it is at least zero, and its digits in an order of size.
    fn parts(number: &str) -> Option<(bool, (usize, &str, &str))> {
        let digits = number.trim_start_matches(['-', '+', '0']);
        let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
        let size = (whole.len(), whole, fraction.trim_end_matches('0'));
        let negative = number.starts_with('-') && size != (0, "", "");
        (!is_float(number)).then_some((!negative, size))
    }
    let (a, b) = (parts(a)?, parts(b)?);
    Some(if a.0 || b.0 { a.cmp(&b) } else { b.cmp(&a) })
}

/// Places a number among the integers. Without an exponent it is exact, however long.
fn decimal(digits: &str) -> Option<Key<'static>> {
    if is_float(digits) {
        return digits.parse().ok().map(among_integers);
    }
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    let fraction = fraction.bytes().any(|digit| digit != b'0');
    let size = whole
        .bytes()
        .filter(u8::is_ascii_digit)
        .fold(0i128, |size, digit| size.saturating_mul(10).saturating_add((digit - b'0').into()));
    let floor = if whole.starts_with('-') { -size - i128::from(fraction) } else { size };
    Some(Key::Number { floor, fraction })
}

fn among_integers(value: f64) -> Key<'static> {
    // NaN is above all numbers.
    let value = value.min(f64::INFINITY);
    Key::Number { floor: value.floor() as i128, fraction: value != value.floor() }
}

fn boolean(text: &str) -> Option<bool> {
    match text.to_ascii_lowercase().as_str() {
        "true" | "t" | "yes" | "y" | "1" => Some(true),
        "false" | "f" | "no" | "n" | "0" => Some(false),
        _ => None,
    }
}

fn time(quoted: &str) -> Option<(i64, i64)> {
    day_and_instant(&unquote(quoted))
}
