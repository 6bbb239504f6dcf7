//! The checked form of an app's resources and options. Built once; every later stage only reads it.

mod field;
mod relationship;
mod resource;
mod rule;
mod settings;

use std::collections::HashMap;
use std::ops::Index;

pub use field::{Field, FieldKind};
pub use relationship::{Link, OnDelete, Relationship, WriteMode};
pub use resource::{Crud, CustomOperation, Pagination, Resource, Schema, Scope, Source, Table};
pub use rule::{Requirement, Rule};
pub use settings::{Limits, OpenApi, Settings};

/// A position in [`Model::resources`].
pub type ResourceId = usize;

#[derive(Debug)]
pub struct Model {
    pub settings: Settings,
    /// The app's resources in the order given, then the junctions that hydro keeps itself.
    pub resources: Vec<Resource>,
    pub(crate) names: HashMap<String, ResourceId>,
}

impl Model {
    /// Finds a resource by its name or its path.
    pub fn find(&self, name: &str) -> Option<&Resource> {
        self.names.get(name).map(|id| &self[*id])
    }
}

impl Index<ResourceId> for Model {
    type Output = Resource;

    fn index(&self, id: ResourceId) -> &Resource {
        &self.resources[id]
    }
}
