//! Instants and periods. An instant is a count of milliseconds since 1970, and text without an offset is in UTC.

use std::ops::{Range, RangeInclusive};

use jiff::civil::{Date, ISOWeekDate, Weekday, date};
use jiff::{SignedDuration, ToSpan};

pub type Instant = i64;

const SECOND: i64 = 1000;
const MINUTE: i64 = 60 * SECOND;
const HOUR: i64 = 60 * MINUTE;
pub const DAY: i64 = 24 * HOUR;
const EPOCH: Date = date(1970, 1, 1);

/// The years 1 to 9999, which both databases can hold.
pub const CALENDAR: RangeInclusive<Instant> = -62_135_596_800_000..=253_402_300_799_999;

/// Reads a day, or a day and a time. Digits beyond the millisecond are dropped.
pub fn instant(text: &str) -> Option<Instant> {
    let (local, offset) = split_offset(text);
    Some(day_or_time(local)?.start - offset).filter(|instant| CALENDAR.contains(instant))
}

/// Reads a whole year, quarter, month, ISO week, day, hour, minute or second. A time that ends in `Z` is an instant.
pub fn period(text: &str) -> Option<Range<Instant>> {
    let (local, offset) = split_offset(text);
    let Range { start, end } = day_or_time(local).or_else(|| calendar_period(local))?;
    let end = if text.ends_with('Z') && local.len() > 10 { start + 1 } else { end };
    Some(start - offset..end - offset)
}

/// As `2024-01-31T09:30:00.000Z`. The instant must be in [`CALENDAR`].
pub fn instant_text(instant: Instant) -> String {
    format!("{:.3}Z", EPOCH.at(0, 0, 0, 0) + SignedDuration::from_millis(instant))
}

/// As `2024-01-31`. The instant must be in [`CALENDAR`].
pub fn day_text(instant: Instant) -> String {
    (EPOCH + instant.div_euclid(DAY).days()).to_string()
}

/// The text before its `Z` or `+02:00`, and that offset. A space is a `+` that a URL didn't escape.
pub fn split_offset(text: &str) -> (&str, i64) {
    let offset = || {
        let (local, zone) = text.split_at_checked(text.len().checked_sub(6)?)?;
        let sign = match zone.as_bytes() {
            // After a bare day, a space leads to the time.
            [b' ', ..] if local.len() == 10 => return None,
            [b'+' | b' ', _, _, b':', ..] => 1,
            [b'-', _, _, b':', ..] => -1,
            _ => return None,
        };
        Some((local, sign * (digits(zone, 1..3, 23)? * HOUR + digits(zone, 4..6, 59)? * MINUTE)))
    };
    offset().unwrap_or_else(|| (text.strip_suffix('Z').unwrap_or(text), 0))
}

/// A day, or as much of a time as follows it.
fn day_or_time(text: &str) -> Option<Range<Instant>> {
    let (day, mut rest) = text.split_at_checked(10)?;
    if !matches!(day.as_bytes(), [_, _, _, _, b'-', _, _, b'-', _, _]) {
        return None;
    }
    let day = Date::new(digits(day, 0..4, 9999)?, digits(day, 5..7, 12)?, digits(day, 8..10, 31)?).ok()?;
    let (mut start, mut length) = (midnight(day), DAY);
    for (marks, unit, max) in [(['T', ' '], HOUR, 23), ([':'; 2], MINUTE, 59), ([':'; 2], SECOND, 59)] {
        let Some(part) = rest.strip_prefix(marks) else { break };
        (start, length, rest) = (start + digits(part, 0..2, max)? * unit, unit, &part[2..]);
    }
    if let Some(fraction) = rest.strip_prefix('.').filter(|fraction| length == SECOND && is_digits(fraction)) {
        (start, length, rest) = (start + digits(&format!("{fraction:0<3}"), 0..3, 999)?, 1, "");
    }
    rest.is_empty().then_some(start..start + length)
}

/// A year, a quarter, a month or a week.
fn calendar_period(text: &str) -> Option<Range<Instant>> {
    let year = digits(text, 0..4, 9999)?;
    let months = |first: i8, count: i8| {
        let last = Date::new(year, first + count - 1, 1).ok()?.last_of_month();
        Some(midnight(Date::new(year, first, 1).ok()?)..midnight(last) + DAY)
    };
    match &text.as_bytes()[4..] {
        [] => months(1, 12),
        [b'Q', _] => months(digits(text, 5..6, 4)? * 3 - 2, 3),
        [b'-', _, _] => months(digits(text, 5..7, 12)?, 1),
        [b'W' | b'w', _, _] => {
            let monday = midnight(ISOWeekDate::new(year, digits(text, 5..7, 53)?, Weekday::Monday).ok()?.date());
            Some(monday..monday + 7 * DAY)
        }
        _ => None,
    }
}

fn midnight(day: Date) -> Instant {
    day.duration_since(EPOCH).as_secs() * SECOND
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

fn digits<T: std::str::FromStr + PartialOrd + Copy>(text: &str, at: Range<usize>, max: T) -> Option<T> {
    text.get(at).filter(|part| is_digits(part))?.parse().ok().filter(|number| *number <= max)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_period_is_as_long_as_its_last_part() {
        for (text, start, end) in [
            ("2024", "2024-01-01", "2025-01-01"),
            ("2024Q4", "2024-10-01", "2025-01-01"),
            ("2024-02", "2024-02-01", "2024-03-01"),
            ("2025W01", "2024-12-30", "2025-01-06"),
            ("2024-02-29+08:00", "2024-02-28T16:00", "2024-02-29T16:00"),
            ("2024-02-29 10:30", "2024-02-29T10:30", "2024-02-29T10:31"),
            ("2024-02-29T10 02:00", "2024-02-29T08:00", "2024-02-29T09:00"),
            ("2024-02-29T10:30:00Z", "2024-02-29T10:30", "2024-02-29T10:30:00.001"),
        ] {
            assert_eq!(period(text), Some(instant(start).unwrap()..instant(end).unwrap()), "{text}");
        }
    }

    #[test]
    fn what_is_no_date_is_refused() {
        for text in
            ["", "24", "2023-02-29", "2024Q0", "2024-13", "2024W53", "2024-01-01T24", "2024-01-01T1", "２０２４"]
        {
            assert_eq!(period(text), None, "{text}");
        }
    }

    #[test]
    fn the_calendar_is_written_to_its_ends() {
        assert_eq!(instant_text(*CALENDAR.start()), "0001-01-01T00:00:00.000Z");
        assert_eq!(instant_text(*CALENDAR.end()), "9999-12-31T23:59:59.999Z");
        assert_eq!(day_text(-1), "1969-12-31");
    }
}
