//! Reads the top level of a record from its layers: the subschemas that apply to the record itself, not to a field.

use std::collections::VecDeque;

use indexmap::{IndexMap, IndexSet};
use jsonschema::json::cmp::equal;
use serde_json::{Map, Value, json};

use crate::references::referred;
use crate::subschemas::{DEFINITIONS, listed, mistake, named, push_all_of};

pub type Record = Map<String, Value>;

const MAX_LAYERS: usize = 5000;
const MAX_DEPTH: usize = 32;
/// The keywords that can't be checked one field at a time.
pub const RULES: [&str; 12] = [
    "anyOf",
    "oneOf",
    "not",
    "if",
    "then",
    "else",
    "dependentRequired",
    "dependentSchemas",
    "minProperties",
    "maxProperties",
    "const",
    "enum",
];
const REST: [&str; 3] = ["additionalProperties", "unevaluatedProperties", "patternProperties"];

/// The root, with each layer that is a `$ref` replaced by a copy of its target, so that layers can be changed alone.
/// Each field has its default in place.
pub fn inline(root: &Value) -> Result<Value, String> {
    fn expand(root: &Value, layer: &mut Value, depth: usize, count: &mut usize) -> Result<(), String> {
        *count += 1;
        if depth > MAX_DEPTH || *count > MAX_LAYERS {
            return Err(mistake("", "a $ref leads back to the same value, or too many schemas apply to it"));
        }
        let target = referred(root, layer).map(without_definitions);
        let Value::Object(keywords) = layer else { return Ok(()) };
        if let Some(target) = target {
            keywords.shift_remove("$ref");
            push_all_of(keywords, target);
        }
        let fields = keywords.get_mut("properties").and_then(Value::as_object_mut);
        for field in fields.into_iter().flat_map(|fields| fields.values_mut()) {
            if let Some(default) = default_of(root, field).cloned() {
                field["default"] = default;
            }
        }
        inner_mut(layer).into_iter().try_for_each(|(_, inner)| expand(root, inner, depth + 1, count))
    }
    let mut top = without_definitions(root);
    expand(root, &mut top, 0, &mut 0)?;
    Ok(top)
}

/// A field's own default, or the nearest behind its `$ref`, in its `allOf`, or in its only option besides null.
fn default_of<'a>(root: &'a Value, field: &'a Value) -> Option<&'a Value> {
    let mut waiting = VecDeque::from([field]);
    // References may lead in a circle.
    for _ in 0..MAX_LAYERS {
        let schema = waiting.pop_front()?;
        if let Some(default) = schema.get("default") {
            return Some(default);
        }
        waiting.extend(referred(root, schema).into_iter().chain(listed(&schema["allOf"])));
        for union in [&schema["anyOf"], &schema["oneOf"]] {
            let mut options = listed(union).filter(|option| option["type"] != "null");
            waiting.extend(options.next().filter(|_| options.next().is_none()));
        }
    }
    None
}

fn without_definitions(schema: &Value) -> Value {
    let Value::Object(keywords) = schema else { return schema.clone() };
    let kept = keywords.iter().filter(|(keyword, _)| !DEFINITIONS.contains(&keyword.as_str()));
    kept.map(|(keyword, value)| (keyword.clone(), value.clone())).collect()
}

/// The layers directly inside one, each with its keyword.
pub fn inner_mut(layer: &mut Value) -> Vec<(&str, &mut Value)> {
    let mut found = Vec::new();
    for (keyword, value) in layer.as_object_mut().into_iter().flatten() {
        match (keyword.as_str(), value) {
            (keyword @ ("allOf" | "anyOf" | "oneOf"), Value::Array(parts)) => {
                found.extend(parts.iter_mut().map(|part| (keyword, part)));
            }
            (keyword @ "dependentSchemas", Value::Object(parts)) => {
                found.extend(parts.values_mut().map(|part| (keyword, part)));
            }
            (keyword @ ("if" | "then" | "else"), part) => found.push((keyword, part)),
            _ => {}
        }
    }
    found
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Applies {
    Always,
    /// The only option of a union that the record's tags allow.
    Chosen,
    /// One of several options of a union.
    Perhaps,
    /// Under `if`, `then`, `else` or `dependentSchemas`.
    OnCondition,
}

pub struct Layers<'a>(Vec<(&'a Value, Applies)>);

impl<'a> Layers<'a> {
    /// The layers of an inlined schema, less the options that the record's tags rule out.
    pub fn of(top: &'a Value, record: &Record) -> Self {
        let mut layers = Self(Vec::new());
        layers.add(top, Applies::Always, record);
        layers
    }

    fn add(&mut self, layer: &'a Value, applies: Applies, record: &Record) {
        self.0.push((layer, applies));
        listed(&layer["allOf"]).for_each(|part| self.add(part, applies, record));
        for union in [&layer["anyOf"], &layer["oneOf"]] {
            let mut options: Vec<_> = listed(union).filter(|option| !is_ruled_out(option, record)).collect();
            let how = if options.len() == 1 { Applies::Chosen } else { Applies::Perhaps };
            if options.is_empty() {
                // The tag is wrong, and must stay in the record for validation to say so.
                options.extend(listed(union));
            }
            for option in options {
                self.add(option, applies.max(how), record);
            }
        }
        let branches = ["if", "then", "else"].into_iter().filter_map(|keyword| layer.get(keyword));
        for part in branches.chain(named(&layer["dependentSchemas"]).map(|(_, part)| part)) {
            self.add(part, Applies::OnCondition, record);
        }
    }

    fn up_to(&self, least_certain: Applies) -> impl Iterator<Item = &'a Value> {
        self.0.iter().filter(move |(_, applies)| *applies <= least_certain).map(|(layer, _)| *layer)
    }

    /// The schemas of each key, from the layers that are at least this certain to apply.
    pub fn properties(&self, least_certain: Applies) -> IndexMap<&'a str, Vec<&'a Value>> {
        let mut properties = IndexMap::<_, Vec<_>>::new();
        for (key, schema) in self.up_to(least_certain).flat_map(|layer| named(&layer["properties"])) {
            properties.entry(key.as_str()).or_default().push(schema);
        }
        properties
    }

    pub fn required(&self, least_certain: Applies) -> IndexSet<&'a str> {
        self.up_to(least_certain).flat_map(|layer| listed(&layer["required"])).filter_map(Value::as_str).collect()
    }

    /// The keys that are required, if only on some condition.
    pub fn demanded(&self) -> IndexSet<&'a str> {
        let dependents = self.0.iter().flat_map(|(layer, _)| named(&layer["dependentRequired"]));
        let mut keys = self.required(Applies::OnCondition);
        keys.extend(dependents.flat_map(|(_, keys)| listed(keys)).filter_map(Value::as_str));
        keys
    }

    /// Every key that a layer describes or demands.
    pub fn keys(&self) -> IndexSet<&'a str> {
        let described = self.0.iter().flat_map(|(layer, _)| named(&layer["properties"]));
        described.map(|(key, _)| key.as_str()).chain(self.demanded()).collect()
    }

    pub fn defaults(&self) -> impl Iterator<Item = (&'a str, &'a Value)> {
        let properties = self.up_to(Applies::Chosen).flat_map(|layer| named(&layer["properties"]));
        properties.filter_map(|(key, schema)| Some((key.as_str(), schema.get("default")?)))
    }

    fn rest(&self) -> impl Iterator<Item = &'a Value> {
        self.0.iter().flat_map(|(layer, _)| REST.into_iter().filter_map(|keyword| layer.get(keyword)))
    }

    /// Whether the schema says what other keys may be, if only by refusing them or by having no fields.
    pub fn judges_other_keys(&self) -> bool {
        self.rest().next().is_some() || self.0.iter().all(|(layer, _)| layer.get("properties").is_none())
    }

    pub fn takes_other_keys(&self) -> bool {
        self.rest().any(|rest| rest != false)
    }

    pub fn has_rules(&self) -> bool {
        self.0.iter().any(|(layer, _)| RULES.iter().any(|keyword| layer.get(keyword).is_some()))
    }

    /// A schema for the keys that only options of a union describe: each must fit one of its descriptions. Otherwise
    /// an option that doesn't name such a key would let any value into its column.
    pub fn option_fields(&self) -> Option<Value> {
        let common = self.properties(Applies::Always);
        let fields = self.properties(Applies::Perhaps).into_iter().filter(|(key, _)| !common.contains_key(key));
        let fields: Record = fields.map(|(key, schemas)| (key.to_owned(), json!({ "anyOf": schemas }))).collect();
        (!fields.is_empty()).then(|| json!({ "properties": fields }))
    }
}

/// Whether the option wants another constant for one of the record's keys, or is no object at all.
fn is_ruled_out(option: &Value, record: &Record) -> bool {
    let contradicts = |(key, schema): (&String, &Value)| {
        let only_member = schema["enum"].as_array().filter(|members| members.len() == 1).map(|members| &members[0]);
        schema.get("const").or(only_member).zip(record.get(key)).is_some_and(|(tag, value)| !equal(tag, value))
    };
    option["type"].as_str().is_some_and(|name| name != "object")
        || named(&option["properties"]).any(contradicts)
        || listed(&option["allOf"]).any(|part| is_ruled_out(part, record))
}
