//! Everything beyond its own records' open fields that a query touches: the side doors.

use serde::{Deserialize, Serialize};
use ts_rs::TS;

use crate::filter::{SortKey, Where};
use crate::model::{Crud, Link, Model, Relationship, Resource, ResourceId};
use crate::query::{Shape, Subject};

#[derive(Debug, Default, PartialEq, Serialize, TS)]
#[ts(export, export_to = "access.ts")]
pub struct Reach {
    /// Fields with a read rule that are filtered, sorted or joined by.
    pub fields: Vec<GuardedField>,
    /// Those that are searched. The search passes over one that the caller can't read.
    pub searched: Vec<GuardedField>,
    /// What the filter and the order go through.
    pub crossed: Vec<Door>,
    /// What the includes go through.
    pub included: Vec<Door>,
}

#[derive(Debug, PartialEq, Serialize, Deserialize, TS)]
#[ts(export, export_to = "access.ts")]
pub struct GuardedField {
    pub resource: ResourceId,
    pub field: String,
}

/// A resource that is reached through another, and the operation whose rules apply.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, TS)]
#[ts(export, export_to = "access.ts")]
pub struct Door {
    pub resource: ResourceId,
    pub operation: Crud,
}

impl Door {
    pub fn to_target(relationship: &Relationship) -> Self {
        Self {
            resource: relationship.target,
            operation: if relationship.link.is_many() { Crud::List } else { Crud::Get },
        }
    }

    pub fn to_junction(relationship: &Relationship) -> Option<Self> {
        let Link::BelongsToMany { through, .. } = relationship.link else { return None };
        Some(Self { resource: through, operation: Crud::List })
    }
}

impl Reach {
    /// `None` if there is nothing to check.
    pub fn of(
        subject: Subject,
        condition: Option<&Where>,
        search: Option<&Where>,
        sort: &[SortKey],
        shape: Option<&Shape>,
    ) -> Option<Self> {
        let Subject { model, resource, via, .. } = subject;
        let mut reach = Self::default();
        if let Some((parent, relationship)) = via {
            reach.join(model, parent, relationship);
            if let Link::HasMany { target_key, .. } = &relationship.link
                && !matches!(subject.operation, "list" | "create")
            {
                reach.field(resource, target_key);
            }
        }
        if let Some(condition) = condition {
            reach.filter(model, resource, condition);
        }
        for key in sort {
            reach.path(model, resource, &key.field);
        }
        if let Some(shape) = shape {
            reach.include(model, resource, shape);
        }
        if let Some(search) = search {
            reach.search(model, resource, search);
        }
        (reach != Self::default()).then_some(reach)
    }

    fn filter(&mut self, model: &Model, resource: &Resource, condition: &Where) {
        match condition {
            Where::Condition { field, .. } => self.path(model, resource, field),
            Where::And { and: parts } | Where::Or { or: parts } => {
                for part in parts {
                    self.filter(model, resource, part);
                }
            }
            Where::Not { not } => self.filter(model, resource, not),
            Where::Relation { relation, some } => {
                let target = self.cross(model, resource, &resource.relationships[relation]);
                self.filter(model, target, some);
            }
        }
    }

    fn search(&mut self, model: &Model, resource: &Resource, condition: &Where) {
        match condition {
            Where::Condition { field, .. } if resource.read_rules.contains_key(field) => {
                add(&mut self.searched, GuardedField { resource: resource.id, field: field.clone() });
            }
            Where::And { and: parts } | Where::Or { or: parts } => {
                for part in parts {
                    self.search(model, resource, part);
                }
            }
            Where::Relation { relation, some } => {
                let target = self.cross(model, resource, &resource.relationships[relation]);
                self.search(model, target, some);
            }
            Where::Condition { .. } | Where::Not { .. } => {}
        }
    }

    fn path<'a>(&mut self, model: &'a Model, mut resource: &'a Resource, path: &str) {
        for name in path.split('.') {
            let Some(relationship) = resource.relationships.get(name) else { return self.field(resource, name) };
            resource = self.cross(model, resource, relationship);
        }
    }

    fn include(&mut self, model: &Model, resource: &Resource, shape: &Shape) {
        for include in shape.includes() {
            let relationship = &resource.relationships[&include.relationship];
            self.join(model, resource, relationship);
            add_doors(&mut self.included, relationship);
            self.include(model, &model[relationship.target], &include.shape);
        }
    }

    fn cross<'a>(&mut self, model: &'a Model, resource: &Resource, relationship: &Relationship) -> &'a Resource {
        self.join(model, resource, relationship);
        add_doors(&mut self.crossed, relationship);
        &model[relationship.target]
    }

    fn join(&mut self, model: &Model, resource: &Resource, relationship: &Relationship) {
        for (holder, key) in model.keys_of(resource, relationship) {
            self.field(holder, key);
        }
    }

    fn field(&mut self, resource: &Resource, field: &str) {
        if resource.read_rules.contains_key(field) {
            add(&mut self.fields, GuardedField { resource: resource.id, field: field.to_owned() });
        }
    }
}

fn add_doors(doors: &mut Vec<Door>, relationship: &Relationship) {
    for door in Door::to_junction(relationship).into_iter().chain([Door::to_target(relationship)]) {
        add(doors, door);
    }
}

fn add<T: PartialEq>(list: &mut Vec<T>, item: T) {
    if !list.contains(&item) {
        list.push(item);
    }
}
