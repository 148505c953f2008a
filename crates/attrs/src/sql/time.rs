//! Dates and times as people write them in a filter.

use jiff::civil::{Date, Time};
use jiff::fmt::temporal::Pieces;

use crate::value::{EPOCH, MICROS_PER_DAY};

const MICROS_PER_SECOND: i64 = 1_000_000;

/// The day as written, and the instant in microseconds, both from 1970.
pub(super) fn day_and_instant(text: &str) -> Option<(i64, i64)> {
    let text = text.trim();
    let (date, micros) = iso(text).or_else(|| loose(text))?;
    let days = date.duration_since(EPOCH.date()).as_hours() / 24;
    Some((days, days * MICROS_PER_DAY + micros))
}

/// A date, and the microseconds from its midnight in UTC.
fn iso(text: &str) -> Option<(Date, i64)> {
    let pieces = Pieces::parse(text).ok().filter(|it| it.time_zone_annotation().is_none())?;
    let clock = pieces.time().map_or(0, |time| time.duration_since(Time::midnight()).as_micros());
    let offset = pieces.to_numeric_offset().map_or(0, |offset| offset.seconds());
    Some((pieces.date(), clock as i64 - i64::from(offset) * MICROS_PER_SECOND))
}

/// Like `iso`, but with slashes, fields of one digit, spare spaces, 24:00 or the word UTC.
fn loose(text: &str) -> Option<(Date, i64)> {
    let (date, rest) = text.split_once([' ', 'T']).unwrap_or((text, "0:0"));
    // The year needs all four digits, or 1-2-3 would be a date.
    let format = match date.as_bytes() {
        [b'0'..=b'9', _, _, b'0'..=b'9', b'-', ..] => "%Y-%m-%d",
        [b'0'..=b'9', _, _, b'0'..=b'9', b'/', ..] => "%Y/%m/%d",
        _ => return None,
    };
    let rest = rest.trim_start();
    let zone = rest.trim_start_matches(|c| matches!(c, '0'..='9' | ':' | '.'));
    let micros = clock(&rest[..rest.len() - zone.len()])? - offset(zone.trim_start())?;
    Some((Date::strptime(format, date).ok()?, micros))
}

fn clock(text: &str) -> Option<i64> {
    let (hours, rest) = text.split_once(':')?;
    let (minutes, seconds) = rest.split_once(':').unwrap_or((rest, "0"));
    let (seconds, fraction) = seconds.split_once('.').unwrap_or((seconds, ""));
    if !fraction.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    let fraction: i64 = format!("{fraction:0<6.6}").parse().ok()?;
    let seconds = field(hours, 24)? * 3600 + field(minutes, 59)? * 60 + field(seconds, 59)?;
    Some(seconds * MICROS_PER_SECOND + fraction).filter(|&micros| micros <= MICROS_PER_DAY)
}

/// How many microseconds a zone is ahead of UTC.
fn offset(zone: &str) -> Option<i64> {
    if ["", "z", "utc", "gmt"].iter().any(|name| zone.eq_ignore_ascii_case(name)) {
        return Some(0);
    }
    let (sign, digits) = match zone.split_at_checked(1)? {
        ("+", digits) => (1, digits),
        ("-", digits) => (-1, digits),
        _ => return None,
    };
    let (hours, minutes) = match digits.len() {
        1 | 2 => (digits, "0"),
        _ => digits.split_once(':').or(digits.split_at_checked(2)).filter(|it| it.1.len() == 2)?,
    };
    Some(sign * (field(hours, 23)? * 60 + field(minutes, 59)?) * 60 * MICROS_PER_SECOND)
}

/// One or two digits.
fn field(digits: &str, most: i64) -> Option<i64> {
    let plain = digits.len() <= 2 && digits.bytes().all(|byte| byte.is_ascii_digit());
    digits.parse().ok().filter(|&value| plain && value <= most)
}
