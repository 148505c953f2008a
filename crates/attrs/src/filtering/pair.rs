//! Compares two columns, a row at a time.

use crate::Value;
use crate::dictionary::float_key;
use crate::sql::{Case, Pair};
use crate::value::MICROS_PER_DAY;

impl Pair<'_> {
    #[inline(never)]
    pub(super) fn matches(&self, position: u32) -> bool {
        let (left, right) = (self.left.value(position), self.right.value(position));
        let as_floats = matches!(left, Value::Float(_)) || matches!(right, Value::Float(_));
        let order = match (left, right) {
            (Value::Text(left), Value::Text(right)) => Some(match self.cases {
                [Case::Unchanged, Case::Unchanged] => left.cmp(right),
                [a, b] => a.chars(left).cmp(b.chars(right)),
            }),
            _ => key(left, as_floats).zip(key(right, as_floats)).map(|(a, b)| a.cmp(&b)),
        };
        order.map_or(self.if_null, |order| self.accepts[(order as isize + 1) as usize])
    }
}

fn key(value: Value<'_>, as_float: bool) -> Option<i128> {
    Some(match value {
        Value::Float(value) => float_key(value).into(),
        Value::Integer(value) if as_float => float_key(value as f64).into(),
        Value::Integer(value) | Value::Timestamp(value) => value.into(),
        Value::Date(days) => i128::from(days) * i128::from(MICROS_PER_DAY),
        Value::Boolean(value) => value.into(),
        _ => return None,
    })
}
