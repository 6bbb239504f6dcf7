//! A filter's value in the column's own type, so that it compares as the column sorts, and the column's index is used.
//! A cast that fails is an error of the whole statement, so each value is checked here first.

use std::net::IpAddr;

use hydro_core::filter::time::{DAY, day_text, instant, instant_text};
use hydro_core::model::FieldKind;
use serde_json::Value;

use crate::catalog;
use crate::column::Column;
use crate::storage::Storage;

/// The type to cast to, and the value to bind. None if the column's type has no such value.
pub fn operand<'a>(column: &'a Column, value: &Value) -> Option<(&'a str, Value)> {
    let found = column.found.as_ref()?;
    let own = found.type_name.as_str();
    let name = match (column.storage, value) {
        (Storage::Text, _) | (Storage::Boolean | Storage::Integer, Value::Bool(_)) => own,
        (Storage::Integer, Value::Number(number)) if number.is_i64() => "bigint",
        (Storage::Real, Value::Number(number)) => real_type(own, number.as_f64()?),
        (_, Value::Number(_)) => "numeric",
        (storage, Value::String(text)) => match storage {
            Storage::Integer if text.parse::<i64>().is_ok() => "bigint",
            Storage::Integer | Storage::Decimal if is_decimal(text) => "numeric",
            Storage::Real => real_type(
                own,
                text.parse()
                    .ok()
                    .filter(|number: &f64| is_decimal(text) && (number.is_normal() || !text.contains(['e', 'E'])))?,
            ),
            Storage::Uuid if is_uuid(text) => own,
            Storage::Day | Storage::Timestamp | Storage::ZonedTimestamp
                if matches!(&**text, "infinity" | "-infinity") =>
            {
                own
            }
            Storage::Day => return Some((own, day_text(instant(text).filter(|at| at % DAY == 0)?).into())),
            Storage::Timestamp | Storage::ZonedTimestamp => return Some((own, exact_instant(text)?.into())),
            Storage::Other if found.choices.contains(text) || (own == "inet" && is_address(text)) => own,
            _ => return None,
        },
        _ => return None,
    };
    Some((name, value.clone()))
}

/// hydro can't check a value of just any type, so such a column is filtered and sorted as its text.
pub fn is_compared_as_text(column: &Column) -> bool {
    let is_known = |found: &catalog::Column| !found.choices.is_empty() || found.type_name == "inet";
    match &column.found {
        Some(found) => matches!(column.storage, Storage::Other | Storage::Json | Storage::Array) && !is_known(found),
        None => *column.kind() == FieldKind::Text,
    }
}

/// A UUID, a day and a time sort as their text does, so the start of one, such as `2024-03`, marks a place in the order.
pub fn sorts_as_its_text(column: &Column) -> bool {
    matches!(column.storage, Storage::Uuid | Storage::Day) || column.storage.is_timestamp()
}

fn real_type(own: &str, number: f64) -> &str {
    let fits_real = (f64::from(f32::MIN_POSITIVE)..f64::from(f32::MAX)).contains(&number.abs());
    if own == "real" && fits_real { own } else { "float8" }
}

/// In UTC, with the microseconds that the engine's instants lack.
fn exact_instant(text: &str) -> Option<String> {
    let fraction = text.split_once('.').map_or("", |(_, rest)| rest);
    let finer: String = fraction.chars().take_while(char::is_ascii_digit).skip(3).take(3).collect();
    Some(instant_text(instant(text)?).replace('Z', &format!("{finer}Z")))
}

fn is_decimal(text: &str) -> bool {
    let is_digits =
        |digits: &str, most: usize| digits.len() <= most && digits.bytes().all(|byte| byte.is_ascii_digit());
    let unsigned = |text: &'_ str| text.strip_prefix(['-', '+']).unwrap_or(text).to_owned();
    let (number, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let (number, exponent) = (unsigned(number), unsigned(exponent));
    let (whole, fraction) = number.split_once('.').unwrap_or((&number, ""));
    whole.len() + fraction.len() > 0
        && is_digits(whole, 200)
        && is_digits(fraction, 200)
        && !exponent.is_empty()
        && is_digits(&exponent, 2)
}

fn is_uuid(text: &str) -> bool {
    let fits =
        |(at, byte): (usize, u8)| if matches!(at, 8 | 13 | 18 | 23) { byte == b'-' } else { byte.is_ascii_hexdigit() };
    text.len() == 36 && text.bytes().enumerate().all(fits)
}

fn is_address(text: &str) -> bool {
    let (address, mask) = text.split_once('/').unwrap_or((text, "0"));
    let bits = address.parse::<IpAddr>().map(|address| if address.is_ipv4() { 32 } else { 128 });
    bits.is_ok_and(|bits| mask.parse::<u8>().is_ok_and(|length| length <= bits && length.to_string() == mask))
}
