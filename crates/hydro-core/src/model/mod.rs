//! An app's resources and options after they have been checked. The model is built once, and then only read.

mod admin;
mod computed;
mod field;
mod file;
mod hints;
mod json_schema;
mod operation;
mod relationship;
mod resource;
mod rule;
mod schema;
mod settings;
mod writable;

use std::collections::HashMap;
use std::ops::Index;

use serde::Serialize;
use ts_rs::TS;

pub use admin::{ADMIN_PATH, Admin, AppCode};
pub use computed::{AggregateFunction, Computed, Rollup};
pub use field::{Field, FieldKind, is_within};
pub use file::FileField;
pub use hints::{FieldHints, Hints, JsonType};
pub(crate) use json_schema::{choices_of, fields_of, keyword_of, nested_fields_of};
pub use operation::{Crud, CustomOperation, RESTORE, Scope};
pub use relationship::{Joins, Link, OnDelete, Relationship, WriteMode};
pub use resource::{Pagination, Position, Resource, Source, Table, Upsert};
pub use rule::{Requirement, Rule};
pub use schema::Schema;
pub use settings::{Database, Dialects, Identity, Limits, OpenApi, Settings};
pub use writable::WritableFields;

/// A position in [`Model::resources`].
pub type ResourceId = usize;

/// A position in the runtime's list of the app's functions.
pub type FunctionId = usize;

#[derive(Debug, Serialize, TS)]
#[ts(export_to = "model.ts")]
pub struct Model {
    pub settings: Settings,
    /// The app's resources in the order given, then the junctions that hydro keeps itself.
    pub resources: Vec<Resource>,
    #[serde(skip)]
    pub(crate) names: HashMap<String, ResourceId>,
}

impl Model {
    /// Finds a resource by its name or its path.
    pub fn find(&self, name: &str) -> Option<&Resource> {
        self.names.get(name).map(|id| &self[*id])
    }

    /// The relationships that a path such as `author.address.city` goes through, the resource that they lead to, and
    /// the rest of the path.
    pub fn follow<'a, 'p>(
        &'a self,
        mut resource: &'a Resource,
        mut path: &'p str,
    ) -> (Vec<&'a Relationship>, &'a Resource, &'p str) {
        let mut hops = Vec::new();
        while let Some((name, rest)) = path.split_once('.')
            && let Some(relationship) = resource.relationships.get(name)
        {
            hops.push(relationship);
            (resource, path) = (&self[relationship.target], rest);
        }
        (hops, resource, path)
    }

    /// The kind of the field at the end of a path.
    pub fn kind_at<'a>(&'a self, resource: &'a Resource, path: &str) -> Option<&'a FieldKind> {
        let (_, holder, field) = self.follow(resource, path);
        holder.kind_of(field)
    }

    /// The fields that join the two sides of a relationship, each with the resource that holds it.
    pub fn keys_of<'a>(&'a self, owner: &'a Resource, relationship: &'a Relationship) -> Vec<(&'a Resource, &'a str)> {
        match &relationship.link {
            Link::BelongsTo { foreign_key, .. } => vec![(owner, foreign_key)],
            Link::HasOne { foreign_key } | Link::HasMany { foreign_key, .. } => {
                vec![(&self[relationship.target], foreign_key)]
            }
            Link::BelongsToMany { through, foreign_key, target_key } => {
                vec![(&self[*through], foreign_key), (&self[*through], target_key)]
            }
        }
    }

    /// The reason why no client can read through a relationship, or `None` if clients can. A hidden key is such a
    /// reason, because following the relationship would reveal the key's value.
    pub fn obstacle(&self, owner: &Resource, relationship: &Relationship) -> Option<String> {
        let target = &self[relationship.target];
        let keys = self.keys_of(owner, relationship);
        if let Some((_, key)) = keys.iter().find(|(holder, key)| holder.hides(key)) {
            return Some(format!("its key \"{key}\" is hidden"));
        }
        let by_id = matches!(relationship.link, Link::BelongsTo { .. });
        if !target.can_look_up() {
            return Some(format!("{} can't be read", target.name));
        }
        (!by_id && !keys[0].0.can(Crud::List)).then(|| format!("{} can't be listed", keys[0].0.name))
    }
}

impl Index<ResourceId> for Model {
    type Output = Resource;

    fn index(&self, id: ResourceId) -> &Resource {
        &self.resources[id]
    }
}
