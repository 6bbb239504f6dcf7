//! Walks over the subschemas of a document.

use serde_json::{Map, Value};

pub type Keywords = Map<String, Value>;

pub const DEFINITIONS: [&str; 2] = ["$defs", "definitions"];
const BY_NAME: [&str; 5] = ["properties", "patternProperties", "dependentSchemas", "$defs", "definitions"];
const LISTS: [&str; 4] = ["allOf", "anyOf", "oneOf", "prefixItems"];
const SINGLE: [&str; 11] = [
    "items",
    "contains",
    "additionalProperties",
    "propertyNames",
    "unevaluatedItems",
    "unevaluatedProperties",
    "not",
    "if",
    "then",
    "else",
    "contentSchema",
];

/// Calls `visit` with each schema and its JSON pointer, parents first. What `visit` adds to a schema is walked too.
pub fn walk(
    schema: &mut Value,
    at: &str,
    visit: &mut dyn FnMut(&mut Keywords, &str) -> Result<(), String>,
) -> Result<(), String> {
    let Value::Object(keywords) = schema else { return Ok(()) };
    visit(keywords, at)?;
    for (keyword, value) in keywords {
        let (keyword, at) = (keyword.as_str(), pointer(at, keyword));
        match value {
            Value::Object(members) if BY_NAME.contains(&keyword) => {
                for (name, member) in members {
                    walk(member, &pointer(&at, name), visit)?;
                }
            }
            Value::Array(members) if LISTS.contains(&keyword) => {
                for (index, member) in members.iter_mut().enumerate() {
                    walk(member, &format!("{at}/{index}"), visit)?;
                }
            }
            value if SINGLE.contains(&keyword) => walk(value, &at, visit)?,
            _ => {}
        }
    }
    Ok(())
}

/// Appends one escaped step to a JSON pointer.
pub fn pointer(parent: &str, step: &str) -> String {
    format!("{parent}/{}", step.replace('~', "~0").replace('/', "~1"))
}

/// Adds a schema that must hold too.
pub fn push_all_of(keywords: &mut Keywords, schema: Value) {
    if let Value::Array(parts) = keywords.entry("allOf").or_insert(Value::Array(Vec::new())) {
        parts.push(schema);
    }
}

/// The elements of a keyword's list.
pub fn listed(value: &Value) -> impl Iterator<Item = &Value> {
    value.as_array().into_iter().flatten()
}

/// The members of a keyword's object.
pub fn named(value: &Value) -> impl Iterator<Item = (&String, &Value)> {
    value.as_object().into_iter().flatten()
}

/// The message for a mistake in the schema at this pointer.
pub fn mistake(at: &str, what: &str) -> String {
    format!("the JSON Schema can't be used. At #{at}, {what}")
}
