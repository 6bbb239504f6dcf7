//! Reads a record's fields from the JSON Schema of its resource.

use indexmap::IndexMap;
use serde_json::Value;

use super::{Field, FieldKind};

/// Stops the recursion in a cycle of `$ref`s.
const MAX_HOPS: usize = 16;

/// The top-level keys of an object schema, or of the objects in an intersection or a union.
pub fn fields_of(root: &Value) -> IndexMap<String, Field> {
    Reader { root }.fields(root, 0)
}

struct Reader<'a> {
    root: &'a Value,
}

impl<'a> Reader<'a> {
    /// The subschemas that must all match (`$ref`, `allOf`), and those of which one must match (`anyOf`, `oneOf`).
    fn parts(&self, schema: &'a Value) -> (Vec<&'a Value>, Vec<&'a Value>) {
        let listed = |key: &'static str| schema[key].as_array().into_iter().flatten();
        let referred = schema["$ref"].as_str().and_then(|to| self.root.pointer(to.strip_prefix('#')?));
        (referred.into_iter().chain(listed("allOf")).collect(), listed("anyOf").chain(listed("oneOf")).collect())
    }

    fn fields(&self, schema: &'a Value, hops: usize) -> IndexMap<String, Field> {
        let mut fields = IndexMap::new();
        if hops > MAX_HOPS {
            return fields;
        }
        for (name, property) in schema["properties"].as_object().into_iter().flatten() {
            let required = schema["required"].as_array().is_some_and(|names| names.iter().any(|other| other == name));
            let (kind, nullable) = self.kind(property, 0);
            let (kind, default) = (kind.unwrap_or(FieldKind::Json), property.get("default").cloned());
            fields.insert(name.clone(), Field { kind, required, optional: !required, nullable, default });
        }
        let (all, any) = self.parts(schema);
        fields.extend(all.into_iter().flat_map(|part| self.fields(part, hops + 1)));
        let choices = any.into_iter().filter(|choice| choice["type"] != "null");
        fields.extend(choices.map(|choice| self.fields(choice, hops + 1)).reduce(either).unwrap_or_default());
        fields
    }

    /// The kind of the schema's non-null values, if it has any, and whether it allows null.
    fn kind(&self, schema: &'a Value, hops: usize) -> (Option<FieldKind>, bool) {
        let (all, any) = self.parts(schema);
        let constants = schema.get("const").into_iter().chain(schema["enum"].as_array().into_iter().flatten());
        let mut kinds: Vec<_> = constants.map(kind_of_constant).collect();
        if hops > MAX_HOPS {
            return (Some(FieldKind::Json), false);
        } else if kinds.is_empty() {
            let names = schema["type"].as_array().map_or(std::slice::from_ref(&schema["type"]), Vec::as_slice);
            kinds.extend(names.iter().filter_map(Value::as_str).map(|name| self.kind_of_type(name, schema, hops)));
        }
        if kinds.is_empty() {
            kinds.extend(all.into_iter().take(1).chain(any).map(|part| self.kind(part, hops + 1)));
        }
        let merged = kinds.into_iter().reduce(|(left, left_null), (right, right_null)| {
            (left.into_iter().chain(right).reduce(widen), left_null || right_null)
        });
        merged.unwrap_or((Some(FieldKind::Json), true))
    }

    fn kind_of_type(&self, name: &str, schema: &'a Value, hops: usize) -> (Option<FieldKind>, bool) {
        let kind = match (name, schema["format"].as_str()) {
            ("null", _) => return (None, true),
            _ if schema["x-hydro-bigint"] == true => FieldKind::BigInt,
            ("string", _) if schema["x-hydro-date"] == true => FieldKind::Date,
            ("string", Some("date")) => FieldKind::Day,
            ("string", Some("date-time")) => FieldKind::DateTime,
            ("string", _) => FieldKind::Text,
            ("integer", _) => FieldKind::Integer,
            ("number", _) => FieldKind::Number,
            ("boolean", _) => FieldKind::Boolean,
            ("array", _) if schema.get("prefixItems").is_none() => {
                FieldKind::List(Box::new(self.kind(&schema["items"], hops + 1).0.unwrap_or(FieldKind::Json)))
            }
            _ => FieldKind::Json,
        };
        (Some(kind), false)
    }
}

fn kind_of_constant(value: &Value) -> (Option<FieldKind>, bool) {
    let kind = match value {
        Value::Null => return (None, true),
        Value::Bool(_) => FieldKind::Boolean,
        Value::Number(number) if number.is_i64() => FieldKind::Integer,
        Value::Number(_) => FieldKind::Number,
        Value::String(_) => FieldKind::Text,
        Value::Array(_) | Value::Object(_) => FieldKind::Json,
    };
    (Some(kind), false)
}

/// The narrowest kind that holds the values of both.
fn widen(left: FieldKind, right: FieldKind) -> FieldKind {
    use FieldKind::{DateTime, Day, Integer, Json, Number, Text};
    match (left, right) {
        (left, right) if left == right => left,
        (Integer | Number, Integer | Number) => Number,
        (Text | Day | DateTime, Text | Day | DateTime) => Text,
        _ => Json,
    }
}

/// The fields of a union of two objects.
fn either(mut left: IndexMap<String, Field>, mut right: IndexMap<String, Field>) -> IndexMap<String, Field> {
    let sometimes = |field: Field| Field { required: false, optional: true, default: None, ..field };
    for (name, field) in &mut left {
        *field = match right.shift_remove(name) {
            Some(other) => Field {
                kind: widen(field.kind.clone(), other.kind),
                required: field.required && other.required,
                optional: field.optional || other.optional,
                nullable: field.nullable || other.nullable,
                default: other.default.filter(|default| field.default.as_ref() == Some(default)),
            },
            None => sometimes(field.clone()),
        };
    }
    left.extend(right.into_iter().map(|(name, field)| (name, sometimes(field))));
    left
}
