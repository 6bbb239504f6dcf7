//! Moves one of the app's JSON Schemas, whose references are local to it, into the document.

use percent_encoding::percent_decode_str;
use serde_json::{Map, Value};

use super::components::Components;
use super::compose::bound_integer;
use super::text::pascal;
use crate::model::{Model, Resource};

/// Keywords that have a meaning only in a schema that stands alone.
const LOCAL: [&str; 5] = ["$defs", "definitions", "$schema", "$id", "$anchor"];

/// One of the app's JSON Schemas, and how the document uses it.
#[derive(Clone)]
pub struct AppSchema<'a> {
    pub root: &'a Value,
    /// Distinguishes this schema's components from those of any other.
    pub key: String,
    /// What the names of its components start with.
    pub name: String,
    pub role: Role<'a>,
}

#[derive(Clone, Copy)]
pub enum Role<'a> {
    Input,
    /// A resource's record. A recursive reference to its root becomes a reference to the record's component.
    Record(&'a Resource),
    /// What a custom operation of the resource answers, which may hold its records anywhere.
    Output(&'a Resource),
}

impl<'a> AppSchema<'a> {
    /// A copy of `part` that refers only to components.
    pub fn embed(&self, components: &mut Components, part: &Value) -> Value {
        let mut copy = part.clone();
        self.adapt(components, &mut copy);
        copy
    }

    fn adapt(&self, components: &mut Components, schema: &mut Value) {
        if matches!(self.role, Role::Input) {
            bound_integer(schema);
        }
        let Some(keywords) = schema.as_object_mut() else { return };
        keywords.retain(|keyword, _| !LOCAL.contains(&keyword.as_str()) && !keyword.starts_with("x-hydro-"));
        if !matches!(self.role, Role::Input) {
            allow_extra_keys(keywords);
        }
        if let Role::Output(resource) = self.role {
            remove_unreadable_fields(keywords, components.model, resource);
        }
        for (name, part) in subschemas(keywords) {
            let related = name.and_then(|name| self.below(components.model, name));
            related.as_ref().unwrap_or(self).adapt(components, part);
        }
        if let Some(Value::String(to)) = keywords.shift_remove("$ref")
            && let Some(Value::Object(reference)) = self.component(components, &to)
        {
            keywords.extend(reference);
        }
    }

    /// Under a relationship's name, an output holds records of its target.
    fn below(&self, model: &'a Model, name: &str) -> Option<Self> {
        let Role::Output(resource) = self.role else { return None };
        Some(Self { role: Role::Output(&model[resource.relationship(name)?.target]), ..self.clone() })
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
        let reader = if let Role::Output(resource) = self.role { resource.name.as_str() } else { "" };
        Some(
            components
                .schema(format!("{} {reader} {to}", self.key), &name, |components| self.embed(components, target)),
        )
    }
}

pub fn resolve<'a>(root: &'a Value, reference: &str) -> Option<&'a Value> {
    root.pointer(&percent_decode_str(reference.strip_prefix('#')?).decode_utf8().ok()?)
}

/// A provider or a hook may add keys to an answer, so extra keys are allowed. More than one choice may then match, so
/// `oneOf` becomes `anyOf`.
fn allow_extra_keys(keywords: &mut Map<String, Value>) {
    keywords.retain(|keyword, value| !(keyword == "additionalProperties" && *value == false));
    if !keywords.contains_key("anyOf")
        && let Some(choices) = keywords.shift_remove("oneOf")
    {
        keywords.insert("anyOf".to_owned(), choices);
    }
}

/// Removes hidden fields from the schema of an output. An object counts as a record of the operation's resource, and of
/// any other resource whose fields it all has.
fn remove_unreadable_fields(keywords: &mut Map<String, Value>, model: &Model, own: &Resource) {
    let restricted = model.resources.iter().filter(|other| !(other.hidden.is_empty() && other.read_rules.is_empty()));
    if let Some(Value::Object(properties)) = keywords.get_mut("properties") {
        let has_fields_of = |other: &&Resource| {
            !other.fields.is_empty()
                && other.fields.keys().all(|field| properties.contains_key(field) || other.files.contains_key(field))
        };
        let holders: Vec<_> = restricted.clone().filter(has_fields_of).chain([own]).collect();
        let is_sent = |name: &String, _: &mut Value| !holders.iter().any(|holder| holder.hides(name));
        properties.retain(is_sent);
        let examples = keywords.get_mut("examples").and_then(Value::as_array_mut).into_iter().flatten();
        examples.filter_map(Value::as_object_mut).for_each(|example| example.retain(is_sent));
    }
    // A record's resource is known only at run time, so a key that any resource hides or guards can't be `required`.
    if let Some(Value::Array(required)) = keywords.get_mut("required") {
        let restricts = |other: &Resource, name: &str| other.hides(name) || other.read_rules.contains_key(name);
        required
            .retain(|name| !restricted.clone().any(|other| name.as_str().is_some_and(|name| restricts(other, name))));
    }
}

/// The subschemas, each with its property name if it has one. Other keywords are skipped, because a `default` may have
/// a key `$ref` too.
fn subschemas(keywords: &mut Map<String, Value>) -> Vec<(Option<&str>, &mut Value)> {
    let mut found = Vec::new();
    for (keyword, value) in keywords {
        match (keyword.as_str(), value) {
            ("properties" | "patternProperties" | "dependentSchemas", Value::Object(members)) => {
                found.extend(members.iter_mut().map(|(name, member)| (Some(name.as_str()), member)));
            }
            ("allOf" | "anyOf" | "oneOf" | "prefixItems", Value::Array(members)) => {
                found.extend(members.iter_mut().map(|member| (None, member)));
            }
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
            ) => found.push((None, value)),
            _ => {}
        }
    }
    found
}
