//! The distinct values of a column, each known by a code.

use crate::{ColumnType, Json, Value};

/// A float as an integer that sorts as SQL does: -0 equals 0, and NaN is above everything.
pub(crate) fn float_key(value: f64) -> i64 {
    if value.is_nan() { i64::MAX } else { flip_negative((value + 0.0).to_bits() as i64) }
}

fn flip_negative(bits: i64) -> i64 {
    if bits < 0 { bits ^ i64::MAX } else { bits }
}

/// Maps codes to values. Every code from `len` up means null.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Dictionary<'a> {
    /// Never a list type.
    pub(crate) kind: ColumnType,
    /// Each value as an integer; for text, where it ends in `text`.
    pub(crate) keys: &'a [i64],
    pub(crate) text: &'a [u8],
}

impl<'a> Dictionary<'a> {
    /// The bytes of a text value.
    pub(crate) fn bytes(&self, code: u32) -> &'a [u8] {
        let end_of = |code: u32| self.keys.get(code as usize).map_or(0, |&end| end as usize);
        self.text.get(code.checked_sub(1).map_or(0, end_of)..end_of(code)).unwrap_or_default()
    }

    pub(crate) fn value(&self, code: u32) -> Value<'a> {
        let Some(&key) = self.keys.get(code as usize) else { return Value::Null };
        match self.kind {
            ColumnType::Text => str::from_utf8(self.bytes(code)).map_or(Value::Null, Value::Text),
            ColumnType::Json => {
                str::from_utf8(self.bytes(code)).map_or(Value::Null, |it| Value::Json(Json(it)))
            }
            ColumnType::Float => Value::Float(f64::from_bits(flip_negative(key) as u64)),
            ColumnType::Boolean => Value::Boolean(key != 0),
            ColumnType::Date => Value::Date(key as i32),
            ColumnType::Timestamp => Value::Timestamp(key),
            _ => Value::Integer(key),
        }
    }
}
