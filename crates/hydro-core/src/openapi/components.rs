//! The named parts of the document. Each is made when something first refers to it.

use std::collections::{BTreeMap, HashMap, HashSet};

use serde_json::{Map, Value, json};

use super::text::unique;
use crate::model::{Model, Resource};

pub struct Components<'a> {
    pub model: &'a Model,
    pub responses: Map<String, Value>,
    pub security_schemes: Map<String, Value>,
    schemas: BTreeMap<String, Value>,
    /// The name of each schema, by a key that says what the schema describes.
    names: HashMap<String, String>,
    taken: HashSet<String>,
}

impl<'a> Components<'a> {
    /// Reserves each resource's name for the schema of its record.
    pub fn new(model: &'a Model) -> Self {
        let routed = model.resources.iter().filter(|resource| !resource.is_junction());
        let names: HashMap<_, _> = routed.map(|resource| (key(resource, "record"), resource.name.clone())).collect();
        let taken = names.values().cloned().collect();
        Self { model, responses: Map::new(), security_schemes: Map::new(), schemas: BTreeMap::new(), names, taken }
    }

    /// A `$ref` to the schema of `key`, which is built on first use. `build` may ask for the same key again, for a
    /// recursive schema.
    pub fn schema(&mut self, key: String, wanted: &str, build: impl FnOnce(&mut Self) -> Value) -> Value {
        let name = self.names.entry(key).or_insert_with(|| unique(wanted, |name| self.taken.contains(name))).clone();
        if !self.schemas.contains_key(&name) {
            self.taken.insert(name.clone());
            self.schemas.insert(name.clone(), Value::Null);
            let schema = build(self);
            self.schemas.insert(name.clone(), schema);
        }
        json!({ "$ref": format!("#/components/schemas/{name}") })
    }

    pub fn finish(self) -> Value {
        json!({ "schemas": self.schemas, "responses": self.responses, "securitySchemes": self.security_schemes })
    }
}

/// The key of one of a resource's schemas.
pub fn key(resource: &Resource, part: &str) -> String {
    format!("{} {part}", resource.id)
}
