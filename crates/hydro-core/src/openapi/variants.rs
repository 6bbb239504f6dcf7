//! Expands a record's schema into a union of plain objects, its variants, so that fields can be added and removed.

use serde_json::{Map, Value, json};

use super::compose::any_of;
use super::embed::resolve;
use super::{sample, without_nulls};

/// Stops the recursion in a cycle of `$ref`s.
const MAX_HOPS: usize = 16;

/// Each union in an intersection multiplies the variants. Beyond this many, a union goes undescribed.
const MAX_VARIANTS: usize = 256;

#[derive(Clone, Default)]
pub struct Variant {
    pub properties: Map<String, Value>,
    pub required: Vec<String>,
    /// The schema of any other key.
    pub others: Option<Value>,
    title: Option<Value>,
    description: Option<Value>,
    examples: Vec<Value>,
}

impl Variant {
    pub fn remove(&mut self, name: &str) {
        self.properties.shift_remove(name);
        self.make_optional(name);
    }

    /// Returns whether the key was required.
    pub fn make_optional(&mut self, name: &str) -> bool {
        let before = self.required.len();
        self.required.retain(|required| required != name);
        self.required.len() < before
    }

    /// Adds an example with the keys that are `shown`, unless the app wrote an example.
    pub fn add_example(&mut self, shown: impl Fn(&String) -> bool) {
        if self.examples.is_empty() {
            let properties = self.properties.iter().filter(|(name, _)| shown(name) || self.required.contains(name));
            self.examples.extend(sample::object(properties, &self.required));
        }
    }

    fn own(schema: &Value) -> Self {
        let list = |keyword: &str| schema[keyword].as_array().cloned().unwrap_or_default();
        Self {
            properties: schema["properties"].as_object().cloned().unwrap_or_default(),
            required: list("required").iter().filter_map(Value::as_str).map(str::to_owned).collect(),
            others: schema.get("additionalProperties").cloned(),
            title: schema.get("title").cloned(),
            description: schema.get("description").cloned(),
            examples: list("examples"),
        }
    }

    fn and(mut self, other: &Self) -> Self {
        for (name, schema) in &other.properties {
            let both =
                self.properties.get(name).filter(|own| *own != schema).map(|own| json!({ "allOf": [own, schema] }));
            self.properties.insert(name.clone(), both.unwrap_or_else(|| schema.clone()));
        }
        self.required.retain(|name| !other.required.contains(name));
        self.required.extend(other.required.iter().cloned());
        self.examples.extend(other.examples.iter().cloned());
        Self {
            others: self.others.or_else(|| other.others.clone()),
            title: other.title.clone().or(self.title),
            description: other.description.clone().or(self.description),
            ..self
        }
    }

    fn into_schema(mut self) -> Value {
        for example in self.examples.iter_mut().filter_map(Value::as_object_mut) {
            example.retain(|name, _| self.properties.contains_key(name));
        }
        without_nulls(json!({
            "type": "object",
            "title": self.title,
            "description": self.description,
            "properties": self.properties,
            "required": (!self.required.is_empty()).then_some(self.required),
            "additionalProperties": self.others,
            "examples": (!self.examples.is_empty()).then_some(self.examples),
        }))
    }
}

/// The variants of a schema, of which there is at least one. Their `$ref`s are still relative to `root`.
pub fn variants_of(root: &Value) -> Vec<Variant> {
    let variants = expand(root, root, 0);
    if variants.is_empty() { vec![Variant::default()] } else { variants }
}

/// Joins variants with `anyOf`. `oneOf` would be wrong, because a record may match several variants once keys are
/// removed.
pub fn schema_from(variants: Vec<Variant>) -> Value {
    any_of(variants.into_iter().map(Variant::into_schema).collect())
}

fn expand(root: &Value, schema: &Value, hops: usize) -> Vec<Variant> {
    if hops > MAX_HOPS || schema["type"].as_str().is_some_and(|name| name != "object") {
        return Vec::new();
    }
    let listed = |keyword: &'static str| schema[keyword].as_array().into_iter().flatten();
    let referred = schema["$ref"].as_str().and_then(|to| resolve(root, to));
    let mut factors: Vec<Vec<Variant>> =
        referred.into_iter().chain(listed("allOf")).map(|part| expand(root, part, hops + 1)).collect();
    for keyword in ["anyOf", "oneOf"].into_iter().filter(|keyword| schema.get(keyword).is_some()) {
        factors.push(listed(keyword).flat_map(|choice| expand(root, choice, hops + 1)).collect());
    }
    factors.iter().fold(vec![Variant::own(schema)], |variants, factor| {
        if variants.len() * factor.len() > MAX_VARIANTS {
            return variants.into_iter().map(|variant| Variant { others: None, ..variant }).collect();
        }
        variants.iter().flat_map(|variant| factor.iter().map(|other| variant.clone().and(other))).collect()
    })
}
