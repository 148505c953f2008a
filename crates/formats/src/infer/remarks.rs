//! Notes on what a column's type does to its values.

use std::collections::HashMap;

use airship_attrs::{Column, Value};

use super::cells::Cells;
use super::context::Context;
use super::value::is_value;
use super::{epoch, number, time};
use crate::error::Quoted;
use crate::{DateOrder, Decimal};

/// Names the first two texts that became one number or time.
pub(super) fn merged(cells: &Cells, column: &Column, context: &mut Context) {
    let mut texts = HashMap::new();
    for (row, text) in cells.iter().enumerate() {
        let key = match column.get(row) {
            Value::Integer(key) | Value::Timestamp(key) => key as u64,
            Value::Float(value) if !value.is_nan() => value.to_bits(),
            Value::Null | Value::Float(_) => continue,
            _ => return,
        };
        let text = text.unwrap_or("").trim();
        let first = *texts.entry(key).or_insert(text);
        if first != text {
            let (first, text) = (Quoted(first), Quoted(text));
            let remedy = "--type COLUMN=text keeps them apart";
            return context
                .note(cells, format_args!("reads {first} and {text} as one value; {remedy}"));
        }
    }
}

/// `epoch` is the decimal places of a second that the unit has, if the times count from 1970.
pub(super) fn nanoseconds(cells: &Cells, epoch: Option<u32>, context: &mut Context) {
    let is_finer = |text: &str| match epoch {
        Some(places) => epoch::is_finer_than_micros(text, places),
        None => text.rsplit_once(['.', ',']).is_some_and(|(_, fraction)| {
            fraction.bytes().take_while(u8::is_ascii_digit).skip(6).any(|digit| digit != b'0')
        }),
    };
    if cells.values().any(is_finer) {
        context.note(cells, "has nanoseconds, and is kept to the microsecond");
    }
}

/// Names the first decimal that has more digits than its float.
pub(super) fn rounded(cells: &Cells, context: &mut Context) {
    let is_rounded = |text: &&str| {
        let digits = if text.contains('.') { text.trim_end_matches('0') } else { text };
        text.parse::<f64>().is_ok_and(|float| float.to_string() != digits.trim_end_matches('.'))
    };
    if let Some(text) = cells.values().find(is_rounded) {
        context.note(
            cells,
            format_args!("has decimals that a float rounds, such as {}", Quoted(text)),
        );
    }
}

pub(super) fn nans(cells: &Cells, column: &Column, context: &mut Context) {
    let is_nan = |&row: &usize| matches!(column.get(row), Value::Float(value) if value.is_nan());
    let count = (0..column.len()).filter(is_nan).count();
    if count > 0 {
        let effect = "which filters take as above every number; --nan null makes them null";
        context.note(cells, format_args!("has NaN in {count} of its rows, {effect}"));
    }
}

/// Says which value kept a column of numbers or dates as text.
pub(super) fn strays(cells: &Cells, context: &mut Context) {
    let tests: [fn(&str) -> bool; 5] = [
        |text| time::moment(text, DateOrder::Dmy).is_some(),
        |text| time::moment(text, DateOrder::Mdy).is_some(),
        |text| number::float(text, Decimal::Point).is_some(),
        |text| number::float(text, Decimal::Comma).is_some(),
        is_value,
    ];
    // JSON's strings can only be dates.
    let tests = &tests[..if cells.has_strings { 2 } else { 5 }];
    let sample = || cells.values().take(100);
    let stray = tests
        .iter()
        .filter(|fits| 2 * sample().filter(|text| fits(text)).count() >= sample().count())
        .map(|fits| cells.values().enumerate().find(|(_, text)| !fits(text)))
        .take(2)
        // The reading that holds out longest shows the value at fault.
        .max_by_key(|stray| stray.map_or(usize::MAX, |(at, _)| at));
    if let Some((_, stray)) = stray.flatten() {
        context.note(cells, format_args!("is text because of {}", Quoted(stray)));
    }
}
