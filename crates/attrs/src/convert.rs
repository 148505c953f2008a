//! The one rule by which a typed value enters a column of another type.
//!
//! It may be spelled anew, but never changed, and text is never parsed.

use crate::error::quote;
use crate::value::MICROS_PER_DAY;
use crate::{Column, ColumnType, Error, Value, json};

/// Below this, no two integers round to one float.
const SAFE: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;

/// A value that a type cannot hold.
#[derive(Clone, Debug)]
pub struct Misfit {
    /// Its row in the column.
    pub row: usize,
    /// The value, quoted for a message.
    pub value: String,
}

impl ColumnType {
    /// The common type of two: float for an integer and a float, timestamp for a date and a
    /// timestamp, and the type itself for two that are equal. Otherwise `None`.
    pub fn wider(self, other: Self) -> Option<Self> {
        use ColumnType::*;
        match (self, other) {
            _ if self == other => Some(self),
            (Integer | Float, Integer | Float) => Some(Float),
            (Date | Timestamp, Date | Timestamp) => Some(Timestamp),
            _ => None,
        }
    }
}

impl Column {
    /// The same values as a column of `kind`, and a note if that spells them in another way.
    #[doc(hidden)]
    pub fn converted(self, kind: ColumnType) -> Result<(Self, Option<String>), Misfit> {
        let (name, from) = (self.name(), self.kind());
        if from == kind {
            return Ok((self, None));
        }
        let values = || (0..self.len()).map(|row| self.get(row));
        let misfit = |row| Misfit { row, value: quote(&self.get(row).to_string()) };
        if let Some(row) = values().position(|value| !fits(value, kind)) {
            return Err(misfit(row));
        }
        let column = match kind {
            ColumnType::Text => Self::texts(name, values().map(spelled)),
            ColumnType::TextList => {
                Self::text_lists(name, values().map(|list| Some(list.elements()?.map(spelled))))
            }
            ColumnType::Json => Self::json(name, values().map(json::spelled)).map_err(|error| {
                misfit(if let Error::Json { row, .. } = error { row } else { 0 })
            })?,
            _ => Self::from_values(name, kind, values().map(|it| cast(it, kind).unwrap_or(it))),
        };
        let is_respelled = self.distinct_count() > 0 && from.wider(kind).is_none();
        let note = is_respelled
            .then(|| format!("column {} has {from} values, which are kept as {kind}", quote(name)));
        Ok((column.marked_like(&self), note))
    }

    /// Whether it is text only because its whole numbers do not fit 64 bits with a sign.
    #[doc(hidden)]
    pub fn has_long_integers(&self) -> bool {
        let texts = || (0..self.len()).filter_map(|row| spelled(self.get(row)));
        self.kind() == ColumnType::Text
            && texts().all(|text| is_numeral(text.as_bytes()))
            && texts().any(|text| is_long_integer(&text))
    }
}

/// Whether text is a whole number that does not fit 64 bits with a sign.
pub fn is_long_integer(text: &str) -> bool {
    is_numeral(text.as_bytes()) && text.parse::<i64>().is_err()
}

/// Whether text is a whole number of any length, in the one way that programs print it.
pub fn is_numeral(text: &[u8]) -> bool {
    let digits = text.strip_prefix(b"-").unwrap_or(text);
    text == b"0" || (matches!(digits, [b'1'..=b'9', ..]) && digits.iter().all(u8::is_ascii_digit))
}

fn fits(value: Value<'_>, kind: ColumnType) -> bool {
    match (value, kind) {
        (Value::Null, _) | (_, ColumnType::Json) => true,
        (Value::List(list), _) => kind.is_list() && list.iter().all(|it| fits(it, kind.element())),
        // So large a float may be an id that has lost digits.
        (Value::Float(number), ColumnType::Text) => number.abs() < SAFE,
        (_, ColumnType::Text) => true,
        _ => cast(value, kind).is_some(),
    }
}

pub(crate) fn cast(value: Value<'_>, kind: ColumnType) -> Option<Value<'_>> {
    match (value, kind) {
        (Value::Integer(whole), ColumnType::Float) => {
            (whole as f64 as i128 == whole.into()).then_some(Value::Float(whole as f64))
        }
        // A table without nullable integers, such as pandas', holds them as floats.
        (Value::Float(number), ColumnType::Integer) => {
            (number.fract() == 0.0 && number.abs() < SAFE).then_some(Value::Integer(number as i64))
        }
        (Value::Integer(bit @ (0 | 1)), ColumnType::Boolean) => Some(Value::Boolean(bit == 1)),
        (Value::Date(days), ColumnType::Timestamp) => {
            i64::from(days).checked_mul(MICROS_PER_DAY).map(Value::Timestamp)
        }
        (Value::Timestamp(micros), ColumnType::Date) => {
            (micros % MICROS_PER_DAY == 0).then_some(Value::Date((micros / MICROS_PER_DAY) as i32))
        }
        _ => None,
    }
}

fn spelled(value: Value<'_>) -> Option<String> {
    match value {
        Value::Null => None,
        // With no `.0`, so that the id 7 is the same from a table that holds it as a float.
        Value::Float(number) => Some(number.to_string()),
        other => Some(other.to_string()),
    }
}
