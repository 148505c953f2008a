//! Times as counts from 1970, whose unit shows in their size.

use super::cells::Cells;

/// The name of each unit, and its decimal places of a second.
const UNITS: [(&str, u32); 4] =
    [("seconds", 0), ("milliseconds", 3), ("microseconds", 6), ("nanoseconds", 9)];

/// The unit that puts a column's latest time between 1973 and 2286. At most one does.
pub(super) fn unit(cells: &Cells) -> Option<(&'static str, u32)> {
    let mut largest = 0;
    for text in cells.values().filter(|text| !super::words::is_nan(text)) {
        largest = billionths(text)?.abs().max(largest);
    }
    let digits = (largest / 1_000_000_000).checked_ilog10()?;
    UNITS.into_iter().find(|(_, places)| (8 + places..10 + places).contains(&digits))
}

pub(super) fn micros(text: &str, places: u32) -> Option<i64> {
    billionths(text)?.div_euclid(10_i128.pow(3 + places)).try_into().ok()
}

pub(super) fn is_finer_than_micros(text: &str, places: u32) -> bool {
    billionths(text).is_some_and(|time| time % 10_i128.pow(3 + places) != 0)
}

/// Exact, which a float would not be.
fn billionths(text: &str) -> Option<i128> {
    let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
    whole.parse::<i64>().ok()?;
    format!("{whole}{fraction:0<9.9}").parse().ok()
}
