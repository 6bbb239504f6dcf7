//! Values that PostgreSQL derives from a column: keys inside JSON, folded text, and the parts of aggregates.

use hydro_core::model::FieldKind;
use hydro_core::query::Period;

use crate::column::Column;
use crate::storage::Storage;

pub fn json_at(document: &str, keys: &[String]) -> String {
    keys.iter().fold(format!("CAST({document} AS jsonb)"), |json, key| format!("{json} -> '{key}'"))
}

/// A cast that fails is an error of the whole statement, so each value is checked first.
pub fn json_value(json: &str, kind: &FieldKind) -> String {
    let text = format!("({json} #>> '{{}}')");
    let is_a = |name: &str| format!("jsonb_typeof({json}) = '{name}'");
    let (condition, value) = match kind {
        FieldKind::List(_) | FieldKind::Json => return format!("nullif({json}, 'null')"),
        FieldKind::Integer | FieldKind::Number => (is_a("number"), format!("CAST({text} AS numeric)")),
        FieldKind::BigInt => (format!("{text} ~ '^-?[0-9]+$'"), format!("CAST({text} AS numeric)")),
        FieldKind::Boolean => (is_a("boolean"), format!("CAST({text} AS boolean)")),
        FieldKind::Text => (is_a("string"), format!("{text} COLLATE \"C\"")),
        _ => (format!("{text} ~ '^[0-9]{{4}}-[01][0-9]-[0-3][0-9]'"), format!("{text} COLLATE \"C\"")),
    };
    format!("(CASE WHEN {condition} THEN {value} END)")
}

pub fn json_value_type(kind: &FieldKind) -> &'static str {
    match kind {
        FieldKind::List(_) | FieldKind::Json => "jsonb",
        FieldKind::Integer | FieldKind::Number | FieldKind::BigInt => "numeric",
        FieldKind::Boolean => "boolean",
        _ => "text",
    }
}

/// The same steps as `module/store/sqlite/fold.ts`. ICU's root locale makes `lower` the same on every server.
pub fn fold(text: &str) -> String {
    let text = format!("(CAST({text} AS text) COLLATE \"C\")");
    let unaccented = format!("regexp_replace(normalize({text}, NFD), E'[\\u0300-\\u036f]', '', 'g')");
    let lowered = format!("(lower({unaccented} COLLATE \"und-x-icu\") COLLATE \"C\")");
    let pairs = [("ß", "ss"), ("æ", "ae"), ("œ", "oe")];
    let letters = format!("translate({lowered}, 'øłđðħıς', 'olddhiσ')");
    let folded = pairs.iter().fold(letters, |sql, (letter, pair)| format!("replace({sql}, '{letter}', '{pair}')"));
    format!("(CASE WHEN length({text}) < octet_length({text}) THEN {folded} ELSE lower({text}) END)")
}

pub fn extreme(function: &str, column: &Column, comparable: &str) -> (String, Option<&'static str>) {
    if let Some(found) = column.found.as_ref().filter(|found| !found.choices.is_empty()) {
        // An enum has an order of its own. The cast is for a domain over one, which has no `min` or `max`.
        return (format!("{function}(CAST({comparable} AS {}))", found.type_name), None);
    }
    match (column.kind(), column.storage) {
        (FieldKind::Date | FieldKind::DateTime, Storage::Text) => {
            (format!("{function}({comparable})"), Some("timestamp without time zone"))
        }
        // These types may have no `min` or `max`.
        (_, Storage::Uuid | Storage::Other) => {
            (format!("{function}(CAST({comparable} AS text) COLLATE \"C\")"), Some("text"))
        }
        _ => (format!("{function}({comparable})"), None),
    }
}

pub fn period(column: &Column, alias: &str, period: Period) -> (String, String) {
    let (unit, format) = match period {
        Period::Year => ("year", "YYYY"),
        Period::Month => ("month", "YYYY-MM"),
        Period::Day => ("day", "YYYY-MM-DD"),
    };
    let time = column.comparable(alias);
    let start = match column.storage {
        Storage::ZonedTimestamp => format!("date_trunc('{unit}', {time} AT TIME ZONE 'UTC')"),
        _ => format!("date_trunc('{unit}', CAST({time} AS timestamp))"),
    };
    let text = format!("to_char({start}, '{format}') COLLATE \"C\"");
    (start, text)
}
