//! The types of columns and the values in them.

use std::fmt;

use jiff::SignedDuration;
use jiff::civil::DateTime;

use crate::Json;
use crate::dictionary::Dictionary;

pub(crate) const EPOCH: DateTime = DateTime::constant(1970, 1, 1, 0, 0, 0, 0);
pub(crate) const MICROS_PER_DAY: i64 = 86_400_000_000;

/// What a column holds. Any value may also be null.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ColumnType {
    /// 64-bit signed integers.
    Integer,
    /// 64-bit floats.
    Float,
    /// True or false.
    Boolean,
    /// UTF-8 text.
    Text,
    /// Calendar days.
    Date,
    /// Instants in UTC, to the microsecond.
    Timestamp,
    /// Lists of text.
    TextList,
    /// Lists of integers.
    IntegerList,
    /// Any JSON values. Filters reach into them by path.
    Json,
}

impl ColumnType {
    /// The type of a list's elements, or else the type itself.
    pub(crate) fn element(self) -> Self {
        match self {
            Self::TextList => Self::Text,
            Self::IntegerList => Self::Integer,
            scalar => scalar,
        }
    }

    /// Whether a dictionary keeps values of this type as text.
    pub(crate) fn is_kept_as_text(self) -> bool {
        matches!(self, Self::Text | Self::Json)
    }

    pub(crate) fn is_list(self) -> bool {
        self != self.element()
    }
}

impl fmt::Display for ColumnType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Integer => "integer",
            Self::Float => "float",
            Self::Boolean => "boolean",
            Self::Text => "text",
            Self::Date => "date",
            Self::Timestamp => "timestamp",
            Self::TextList => "text-list",
            Self::IntegerList => "integer-list",
            Self::Json => "json",
        })
    }
}

/// One row's value in one column.
///
/// It displays as `NULL`, `1.5`, `2024-01-31`, `2024-01-31T09:30:00Z` or `[a, b]`. Text is shown as
/// it is, without escapes.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value<'a> {
    /// No value.
    Null,
    /// An integer.
    Integer(i64),
    /// A float.
    Float(f64),
    /// True or false.
    Boolean(bool),
    /// Text.
    Text(&'a str),
    /// Days since 1970-01-01.
    Date(i32),
    /// Microseconds since 1970-01-01 00:00 UTC.
    Timestamp(i64),
    /// A list of text or of integers.
    List(List<'a>),
    /// Any JSON value but null.
    Json(Json<'a>),
}

impl<'a> Value<'a> {
    pub(crate) fn elements(self) -> Option<impl Iterator<Item = Self>> {
        if let Self::List(list) = self { Some(list.iter()) } else { None }
    }
}

impl From<i64> for Value<'_> {
    fn from(number: i64) -> Self {
        Self::Integer(number)
    }
}

impl From<f64> for Value<'_> {
    fn from(number: f64) -> Self {
        Self::Float(number)
    }
}

impl From<bool> for Value<'_> {
    fn from(truth: bool) -> Self {
        Self::Boolean(truth)
    }
}

impl<'a> From<&'a str> for Value<'a> {
    fn from(text: &'a str) -> Self {
        Self::Text(text)
    }
}

impl fmt::Display for Value<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Null => f.pad("NULL"),
            Self::Integer(value) => value.fmt(f),
            Self::Float(value) => fmt::Debug::fmt(&value, f),
            Self::Boolean(value) => value.fmt(f),
            Self::Text(text) | Self::Json(Json(text)) => f.pad(text),
            Self::Date(days) => {
                match EPOCH.checked_add(SignedDuration::from_hours(i64::from(days) * 24)) {
                    Ok(time) => write!(f, "{}", time.date()),
                    Err(_) => write!(f, "{days} days from 1970"),
                }
            }
            Self::Timestamp(micros) => {
                match EPOCH.checked_add(SignedDuration::from_micros(micros)) {
                    Ok(time) => write!(f, "{time}Z"),
                    Err(_) => write!(f, "{micros} microseconds from 1970"),
                }
            }
            Self::List(list) => {
                f.write_str("[")?;
                for (i, element) in list.iter().enumerate() {
                    write!(f, "{}{element}", if i == 0 { "" } else { ", " })?;
                }
                f.write_str("]")
            }
        }
    }
}

/// The elements of a [`Value::List`].
#[derive(Clone, Copy)]
pub struct List<'a> {
    pub(crate) codes: &'a [u32],
    pub(crate) dictionary: Dictionary<'a>,
}

impl<'a> List<'a> {
    /// The elements in order. Any of them may be null.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Value<'a>> + use<'a> {
        let dictionary = self.dictionary;
        self.codes.iter().map(move |&code| dictionary.value(code))
    }
}

impl fmt::Debug for List<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.iter()).finish()
    }
}

impl PartialEq for List<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.iter().eq(other.iter())
    }
}
