//! Reads a record's fields from the JSON Schema of its resource.

use std::collections::VecDeque;

use indexmap::{IndexMap, IndexSet};
use serde_json::Value;

use super::{Field, FieldKind};

/// Stops the recursion in a cycle of `$ref`s.
const MAX_HOPS: usize = 16;
/// A recursive schema has paths without end.
const MAX_PATH_KEYS: usize = 4;
const MAX_PATHS: usize = 500;

/// The top-level keys of an object schema, or of the objects in an intersection or a union.
pub fn fields_of(root: &Value) -> IndexMap<String, Field> {
    Reader { root }.fields(root, 0)
}

/// The keys inside the given object fields, by paths such as `address.city`. The shortest paths come first.
pub fn nested_fields_of<'a>(root: &Value, fields: impl Iterator<Item = &'a String>) -> IndexMap<String, Field> {
    let reader = Reader { root };
    // Where a field's own name has a dot, a path could mean two things.
    let fields = fields.filter(|name| !name.contains('.'));
    let mut pending: VecDeque<_> = fields.map(|name| (name.clone(), reader.properties(root, name, 0), 1)).collect();
    let mut nested = IndexMap::new();
    while let Some((path, schemas, length)) = pending.pop_front() {
        let members = schemas.iter().map(|schema| reader.fields(schema, 0)).reduce(either).unwrap_or_default();
        for (name, field) in members.into_iter().filter(|(name, _)| is_path_key(name)) {
            if nested.len() == MAX_PATHS {
                return nested;
            }
            if field.kind == FieldKind::Json && length + 1 < MAX_PATH_KEYS {
                let inner = schemas.iter().flat_map(|schema| reader.properties(schema, &name, 0)).collect();
                pending.push_back((format!("{path}.{name}"), inner, length + 1));
            }
            nested.insert(format!("{path}.{name}"), field);
        }
    }
    nested
}

/// The only values, besides null, that a top-level key takes. Empty if they aren't listed.
pub fn choices_of(root: &Value, name: &str) -> Vec<Value> {
    let reader = Reader { root };
    let lists: Option<Vec<_>> =
        reader.properties(root, name, 0).iter().map(|schema| reader.choices(schema, 0)).collect();
    let choices: IndexSet<_> = lists.into_iter().flatten().flatten().filter(|choice| !choice.is_null()).collect();
    choices.into_iter().cloned().collect()
}

/// A keyword of a top-level key's schema, such as `description`.
pub fn keyword_of<'a>(root: &'a Value, name: &str, keyword: &str) -> Option<&'a Value> {
    let reader = Reader { root };
    reader.properties(root, name, 0).into_iter().find_map(|schema| {
        let (all, any) = reader.parts(schema);
        [schema].into_iter().chain(all).chain(any).find_map(|part| part.get(keyword))
    })
}

/// Whether a key can be one step of a path, in a URL and in both databases.
fn is_path_key(name: &str) -> bool {
    !name.is_empty() && name.chars().all(|letter| letter.is_alphanumeric() || "_-@ ".contains(letter))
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

    /// The schemas of one key of an object, from every part that has the key.
    fn properties(&self, schema: &'a Value, name: &str, hops: usize) -> Vec<&'a Value> {
        let (all, any) = self.parts(schema);
        let parts = all.into_iter().chain(any).filter(|_| hops < MAX_HOPS);
        let inherited = parts.flat_map(|part| self.properties(part, name, hops + 1));
        schema["properties"].get(name).into_iter().chain(inherited).collect()
    }

    /// `None` if the schema takes values that it doesn't list.
    fn choices(&self, schema: &'a Value, hops: usize) -> Option<Vec<&'a Value>> {
        let listed: Vec<_> =
            schema.get("const").into_iter().chain(schema["enum"].as_array().into_iter().flatten()).collect();
        if !listed.is_empty() || schema["type"] == "null" {
            return Some(listed);
        }
        let (all, any) = self.parts(schema);
        let parts: Vec<_> = all.into_iter().take(1).chain(any).filter(|_| hops < MAX_HOPS).collect();
        let lists: Option<Vec<_>> = parts.iter().map(|part| self.choices(part, hops + 1)).collect();
        lists.filter(|lists| !lists.is_empty()).map(|lists| lists.concat())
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
