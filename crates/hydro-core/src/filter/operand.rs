//! Converts the values in a filter to the type of their field.

use serde_json::{Number, Value};

use super::time;
use crate::json::MAX_SAFE_INTEGER;
use crate::model::FieldKind;

/// Reads one piece of URL text as a value of that kind. A time becomes UTC, to the millisecond.
pub fn typed(kind: &FieldKind, text: &str) -> Option<Value> {
    match kind {
        FieldKind::Text | FieldKind::Json => Some(text.into()),
        FieldKind::Integer => {
            text.parse().ok().filter(|whole: &i64| whole.unsigned_abs() <= MAX_SAFE_INTEGER).map(Value::from)
        }
        FieldKind::BigInt => {
            typed(&FieldKind::Integer, text).or_else(|| Some(text.parse::<i128>().ok()?.to_string().into()))
        }
        FieldKind::Number => {
            typed(&FieldKind::Integer, text).or_else(|| Number::from_f64(text.parse().ok()?).map(Value::Number))
        }
        FieldKind::Boolean => match text.to_ascii_lowercase().as_str() {
            "true" | "1" => Some(true.into()),
            "false" | "0" => Some(false.into()),
            _ => None,
        },
        // A `Date` at midnight in UTC stands for its day.
        FieldKind::Day => {
            time::instant(text).filter(|instant| instant % time::DAY == 0).map(|day| time::day_text(day).into())
        }
        FieldKind::DateTime | FieldKind::Date => time::instant(text).map(|instant| time::instant_text(instant).into()),
        // The items of a list are compared as they were written.
        FieldKind::List(item) if **item == FieldKind::DateTime => Some(text.into()),
        FieldKind::List(item) => typed(item, text),
    }
}

/// Reads a string, a number or a boolean as a value of that kind.
pub fn scalar(kind: &FieldKind, value: &Value) -> Option<Value> {
    match (kind, value) {
        (_, Value::Null | Value::Array(_) | Value::Object(_)) => None,
        (_, Value::String(text)) => typed(kind, text),
        (FieldKind::Json, _) => Some(value.clone()),
        (FieldKind::Integer, _) if value.as_u64().is_some_and(|whole| whole <= MAX_SAFE_INTEGER) => Some(value.clone()),
        (FieldKind::List(item), _) => scalar(item, value),
        // JavaScript has rounded it already.
        (FieldKind::BigInt, Value::Number(_)) => scalar(&FieldKind::Integer, value),
        (_, Value::Number(number)) if number.is_f64() => typed(kind, &number.as_f64()?.to_string()),
        _ => typed(kind, &value.to_string()),
    }
}

/// What a value of that kind looks like, for a message.
pub fn expectation(kind: &FieldKind) -> &'static str {
    match kind {
        FieldKind::Text => "text",
        FieldKind::Integer => "a whole number between -(2^53 - 1) and 2^53 - 1",
        FieldKind::BigInt => "a whole number, as text if it is beyond 2^53",
        FieldKind::Number => "a number",
        FieldKind::Boolean => "true or false",
        FieldKind::Day => "a day such as 2024-01-31",
        FieldKind::DateTime | FieldKind::Date => "a time such as 2024-01-31T09:30:00Z",
        FieldKind::List(item) => expectation(item),
        FieldKind::Json => "text, a number or a boolean",
    }
}

/// The items of a list. Any other value is a list of one.
pub fn items(value: &Value) -> &[Value] {
    value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice)
}
