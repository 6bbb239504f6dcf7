//! The schemas of the bodies that create and update a resource's records.

use serde_json::{Map, Value, json};

use super::components::{Components, key};
use super::compose::{any_of, array_of, schema_of};
use super::embed::{AppSchema, Role};
use super::records::{drop_defaults, id_schema};
use super::text::{append_description, pascal};
use super::variants::{Variant, schema_from, variants_of};
use crate::model::{Crud, FieldKind, Link, Relationship, Resource, WriteMode};
use crate::write::takes_increments;

#[derive(Clone, Copy, PartialEq)]
pub enum Write {
    Create,
    Update,
    /// An update inside another record's body, where the id says which record is meant.
    UpdateById,
    /// The body of a PUT.
    Replace,
}

impl Components<'_> {
    /// `via` is the relationship that the record is written through.
    pub fn input(&mut self, resource: &Resource, write: Write, via: Option<&Relationship>) -> Value {
        let supplied = match via.map(|via| &via.link) {
            Some(Link::HasOne { foreign_key } | Link::HasMany { foreign_key, .. }) => Some(foreign_key.as_str()),
            _ => None,
        };
        let verb = match write {
            Write::Create => "Create",
            Write::Update => "Update",
            Write::UpdateById => "UpdateById",
            Write::Replace => "Replace",
        };
        let without = supplied.map(|key| format!("Without{}", pascal(key))).unwrap_or_default();
        let key = key(resource, &format!("{verb} {}", supplied.unwrap_or_default()));
        self.schema(key, &format!("{}{verb}{without}", resource.name), |components| {
            components.body_schema(resource, write, supplied)
        })
    }

    /// What a body gives as the value of a relationship.
    pub fn members(&mut self, relationship: &Relationship, write: Write) -> Value {
        let target = &self.model[relationship.target];
        let mode = mode(relationship, write);
        let mut choices = Vec::from_iter(mode.takes_references().then(|| self.reference(target)));
        if mode.takes_records() {
            choices.push(self.input(target, Write::Create, Some(relationship)));
            choices.extend(connect_key(target, relationship));
            if write != Write::Create && target.can(Crud::Update) {
                choices.push(self.input(target, Write::UpdateById, Some(relationship)));
            }
        }
        let many = relationship.link.is_many();
        choices.extend((!many && relationship.clearable).then(|| json!({ "type": "null" })));
        let member = any_of(choices);
        match (many, write) {
            (false, _) => member,
            (true, Write::Create) => array_of(&member),
            (true, _) if relationship.deletes_orphans => {
                append_description(array_of(&member), "The new set. Records that are left out are deleted.")
            }
            (true, _) => append_description(
                array_of(&member),
                "The new set. Records that are left out are unlinked, not deleted.",
            ),
        }
    }

    pub fn reference(&self, target: &Resource) -> Value {
        let path = format!("{}/{}/1", self.model.settings.prefix, target.path);
        json!({
            "type": ["string", "number"],
            "minLength": 1,
            "title": "Reference",
            "description": format!("The id of an existing {}, or its path, as in `{path}`.", target.name),
        })
    }

    fn body_schema(&mut self, resource: &Resource, write: Write, supplied: Option<&str>) -> Value {
        let root = resource.schema.as_ref().and_then(|schema| schema.input.as_ref()).unwrap_or(&Value::Null);
        let app_schema =
            AppSchema { root, key: key(resource, "input"), name: format!("{}Input", resource.name), role: Role::Input };

        let mut variants = variants_of(root);
        for variant in &mut variants {
            for name in resource.read_only.iter().map(String::as_str).chain(supplied) {
                variant.remove(name);
            }
            for (name, schema) in &mut variant.properties {
                if resource.relationship(name).is_none() {
                    *schema = field(resource, name, app_schema.embed(self, schema));
                    if matches!(write, Write::Update | Write::UpdateById) {
                        describe_update(resource, name, schema);
                    }
                }
            }
            variant.others = variant.others.take().map(|others| app_schema.embed(self, &others));
            for relationship in resource.declared_relationships() {
                self.add_relationship(variant, resource, relationship, write, supplied);
            }
            describe_id(variant, resource, write);
            // A made-up id would be refused, so the example has a foreign key only if that key is required.
            variant.add_example(|name| {
                let is_needed = write == Write::Create && resource.fields.get(name).is_some_and(|field| field.required);
                *name != resource.id_field
                    && resource.relationship(name).is_none()
                    && (is_needed || !resource.foreign_keys.contains_key(name))
            });
        }
        schema_from(variants)
    }

    fn add_relationship(
        &mut self,
        variant: &mut Variant,
        owner: &Resource,
        relationship: &Relationship,
        write: Write,
        supplied: Option<&str>,
    ) {
        let name = &relationship.name;
        let own_key = match &relationship.link {
            Link::BelongsTo { foreign_key, .. } => Some(foreign_key.as_str()),
            _ => None,
        };
        let is_blocked = owner.is_read_only(own_key.unwrap_or(name)) || (own_key.is_some() && own_key == supplied);
        if is_blocked || mode(relationship, write) == WriteMode::Closed {
            return variant.remove(name);
        }

        let mut schema = self.members(relationship, write);
        // A field of the same name in the owner's schema adds its limits. The records themselves follow the target's
        // schema.
        for keyword in ["minItems", "maxItems", "description"] {
            if let Some(value) = variant.properties.get(name).and_then(|field| field.get(keyword)) {
                schema[keyword] = value.clone();
            }
        }
        variant.properties.insert(name.clone(), schema);
        if let Some(key) = own_key.filter(|key| write == Write::Create && variant.make_optional(key))
            && let Some(schema) = variant.properties.get_mut(key)
        {
            *schema = append_description(schema.take(), &format!("Required, unless `{name}` is sent."));
        }
    }
}

fn mode(relationship: &Relationship, write: Write) -> WriteMode {
    if write == Write::Create { relationship.on_create } else { relationship.on_update }
}

fn field(resource: &Resource, name: &str, mut schema: Value) -> Value {
    if let Some(keywords) = schema.as_object_mut().filter(|_| resource.hides(name)) {
        keywords.insert("writeOnly".to_owned(), true.into());
    }
    if resource.write_rules.contains_key(name) {
        append_description(schema, "Only some callers may set it.")
    } else {
        schema
    }
}

/// An object that has just the key of `connectBy`.
fn connect_key(target: &Resource, relationship: &Relationship) -> Option<Value> {
    let fields = relationship.connect_key.iter().filter(|field| !target.is_read_only(field));
    let properties: Map<_, _> = fields.map(|field| (field.clone(), schema_of(target.kind_of(field)))).collect();
    let description = format!("Links the {} that has these values.", target.name);
    (!properties.is_empty())
        .then(|| json!({ "type": "object", "description": description, "properties": properties, "minProperties": 1 }))
}

/// Adds the values that only an update takes: `$inc`, and null for an optional field.
fn describe_update(resource: &Resource, name: &str, schema: &mut Value) {
    let Some(field) = resource.fields.get(name) else { return };
    let mut others = Vec::new();
    if takes_increments(resource, name) {
        let amount = if field.kind == FieldKind::BigInt { json!(["integer", "string"]) } else { json!("number") };
        others.push(json!({
            "type": "object",
            "title": "Increment",
            "properties": { "$inc": { "type": amount } },
            "minProperties": 1,
            "additionalProperties": false,
        }));
    }
    others.extend((resource.table().is_some() && field.optional && !field.nullable).then(|| json!({ "type": "null" })));
    if let Some(keywords) = schema.as_object_mut().filter(|_| !others.is_empty()) {
        let outer =
            ["description", "writeOnly", "examples"].into_iter().filter_map(|key| keywords.shift_remove_entry(key));
        let mut outer: Map<_, _> = outer.collect();
        outer.insert("anyOf".to_owned(), [schema.take()].into_iter().chain(others).collect());
        *schema = outer.into();
    }
}

fn describe_id(variant: &mut Variant, resource: &Resource, write: Write) {
    let id = &resource.id_field;
    if write == Write::Create {
        if let Some(schema) = variant.properties.get_mut(id).filter(|_| resource.table().is_some()) {
            // No URL could lead to a record with an empty id.
            if schema["type"] == "string" && schema.get("minLength").is_none() {
                schema["minLength"] = 1.into();
            }
            *schema = append_description(schema.take(), "Generated if it is left out.");
            variant.make_optional(id);
        }
        return;
    }
    variant.remove(id);
    if write == Write::Replace {
        // A record that exists keeps these if they are left out.
        let is_kept = |name: &String| {
            resource.hides(name)
                || resource.foreign_keys.contains_key(name)
                || resource.read_rules.contains_key(name)
                || resource.write_rules.contains_key(name)
                || resource.relationships.contains_key(name)
        };
        return variant.required.retain(|name| !is_kept(name));
    }
    variant.required.clear();
    drop_defaults(variant);
    if write == Write::UpdateById {
        variant.properties.shift_insert(0, id.clone(), id_schema(resource));
        variant.required.push(id.clone());
    }
}
