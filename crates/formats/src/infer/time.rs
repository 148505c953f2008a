//! Dates and times as people write them.

use jiff::civil::{Date, Time};

use crate::DateOrder;

pub(super) const MICROS_A_DAY: i64 = 86_400_000_000;

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];

/// A date, perhaps with a time.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Moment {
    /// Since 1970-01-01 00:00 UTC.
    pub(super) micros: i64,
    pub(super) has_time: bool,
    /// Whether the year had two digits, which are read as 1969 to 2068.
    pub(super) short_year: bool,
}

pub(super) fn moment(text: &str, order: DateOrder) -> Option<Moment> {
    if !matches!(text.len(), 6..=64) {
        return None;
    }
    let (date, time) = match text.find(':') {
        Some(colon) => {
            let date = text[..colon].trim_end_matches(|c: char| c.is_ascii_digit());
            (date.strip_suffix([' ', 'T', 't'])?.trim_end_matches(','), Some(&text[date.len()..]))
        }
        None => (text, None),
    };
    let (date, short_year) = parse_date(date, order)?;
    let days = date.duration_since(Date::constant(1970, 1, 1)).as_hours() / 24;
    let micros = days * MICROS_A_DAY + time.map_or(Some(0), parse_time)?;
    Some(Moment { micros, has_time: time.is_some(), short_year })
}

fn parse_date(text: &str, order: DateOrder) -> Option<(Date, bool)> {
    let mut parts = text.split(['-', '/', '.', ' ', ',']).filter(|part| !part.is_empty());
    let (a, b, c) = (parts.next()?, parts.next()?, parts.next()?);
    let is_named = month_named(a).or(month_named(b)).is_some();
    // Without a month's name, one mark must part all three, which keeps out lists and ranges.
    let mark = ['-', '/', '.'].into_iter().find(|&mark| text.matches(mark).count() == 2);
    if parts.next().is_some() || text.starts_with('-') || !(is_named || mark.is_some()) {
        return None;
    }
    let (year, month, day) = match order {
        _ if month_named(a).is_some() => (c, a, b),
        _ if a.len() == 4 && digits(a).is_some() => (a, b, c),
        // Dates with dots put the day first everywhere.
        DateOrder::Mdy if !is_named && mark != Some('.') => (c, a, b),
        _ => (c, b, a),
    };
    // 1.2.10 is a version, but 01.02.10 may be a date.
    let is_version = !is_named && mark == Some('.') && text.len() < 8;
    let number = match (year.len(), digits(year)?) {
        (4, year) => year,
        (2, year) if !is_version => year + if year < 69 { 2000 } else { 1900 },
        _ => return None,
    };
    let day = ["st", "nd", "rd", "th"].iter().find_map(|end| day.strip_suffix(end)).unwrap_or(day);
    let month = month_named(month).or_else(|| small(month))?;
    Some((Date::new(number as i16, month, small(day)?).ok()?, year.len() == 2))
}

fn month_named(text: &str) -> Option<i8> {
    let is_start =
        |name: &&str| name.get(..text.len()).is_some_and(|s| s.eq_ignore_ascii_case(text));
    MONTHS.iter().position(is_start).filter(|_| text.len() >= 3).map(|at| at as i8 + 1)
}

/// Microseconds from midnight UTC, for a time such as `1:05 PM` or `13:05:09.25+02:00`.
fn parse_time(text: &str) -> Option<i64> {
    let end = text.find(|c: char| !c.is_ascii_digit() && !":.,".contains(c)).unwrap_or(text.len());
    let (clock, rest) = text.split_at(end);
    let (clock, fraction) = clock.split_once(['.', ',']).unwrap_or((clock, "0"));
    let mut parts = clock.splitn(3, ':').map(small);
    let (mut hour, minute, second) =
        (parts.next()??, parts.next()??, parts.next().unwrap_or(Some(0))?);
    let rest = rest.trim().to_ascii_lowercase();
    let mut zone = rest.as_str();
    if let Some((half @ ("am" | "pm"), after)) = rest.split_at_checked(2) {
        hour = Some(hour).filter(|hour| (1..=12).contains(hour))? % 12;
        hour += if half == "pm" { 12 } else { 0 };
        zone = after.trim();
    }
    digits(fraction.get(..fraction.len().min(9))?)?;
    let nanos = digits(&format!("{fraction:0<9}")[..9])?;
    let time = Time::new(hour, minute, second, nanos as i32).ok()?;
    Some(
        time.duration_since(Time::midnight()).as_micros() as i64
            - offset_minutes(zone)? * 60_000_000,
    )
}

fn offset_minutes(zone: &str) -> Option<i64> {
    let zone = zone.strip_prefix("utc").or(zone.strip_prefix("gmt")).unwrap_or(zone);
    if matches!(zone, "" | "z") {
        return Some(0);
    }
    let clock = zone.strip_prefix(['+', '-'])?;
    let (hours, minutes) = match clock.split_once(':') {
        Some(parts) => parts,
        None if clock.len() == 4 => clock.split_at_checked(2)?,
        None => (clock, "0"),
    };
    let (hours, minutes) = (small(hours).filter(|&h| h < 24)?, small(minutes).filter(|&m| m < 60)?);
    Some((i64::from(hours) * 60 + i64::from(minutes)) * if zone.starts_with('-') { -1 } else { 1 })
}

fn digits(text: &str) -> Option<u32> {
    text.parse().ok().filter(|_| !text.starts_with('+'))
}

fn small(text: &str) -> Option<i8> {
    digits(text).filter(|_| text.len() <= 2).map(|value| value as i8)
}
