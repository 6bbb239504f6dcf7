//! The small schemas that the others are made of.

use serde_json::{Value, json};

use crate::model::FieldKind;

/// JavaScript rounds integers that are larger than this.
pub const MAX_SAFE_INTEGER: i64 = crate::json::MAX_SAFE_INTEGER.cast_signed();

/// One value of the kind, as a URL holds it. For a list, that is one item.
pub fn schema_of(kind: Option<&FieldKind>) -> Value {
    match kind {
        None | Some(FieldKind::Text | FieldKind::Json) => json!({ "type": "string" }),
        Some(FieldKind::Integer) => json!({ "type": "integer" }),
        Some(FieldKind::BigInt) => json!({ "type": "string", "format": "int64", "pattern": "^-?[0-9]+$" }),
        Some(FieldKind::Number) => json!({ "type": "number" }),
        Some(FieldKind::Boolean) => json!({ "type": "boolean" }),
        Some(FieldKind::Day) => json!({ "type": "string", "format": "date" }),
        Some(FieldKind::DateTime | FieldKind::Date) => json!({ "type": "string", "format": "date-time" }),
        Some(FieldKind::List(item)) => schema_of(Some(item)),
    }
}

pub fn array_of(items: &Value) -> Value {
    json!({ "type": "array", "items": items })
}

pub fn or_null(schema: &Value) -> Value {
    json!({ "anyOf": [schema, { "type": "null" }] })
}

pub fn one_or_many(one: &Value) -> Value {
    json!({ "anyOf": [one, array_of(one)] })
}

/// A single choice is returned unwrapped.
pub fn any_of(choices: Vec<Value>) -> Value {
    <[Value; 1]>::try_from(choices).map_or_else(|choices| json!({ "anyOf": choices }), |[only]| only)
}

/// Limits an integer that a client sends to the safe range, at each end where the schema has no bound.
pub fn bound_integer(schema: &mut Value) {
    if schema["type"] != "integer" || schema.get("enum").or(schema.get("const")).is_some() {
        return;
    }
    let ends = [("minimum", "exclusiveMinimum", -MAX_SAFE_INTEGER), ("maximum", "exclusiveMaximum", MAX_SAFE_INTEGER)];
    for (inclusive, exclusive, bound) in ends {
        if schema.get(inclusive).or(schema.get(exclusive)).is_none() {
            schema[inclusive] = bound.into();
        }
    }
}

pub fn query_parameter(name: &str, description: &str, schema: &Value) -> Value {
    json!({ "name": name, "in": "query", "description": description, "schema": schema })
}

/// Values with commas between them.
pub fn list_parameter(name: &str, description: &str, values: Option<&[String]>) -> Value {
    let items = super::without_nulls(json!({ "type": "string", "enum": values }));
    let mut parameter = query_parameter(name, description, &json!({ "type": "array", "items": items }));
    parameter["explode"] = false.into();
    parameter
}
