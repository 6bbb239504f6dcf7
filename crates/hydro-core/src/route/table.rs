//! Every URL of a resource. The router matches against this table, and OpenAPI describes it.

use indexmap::IndexMap;

use super::Variant;
use crate::model::{Crud, CustomOperation, Link, Model, RESTORE, Relationship, Resource, Scope, WriteMode};

/// Below a collection.
pub const AGGREGATE_PATH: &str = "_aggregate";

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Segment {
    Literal(String),
    Id,
    /// The id of a record that is reached through a relationship.
    RelatedId,
}

#[derive(Debug, Clone)]
pub struct Endpoint {
    pub method: String,
    /// Below the resource's own path.
    pub segments: Vec<Segment>,
    pub operation: String,
    pub variant: Option<Variant>,
    /// The name of the action, if this is one of NocoBase's URLs.
    pub action: Option<String>,
    /// Set on a related route, whose operation belongs to the relationship's target.
    pub relationship: Option<String>,
    /// False for an operation that is turned off. Its path still exists, and answers 405.
    pub open: bool,
}

impl Endpoint {
    pub fn action(&self) -> &str {
        self.action.as_ref().unwrap_or(&self.operation)
    }

    /// On the route of a file, its field.
    pub fn file(&self) -> Option<&str> {
        match (self.variant?, self.segments.last()?) {
            (Variant::Download | Variant::Upload | Variant::RemoveFile, Segment::Literal(field)) => Some(field),
            _ => None,
        }
    }

    pub fn is_bulk(&self) -> bool {
        self.action.is_none() && self.segments.is_empty() && matches!(self.operation.as_str(), "update" | "delete")
    }

    pub(crate) fn matches(&self, parts: &[&str]) -> bool {
        self.segments.len() == parts.len()
            && self.segments.iter().zip(parts).all(|(segment, part)| match segment {
                Segment::Literal(literal) => literal == part,
                Segment::Id | Segment::RelatedId => !part.is_empty(),
            })
    }
}

/// The REST endpoints of a resource. If two match a request, the earlier one wins.
pub fn endpoints(model: &Model, resource: &Resource) -> Vec<Endpoint> {
    let mut table =
        Table { endpoints: Vec::new(), collection: Vec::new(), item: vec![Segment::Id], relationship: None };
    table.custom(&resource.custom_operations);
    table.aggregate(resource);
    for operation in Crud::ALL {
        table.crud(operation, resource.endpoints.contains(&operation));
    }
    if resource.upsert.is_some() {
        table.add("PUT", Scope::Item, "", Crud::Update.key(), true).variant = Some(Variant::Upsert);
    }
    if resource.soft_delete.is_some() {
        table.add("POST", Scope::Item, RESTORE, RESTORE, resource.endpoints.contains(&Crud::Delete));
    }
    for (method, operation) in [("PATCH", Crud::Update), ("DELETE", Crud::Delete)].into_iter().filter(|_| resource.bulk)
    {
        table.add(method, Scope::Collection, "", operation.key(), resource.endpoints.contains(&operation));
    }
    table.files(resource);
    for relationship in resource.declared_relationships() {
        if resource.can_look_up() && model.obstacle(resource, relationship).is_none() {
            table.related(resource, relationship, &model[relationship.target]);
        }
    }
    table.endpoints
}

struct Table {
    endpoints: Vec<Endpoint>,
    collection: Vec<Segment>,
    item: Vec<Segment>,
    relationship: Option<String>,
}

impl Table {
    fn add(&mut self, method: &str, scope: Scope, below: &str, operation: &str, open: bool) -> &mut Endpoint {
        let above = if scope == Scope::Item { &self.item } else { &self.collection };
        let below = below.split_terminator('/').map(|part| Segment::Literal(part.to_owned()));
        self.endpoints.push(Endpoint {
            method: method.to_owned(),
            segments: above.iter().cloned().chain(below).collect(),
            operation: operation.to_owned(),
            variant: None,
            action: None,
            relationship: self.relationship.clone(),
            open,
        });
        self.endpoints.last_mut().expect("one was just added")
    }

    /// This comes before the routes of one record, which would take its last segment for an id.
    fn aggregate(&mut self, resource: &Resource) {
        if resource.aggregate.is_some() {
            let open = resource.endpoints.contains(&Crud::List);
            self.add("GET", Scope::Collection, AGGREGATE_PATH, Crud::List.key(), open).variant =
                Some(Variant::Aggregate);
        }
    }

    fn files(&mut self, resource: &Resource) {
        let routes = [
            ("GET", Crud::Get, Variant::Download),
            ("PUT", Crud::Update, Variant::Upload),
            ("DELETE", Crud::Update, Variant::RemoveFile),
        ];
        for field in resource.files.keys() {
            for (method, operation, variant) in routes {
                let open = resource.endpoints.contains(&operation);
                self.add(method, Scope::Item, field, operation.key(), open).variant = Some(variant);
            }
        }
    }

    fn crud(&mut self, operation: Crud, open: bool) {
        let (method, scope) = match operation {
            Crud::List => ("GET", Scope::Collection),
            Crud::Create => ("POST", Scope::Collection),
            Crud::Get => ("GET", Scope::Item),
            Crud::Update => ("PATCH", Scope::Item),
            Crud::Delete => ("DELETE", Scope::Item),
        };
        self.add(method, scope, "", operation.key(), open);
    }

    fn custom(&mut self, operations: &IndexMap<String, CustomOperation>) {
        for (key, operation) in operations {
            self.add(&operation.method, operation.scope, &operation.path, key, true);
        }
    }

    fn related(&mut self, parent: &Resource, relationship: &Relationship, target: &Resource) {
        self.relationship = Some(relationship.name.clone());
        self.collection = vec![Segment::Id, Segment::Literal(relationship.name.clone())];
        self.item.clone_from(&self.collection);
        if relationship.link.is_many() {
            self.item.push(Segment::RelatedId);
        }
        self.custom(&relationship.custom_operations);
        if relationship.link.is_many() {
            self.aggregate(target);
        }

        let open = |operation| target.endpoints.contains(&operation);
        self.crud(Crud::Get, open(Crud::Get));
        if !relationship.link.is_many() {
            return;
        }
        let links = relationship.on_update != WriteMode::Closed && parent.endpoints.contains(&Crud::Update);
        self.crud(Crud::List, open(Crud::List));
        self.crud(Crud::Create, links && open(Crud::Create));
        self.crud(Crud::Update, open(Crud::Update));
        if matches!(relationship.link, Link::BelongsToMany { .. }) {
            self.add("PUT", Scope::Collection, "", "set", links);
            self.add("PUT", Scope::Item, "", "add", links && relationship.on_update.takes_references());
            self.add("DELETE", Scope::Item, "", "remove", links);
        } else {
            self.crud(Crud::Delete, open(Crud::Delete));
        }
    }
}
