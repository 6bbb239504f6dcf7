//! Collects the guarded fields and related resources that a query uses, so that the runtime can authorise each of them
//! before anything is read.

use serde::{Deserialize, Serialize};
use ts_rs::TS;

use super::Subject;
use crate::filter::Where;
use crate::model::{Crud, Link, Model, Relationship, Resource, ResourceId};

/// What a caller must be allowed to read for a query to run, besides the operation itself.
#[derive(Debug, Default, PartialEq, Serialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(export_to = "access.ts")]
pub struct RequiredAccess {
    /// Fields with a read rule that the query filters, sorts or joins by. The query is refused if the caller can't read
    /// one of them.
    pub guarded_fields: Vec<GuardedField>,
    /// Fields with a read rule that `?search=` looks in. The search skips the fields that the caller can't read.
    pub searched_fields: Vec<GuardedField>,
    /// The related resources that the filter, the search and the sort go through.
    pub filtered_through: Vec<RelatedAccess>,
    /// The related resources that the includes go through.
    pub included: Vec<RelatedAccess>,
}

/// A field that has a read rule, or a rollup.
#[derive(Debug, PartialEq, Serialize, Deserialize, TS)]
#[serde(deny_unknown_fields)]
#[ts(export_to = "access.ts")]
pub struct GuardedField {
    pub resource: ResourceId,
    pub field: String,
}

/// A resource that is read through a relationship, and the operation (`list` or `get`) whose rules apply to that read.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, TS)]
#[serde(deny_unknown_fields)]
#[ts(export_to = "access.ts")]
pub struct RelatedAccess {
    pub resource: ResourceId,
    pub operation: Crud,
}

impl RelatedAccess {
    /// A to-many relationship lists its target, and a to-one relationship gets it.
    pub fn to_target(relationship: &Relationship) -> Self {
        Self {
            resource: relationship.target,
            operation: if relationship.link.is_many() { Crud::List } else { Crud::Get },
        }
    }

    /// A `belongsToMany` also lists its junction. `None` for the other kinds.
    pub fn to_junction(relationship: &Relationship) -> Option<Self> {
        let Link::BelongsToMany { through, .. } = relationship.link else { return None };
        Some(Self { resource: through, operation: Crud::List })
    }
}

impl RequiredAccess {
    /// `paths` are what the query sorts or aggregates by.
    pub fn of<'a>(
        subject: Subject,
        condition: Option<&Where>,
        search: Option<&Where>,
        paths: impl Iterator<Item = &'a str>,
    ) -> Self {
        let Subject { model, resource, via, .. } = subject;
        let mut required = Self::default();
        if let Some((parent, relationship)) = via {
            required.add_join_keys(model, parent, relationship);
            if let Link::HasMany { target_key, .. } = &relationship.link
                && !matches!(subject.operation, "list" | "create")
            {
                required.add_field(resource, target_key);
            }
        }
        if let Some(condition) = condition {
            required.add_filter(model, resource, condition);
        }
        for path in paths {
            required.add_path(model, resource, path);
        }

        if let Some(search) = search {
            required.add_search(model, resource, search);
        }
        required
    }

    fn add_filter(&mut self, model: &Model, resource: &Resource, condition: &Where) {
        match condition {
            Where::Condition { field, .. } => self.add_path(model, resource, field),
            Where::And { and: parts } | Where::Or { or: parts } => {
                for part in parts {
                    self.add_filter(model, resource, part);
                }
            }
            Where::Not { not } => self.add_filter(model, resource, not),
            Where::Relation { relation, some } => {
                let target = self.filter_through(model, resource, &resource.relationships[relation]);
                self.add_filter(model, target, some);
            }
        }
    }

    fn add_search(&mut self, model: &Model, resource: &Resource, condition: &Where) {
        match condition {
            Where::Condition { field, .. } if is_guarded(resource, resource.top_field(field)) => {
                let field = resource.top_field(field).to_owned();
                push_unique(&mut self.searched_fields, GuardedField { resource: resource.id, field });
            }
            Where::And { and: parts } | Where::Or { or: parts } => {
                for part in parts {
                    self.add_search(model, resource, part);
                }
            }
            Where::Relation { relation, some } => {
                let target = self.filter_through(model, resource, &resource.relationships[relation]);
                self.add_search(model, target, some);
            }
            Where::Condition { .. } | Where::Not { .. } => {}
        }
    }

    fn add_path<'a>(&mut self, model: &'a Model, mut resource: &'a Resource, path: &str) {
        for name in path.split('.') {
            let Some(relationship) = resource.relationships.get(name) else { return self.add_field(resource, name) };
            resource = self.filter_through(model, resource, relationship);
        }
    }

    /// `options` is what the include's own filter and sort need. All of that is checked again as the include loads.
    pub(super) fn add_include(&mut self, model: &Model, owner: &Resource, via: &Relationship, options: Option<&Self>) {
        self.add_join_keys(model, owner, via);
        add_related(&mut self.included, via);
        for GuardedField { resource, field } in options.iter().flat_map(|options| &options.guarded_fields) {
            self.add_field(&model[*resource], field);
        }
    }

    fn filter_through<'a>(
        &mut self,
        model: &'a Model,
        resource: &Resource,
        relationship: &Relationship,
    ) -> &'a Resource {
        self.add_join_keys(model, resource, relationship);
        add_related(&mut self.filtered_through, relationship);
        &model[relationship.target]
    }

    /// Following a relationship reveals the values of its foreign keys, so their read rules apply.
    fn add_join_keys(&mut self, model: &Model, resource: &Resource, relationship: &Relationship) {
        for (holder, key) in model.keys_of(resource, relationship) {
            self.add_field(holder, key);
        }
    }

    fn add_field(&mut self, resource: &Resource, field: &str) {
        if is_guarded(resource, field) {
            push_unique(&mut self.guarded_fields, GuardedField { resource: resource.id, field: field.to_owned() });
        }
    }
}

/// A rollup is readable only for a caller who may read the related records.
fn is_guarded(resource: &Resource, field: &str) -> bool {
    resource.read_rules.contains_key(field) || resource.computed.contains_key(field)
}

fn add_related(list: &mut Vec<RelatedAccess>, relationship: &Relationship) {
    for access in RelatedAccess::to_junction(relationship).into_iter().chain([RelatedAccess::to_target(relationship)]) {
        push_unique(list, access);
    }
}

fn push_unique<T: PartialEq>(list: &mut Vec<T>, item: T) {
    if !list.contains(&item) {
        list.push(item);
    }
}
