//! Moves one of the app's JSON Schemas, whose references are local to it, into the document.

use percent_encoding::percent_decode_str;
use serde_json::{Map, Value};

use super::components::Components;
use super::wording::pascal;
use crate::model::Resource;

const DROPPED: [&str; 6] = ["$defs", "definitions", "$schema", "$id", "$anchor", "x-hydro-date"];

pub struct Origin<'a> {
    pub root: &'a Value,
    /// Tells its components from those of any other schema.
    pub key: String,
    /// What the names of its components start with.
    pub name: String,
    pub role: Role<'a>,
}

#[derive(Clone, Copy)]
pub enum Role<'a> {
    Input,
    /// Where a record holds others like itself, they are described as that record is.
    Record(&'a Resource),
    /// What a custom operation of the resource answers, which may hold its records anywhere.
    Output(&'a Resource),
}

impl Origin<'_> {
    /// A copy of `part` that refers only to components.
    pub fn embed(&self, components: &mut Components, part: &Value) -> Value {
        let mut copy = part.clone();
        self.adapt(components, &mut copy);
        copy
    }

    fn adapt(&self, components: &mut Components, schema: &mut Value) {
        let Some(keywords) = schema.as_object_mut() else { return };
        keywords.retain(|keyword, _| !DROPPED.contains(&keyword.as_str()));
        if !matches!(self.role, Role::Input) {
            open(keywords);
        }
        if let Role::Output(resource) = self.role {
            withhold(keywords, resource);
        }
        for part in subschemas(keywords) {
            self.adapt(components, part);
        }
        if let Some(Value::String(to)) = keywords.shift_remove("$ref")
            && let Some(Value::Object(reference)) = self.component(components, &to)
        {
            keywords.extend(reference);
        }
    }

    fn component(&self, components: &mut Components, to: &str) -> Option<Value> {
        let target = resolve(self.root, to)?;
        // Some libraries describe a recursive schema twice: at the root, and as a definition.
        let is_root = to == "#"
            || self.root["$ref"] == to
            || target.get("properties").is_some_and(|properties| *properties == self.root["properties"]);
        if let (Role::Record(resource), true) = (self.role, is_root) {
            return Some(components.record(resource));
        }
        let name = format!("{}{}", self.name, pascal(to.rsplit('/').next().unwrap_or_default()));
        Some(components.schema(format!("{} {to}", self.key), &name, |components| self.embed(components, target)))
    }
}

pub fn resolve<'a>(root: &'a Value, reference: &str) -> Option<&'a Value> {
    root.pointer(&percent_decode_str(reference.strip_prefix('#')?).decode_utf8().ok()?)
}

/// A provider or a hook may add keys to an answer, and then more than one choice may fit it.
fn open(keywords: &mut Map<String, Value>) {
    keywords.retain(|keyword, value| !(keyword == "additionalProperties" && *value == false));
    if !keywords.contains_key("anyOf")
        && let Some(choices) = keywords.shift_remove("oneOf")
    {
        keywords.insert("anyOf".to_owned(), choices);
    }
}

fn withhold(keywords: &mut Map<String, Value>, resource: &Resource) {
    if let Some(Value::Object(properties)) = keywords.get_mut("properties") {
        properties.retain(|name, _| !resource.hides(name));
    }
    if let Some(Value::Array(required)) = keywords.get_mut("required") {
        let withheld = |name: &str| resource.hides(name) || resource.read_rules.contains_key(name);
        required.retain(|name| !name.as_str().is_some_and(withheld));
    }
}

/// Only these keywords hold schemas. A `default` or a property may well be named `$ref`.
fn subschemas(keywords: &mut Map<String, Value>) -> Vec<&mut Value> {
    let mut found = Vec::new();
    for (keyword, value) in keywords {
        match (keyword.as_str(), value) {
            ("properties" | "patternProperties" | "dependentSchemas", Value::Object(members)) => {
                found.extend(members.values_mut());
            }
            ("allOf" | "anyOf" | "oneOf" | "prefixItems", Value::Array(members)) => found.extend(members),
            (
                "items"
                | "contains"
                | "additionalProperties"
                | "propertyNames"
                | "unevaluatedItems"
                | "unevaluatedProperties"
                | "not"
                | "if"
                | "then"
                | "else"
                | "contentSchema",
                value,
            ) => found.push(value),
            _ => {}
        }
    }
    found
}
