//! Writes Arrow's values as text, so that `--type` and the notes work as for any other file.

use std::borrow::Cow;
use std::cell::Cell;

use airship_attrs::{ColumnType, Value};
use arrow_array::Array;
use arrow_array::cast::AsArray;
use arrow_array::types::*;
use arrow_schema::{DataType, TimeUnit};

use super::leaf::{element_type, elements, span};
use crate::infer::spell_f32;

const MILLIS_A_DAY: i64 = 86_400_000;
pub(super) const UUID_BYTES: i32 = 16;

/// Gives a row's text, or `None` for null.
pub(super) type Speller<'a> = Box<dyn Fn(usize) -> Option<Cow<'a, str>> + 'a>;

/// The type that filters see, if they can use the column.
pub(super) fn column_type(data_type: &DataType) -> Option<ColumnType> {
    use DataType::*;
    Some(match data_type {
        _ if data_type.is_integer() => ColumnType::Integer,
        _ if data_type.is_numeric() => ColumnType::Float,
        Boolean => ColumnType::Boolean,
        Null | Utf8 | LargeUtf8 | Utf8View | FixedSizeBinary(UUID_BYTES) => ColumnType::Text,
        Date32 | Date64 => ColumnType::Date,
        Timestamp(..) => ColumnType::Timestamp,
        Dictionary(_, values) => column_type(values)?,
        _ => match column_type(element_type(data_type)?)? {
            ColumnType::Integer => ColumnType::IntegerList,
            ColumnType::Text => ColumnType::TextList,
            _ => return None,
        },
    })
}

/// Whether values may be too long for 64 bits, so that they have to choose the type.
pub(super) fn is_wide(data_type: &DataType) -> bool {
    use DataType::*;
    match data_type {
        Dictionary(_, values) => is_wide(values),
        UInt64 | Decimal32(..) | Decimal64(..) | Decimal128(..) | Decimal256(..) => true,
        _ => element_type(data_type).is_some_and(is_wide),
    }
}

/// For an array that has a [`column_type`]. Sets `rounded` when it drops nanoseconds.
pub(super) fn speller<'a>(array: &'a dyn Array, rounded: &'a Cell<bool>) -> Speller<'a> {
    use DataType::*;
    match *array.data_type() {
        Int8 => each::<Int8Type, _>(array, |value| value),
        Int16 => each::<Int16Type, _>(array, |value| value),
        Int32 => each::<Int32Type, _>(array, |value| value),
        Int64 => each::<Int64Type, _>(array, |value| value),
        UInt8 => each::<UInt8Type, _>(array, |value| value),
        UInt16 => each::<UInt16Type, _>(array, |value| value),
        UInt32 => each::<UInt32Type, _>(array, |value| value),
        UInt64 => each::<UInt64Type, _>(array, |value| value),
        Float16 => each::<Float16Type, _>(array, |value| spell_f32(value.to_f32())),
        Float32 => each::<Float32Type, _>(array, spell_f32),
        Float64 => each::<Float64Type, _>(array, |value| value),
        Decimal32(..) => decimals::<Decimal32Type>(array),
        Decimal64(..) => decimals::<Decimal64Type>(array),
        Decimal128(..) => decimals::<Decimal128Type>(array),
        Decimal256(..) => decimals::<Decimal256Type>(array),
        Boolean => valid(array, |row| array.as_boolean().value(row).to_string().into()),
        Utf8 => valid(array, |row| array.as_string::<i32>().value(row).into()),
        LargeUtf8 => valid(array, |row| array.as_string::<i64>().value(row).into()),
        Utf8View => valid(array, |row| array.as_string_view().value(row).into()),
        Date32 => each::<Date32Type, _>(array, Value::Date),
        // One that has a time of day is then refused as a date.
        Date64 => each::<Date64Type, _>(array, |millis| match millis % MILLIS_A_DAY {
            0 => Value::Date((millis / MILLIS_A_DAY).try_into().unwrap_or(i32::MAX)),
            _ => Value::Timestamp(millis.saturating_mul(1000)),
        }),
        FixedSizeBinary(UUID_BYTES) => {
            valid(array, |row| uuid(array.as_fixed_size_binary().value(row)).into())
        }
        // Arrow counts from the epoch in UTC, whatever the zone.
        Timestamp(TimeUnit::Second, _) => times::<TimestampSecondType>(array, 1_000_000),
        Timestamp(TimeUnit::Millisecond, _) => times::<TimestampMillisecondType>(array, 1000),
        Timestamp(TimeUnit::Microsecond, _) => times::<TimestampMicrosecondType>(array, 1),
        Timestamp(TimeUnit::Nanosecond, _) => each::<TimestampNanosecondType, _>(array, |nanos| {
            rounded.set(rounded.get() || nanos % 1000 != 0);
            Value::Timestamp(nanos.div_euclid(1000))
        }),
        Dictionary(..) if !array.as_any_dictionary().values().is_empty() => {
            let dictionary = array.as_any_dictionary();
            let (keys, values) =
                (dictionary.normalized_keys(), speller(dictionary.values(), rounded));
            Box::new(move |row| values(keys[row]).filter(|_| array.is_valid(row)))
        }
        List(_) | LargeList(_) | FixedSizeList(..) => lists(array, rounded),
        _ => Box::new(|_| None),
    }
}

fn valid<'a>(array: &'a dyn Array, spell: impl Fn(usize) -> Cow<'a, str> + 'a) -> Speller<'a> {
    Box::new(move |row| array.is_valid(row).then(|| spell(row)))
}

fn each<'a, T: ArrowPrimitiveType, S: ToString>(
    array: &'a dyn Array,
    shown: impl Fn(T::Native) -> S + 'a,
) -> Speller<'a> {
    let values = array.as_primitive::<T>();
    valid(array, move |row| shown(values.value(row)).to_string().into())
}

fn uuid(bytes: &[u8]) -> String {
    let mut text: String = bytes.iter().map(|byte| format!("{byte:02x}")).collect();
    [8, 13, 18, 23].into_iter().for_each(|at| text.insert(at, '-'));
    text
}

fn decimals<T: DecimalType>(array: &dyn Array) -> Speller<'_> {
    valid(array, |row| array.as_primitive::<T>().value_as_string(row).into())
}

fn times<T: ArrowTimestampType>(array: &dyn Array, micros_each: i64) -> Speller<'_> {
    each::<T, _>(array, move |time| Value::Timestamp(time.saturating_mul(micros_each)))
}

/// As JSON.
fn lists<'a>(array: &'a dyn Array, rounded: &'a Cell<bool>) -> Speller<'a> {
    let is_text = column_type(array.data_type()) == Some(ColumnType::TextList);
    let element = speller(elements(array), rounded);
    let item = move |at| match element(at) {
        Some(text) if is_text => serde_json::Value::from(text).to_string(),
        Some(number) => number.into_owned(),
        None => "null".to_owned(),
    };
    valid(array, move |row| {
        format!("[{}]", span(array, row).map(&item).collect::<Vec<_>>().join(",")).into()
    })
}
