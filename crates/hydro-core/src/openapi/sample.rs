//! Makes up a value for an example. Where it can't be sure that the value fits the schema, it gives none.

use serde_json::{Map, Value, json};

use super::compose::MAX_SAFE_INTEGER;

/// The keywords that this file handles. Any other keyword might make the example invalid.
const UNDERSTOOD: [&str; 22] = [
    "type",
    "anyOf",
    "enum",
    "format",
    "minLength",
    "maxLength",
    "minimum",
    "maximum",
    "exclusiveMinimum",
    "exclusiveMaximum",
    "items",
    "minItems",
    "maxItems",
    "properties",
    "required",
    "additionalProperties",
    "title",
    "description",
    "default",
    "deprecated",
    "readOnly",
    "writeOnly",
];

/// A longer text or list makes no good example.
const MAX_LENGTH: usize = 64;

/// An object with every key that a value can be made up for. `None` if a required one is missing.
pub fn object<'a>(properties: impl Iterator<Item = (&'a String, &'a Value)>, required: &[String]) -> Option<Value> {
    let members: Map<_, _> = properties.filter_map(|(name, schema)| Some((name.clone(), value(schema)?))).collect();
    required.iter().all(|name| members.contains_key(name)).then_some(members.into())
}

pub fn value(schema: &Value) -> Option<Value> {
    if let Some(given) = schema["examples"].get(0).or(schema.get("example")).or(schema.get("const")) {
        return Some(given.clone());
    }
    if !schema.as_object()?.keys().all(|keyword| UNDERSTOOD.contains(&keyword.as_str())) {
        return None;
    }
    if let Some(first) = schema["enum"].get(0) {
        return Some(first.clone());
    }
    if let Some(choices) = schema["anyOf"].as_array() {
        return choices.iter().find_map(value);
    }
    match schema["type"].as_str().or(schema["type"][0].as_str())? {
        "boolean" => Some(schema["default"].as_bool().unwrap_or(true).into()),
        "integer" | "number" => number(schema),
        "string" => text(schema),
        "array" => Some(vec![value(&schema["items"])?; length(schema, "Items", 1)?].into()),
        "object" => {
            let required: Vec<String> = serde_json::from_value(schema["required"].clone()).unwrap_or_default();
            object(schema["properties"].as_object().into_iter().flatten(), &required)
        }
        _ => None,
    }
}

fn number(schema: &Value) -> Option<Value> {
    let within = |number: f64| {
        let holds = |keyword: &str, test: fn(&f64, &f64) -> bool| {
            schema[keyword].as_f64().is_none_or(|bound| test(&number, &bound))
        };
        holds("minimum", f64::ge)
            && holds("maximum", f64::le)
            && holds("exclusiveMinimum", f64::gt)
            && holds("exclusiveMaximum", f64::lt)
    };
    let fits = |number: &Value| (number.is_i64() || schema["type"] == "number") && number.as_f64().is_some_and(within);
    let is_meaningful = |bound: &Value| bound.as_i64().is_none_or(|bound| bound.saturating_abs() != MAX_SAFE_INTEGER);
    [json!(1), schema["minimum"].clone(), schema["maximum"].clone()].into_iter().filter(is_meaningful).find(fits)
}

fn text(schema: &Value) -> Option<Value> {
    let text = match schema["format"].as_str() {
        None => return Some("string".chars().cycle().take(length(schema, "Length", 6)?).collect::<String>().into()),
        Some("date") => "2024-01-31",
        Some("date-time") => "2024-01-31T09:30:00Z",
        Some("email") => "name@example.com",
        Some("uri") => "https://example.com",
        Some("uuid") => "123e4567-e89b-42d3-a456-426614174000",
        Some(_) => return None,
    };
    (length(schema, "Length", text.len())? == text.len()).then(|| text.into())
}

/// The allowed length that is nearest to `wanted`.
fn length(schema: &Value, unit: &str, wanted: usize) -> Option<usize> {
    let bound = |end: &str| schema[format!("{end}{unit}")].as_u64().and_then(|bound| usize::try_from(bound).ok());
    let (min, max) = (bound("min").unwrap_or(0), bound("max").unwrap_or(usize::MAX).min(MAX_LENGTH));
    (min <= max).then(|| wanted.clamp(min, max))
}
