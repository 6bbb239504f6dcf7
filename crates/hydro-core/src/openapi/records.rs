//! The schemas of a resource's records in answers.

use serde_json::{Map, Value, json};

use super::aggregates;
use super::components::{Components, key};
use super::compose::{array_of, or_null, schema_of};
use super::embed::{AppSchema, Role};
use super::text::{append_description, pascal};
use super::variants::{Variant, schema_from, variants_of};
use crate::model::{Computed, Field, Relationship, Resource, Rule};

impl Components<'_> {
    pub fn record(&mut self, resource: &Resource) -> Value {
        self.schema(key(resource, "record"), &resource.name, |components| components.record_schema(resource, None))
    }

    /// A record as it is sent through a relationship.
    pub fn record_through(&mut self, owner: &Resource, relationship: &Relationship) -> Value {
        let target = &self.model[relationship.target];
        let Some(selected) = &relationship.select else { return self.record(target) };
        let name = format!("{}{}", owner.name, pascal(&relationship.name));
        let key = key(owner, &format!("through {}", relationship.name));
        self.schema(key, &name, |components| components.record_schema(target, Some(selected)))
    }

    /// No key is required, since `fields` and `except` can take any away.
    fn record_schema(&mut self, resource: &Resource, selected: Option<&[String]>) -> Value {
        let root = resource.schema.as_ref().and_then(|schema| schema.output.as_ref()).unwrap_or(&Value::Null);
        let app_schema =
            AppSchema { root, key: key(resource, "output"), name: resource.name.clone(), role: Role::Record(resource) };
        let is_sent = |name: &String| {
            !resource.hides(name)
                && resource.read_rules.get(name) != Some(&Rule::Deny)
                && selected.is_none_or(|selected| selected.contains(name))
        };

        let mut variants = variants_of(root);
        for variant in &mut variants {
            let mut properties = Map::new();
            if !variant.properties.contains_key(&resource.id_field) && is_sent(&resource.id_field) {
                properties.insert(resource.id_field.clone(), id_schema(resource));
            }
            for (name, schema) in &variant.properties {
                if is_sent(name) && resource.relationship(name).is_none() {
                    properties.insert(name.clone(), field(resource, name, app_schema.embed(self, schema)));
                }
            }
            for name in resource.files.keys().filter(|name| is_sent(name)) {
                properties.insert(name.clone(), field(resource, name, file(self)));
            }
            for (name, computed) in resource.computed.iter().filter(|(name, _)| is_sent(name)) {
                properties.insert(name.clone(), field(resource, name, self.computed(resource, name, computed)));
            }
            for relationship in resource.declared_relationships() {
                if is_sent(&relationship.name) && self.model.obstacle(resource, relationship).is_none() {
                    properties.insert(relationship.name.clone(), self.included(resource, relationship));
                }
            }
            (variant.properties, variant.required, variant.others) = (properties, Vec::new(), None);
            drop_defaults(variant);
            variant.add_example(|name| resource.relationship(name).is_none());
        }
        schema_from(variants)
    }

    fn computed(&mut self, resource: &Resource, name: &str, computed: &Computed) -> Value {
        match computed {
            Computed::Rollup(rollup) => aggregates::result(rollup.function, &rollup.result),
            Computed::Getter { schema } => schema.output.as_ref().map_or(json!({}), |root| {
                let (key, name) =
                    (key(resource, &format!("computed {name}")), format!("{}{}", resource.name, pascal(name)));
                AppSchema { root, key, name, role: Role::Output(resource) }.embed(self, root)
            }),
        }
    }

    fn included(&mut self, owner: &Resource, relationship: &Relationship) -> Value {
        let record = self.record_through(owner, relationship);
        let schema = if relationship.link.is_many() { array_of(&record) } else { or_null(&record) };
        append_description(schema, &format!("Sent with `include={}`.", relationship.name))
    }
}

fn file(components: &mut Components) -> Value {
    components.schema("file".to_owned(), "StoredFile", |_| {
        json!({
            "type": "object",
            "properties": {
                "name": { "type": "string" },
                "type": { "type": "string", "description": "The media type, judged by the content." },
                "size": { "type": "integer", "description": "In bytes." },
                "url": { "type": "string", "description": "The path of the download. It changes when the file does." },
            },
        })
    })
}

fn field(resource: &Resource, name: &str, mut schema: Value) -> Value {
    // A link is cleared by writing null. The store then omits the key, but a provider may send the null back.
    let optional = |field: &Field| field.optional && !field.nullable;
    if resource.table().is_none()
        && resource.foreign_keys.contains_key(name)
        && resource.fields.get(name).is_some_and(optional)
    {
        let description = schema.as_object_mut().and_then(|keywords| keywords.shift_remove("description"));
        schema = super::without_nulls(json!({ "anyOf": [schema, { "type": "null" }], "description": description }));
    }
    if resource.read_rules.contains_key(name) {
        schema = append_description(schema, "Sent only to callers who may read it.");
    }
    if let Some(keywords) = schema.as_object_mut().filter(|_| resource.is_read_only(name)) {
        keywords.insert("readOnly".to_owned(), true.into());
    }
    schema
}

/// Takes away the defaults of the record's own keys. Those inside an embedded object still apply.
pub fn drop_defaults(variant: &mut Variant) {
    fn drop_default(schema: &mut Value) {
        let Some(keywords) = schema.as_object_mut() else { return };
        keywords.shift_remove("default");
        let joined = keywords.iter_mut().filter(|(keyword, _)| matches!(keyword.as_str(), "anyOf" | "oneOf" | "allOf"));
        joined.filter_map(|(_, parts)| parts.as_array_mut()).flatten().for_each(drop_default);
    }
    variant.properties.values_mut().for_each(drop_default);
}

pub fn id_schema(resource: &Resource) -> Value {
    let kind = resource.kind_of(&resource.id_field).filter(|kind| kind.is_scalar());
    kind.map_or_else(|| json!({ "type": ["string", "number"] }), |kind| schema_of(Some(kind)))
}
