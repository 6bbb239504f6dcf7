//! One endpoint of the router's table, with what the document needs to know about it.

use heck::ToLowerCamelCase;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::Value;

use super::components::Components;
use super::text::pascal;
use crate::model::{Crud, CustomOperation, Link, Model, RESTORE, Relationship, Resource, Rule};
use crate::query::{Subject, read_url};
use crate::route::{Endpoint, NocobaseMode, Segment, Variant};

const ACTION: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.').remove(b'~');

#[derive(Clone, Copy)]
pub struct Operation<'a> {
    pub model: &'a Model,
    /// The resource that is addressed: on a related route, the relationship's target.
    pub resource: &'a Resource,
    /// The parent's resource and the relationship, on a related route.
    pub via: Option<(&'a Resource, &'a Relationship)>,
    pub endpoint: &'a Endpoint,
}

impl<'a> Operation<'a> {
    /// The endpoints that are turned on, in the order of the docs page.
    pub fn all_open(model: &'a Model, owner: &'a Resource, endpoints: &'a [Endpoint]) -> Vec<Self> {
        let open = endpoints.iter().filter(|endpoint| endpoint.open);
        let mut operations: Vec<_> = open.map(|endpoint| Self::new(model, owner, endpoint)).collect();
        operations.sort_by_key(Self::rank);
        operations
    }

    fn new(model: &'a Model, owner: &'a Resource, endpoint: &'a Endpoint) -> Self {
        let via = endpoint.relationship.as_ref().map(|name| (owner, &owner.relationships[name]));
        Self { model, resource: via.map_or(owner, |(_, via)| &model[via.target]), via, endpoint }
    }

    /// The resource whose path the endpoint is under.
    pub fn owner(&self) -> &'a Resource {
        self.via.map_or(self.resource, |(parent, _)| parent)
    }

    pub fn custom(&self) -> Option<&'a CustomOperation> {
        self.subject().custom()
    }

    /// The sort key for the docs page: built-in operations, then custom ones, then the same for each relationship, and
    /// NocoBase's actions last.
    fn rank(&self) -> (bool, Option<usize>, bool, usize) {
        let relationship = self.via.and_then(|(parent, via)| parent.relationships.get_index_of(&via.name));
        let depth = if self.is_bulk() { 2 } else { self.endpoint.segments.len() };
        (
            self.endpoint.action.is_some(),
            relationship,
            self.custom().is_some(),
            depth * usize::from(self.custom().is_none()),
        )
    }

    pub fn path(&self) -> String {
        let mut path = format!("{}/{}", self.model.settings.prefix, self.owner().path);
        for segment in &self.endpoint.segments {
            path.push('/');
            match segment {
                Segment::Literal(literal) => path.push_str(literal),
                _ => path.extend(self.variable(segment).map(|(name, ..)| format!("{{{name}}}"))),
            }
        }
        path.extend(self.endpoint.action.iter().map(|action| format!(":{}", utf8_percent_encode(action, ACTION))));
        path
    }

    /// The name of a path's parameter, and the field that it holds.
    pub fn variable(&self, segment: &Segment) -> Option<(String, &'a Resource, &'a str)> {
        match segment {
            Segment::Literal(_) => None,
            Segment::Id => Some(("id".to_owned(), self.owner(), &self.owner().id_field)),
            Segment::RelatedId => {
                let field = match &self.via?.1.link {
                    Link::HasMany { target_key, .. } => target_key,
                    _ => &self.resource.id_field,
                };
                let name = format!("{}{}", self.resource.name.to_lower_camel_case(), pascal(field));
                Some((name, self.resource, field))
            }
        }
    }

    /// Whether any caller may filter or sort by the path here.
    pub fn can_name(&self, path: &str) -> bool {
        let head = path.split('.').next().unwrap_or(path);

        self.resource.read_rules.get(head) != Some(&Rule::Deny) && self.via.is_none_or(|(_, via)| via.selects(path))
    }

    /// A filter may have the name of a built-in parameter. The parser itself says which of the two wins.
    pub fn reads_as_filter(&self, name: &str) -> bool {
        let encoded = utf8_percent_encode(name, NON_ALPHANUMERIC);
        read_url(self.subject(), &format!("{encoded}=1")).is_ok_and(|params| params.equalities.contains_key(name))
    }

    pub fn crud(&self) -> Option<Crud> {
        Crud::ALL.into_iter().find(|crud| crud.key() == self.endpoint.operation)
    }

    pub fn subject(&self) -> Subject<'a> {
        Subject {
            model: self.model,
            resource: self.resource,
            operation: &self.endpoint.operation,
            via: self.via,
            bulk: self.endpoint.is_bulk(),
            nocobase: self.endpoint.action.as_ref().map(|_| NocobaseMode::Usual),
            variant: self.endpoint.variant,
        }
    }

    pub fn is_bulk(&self) -> bool {
        self.endpoint.is_bulk()
    }

    pub fn aggregates(&self) -> bool {
        self.endpoint.variant == Some(Variant::Aggregate)
    }

    pub fn upserts(&self) -> bool {
        self.endpoint.variant == Some(Variant::Upsert)
    }

    pub fn restores(&self) -> bool {
        self.endpoint.operation == RESTORE && self.custom().is_none()
    }

    /// The schema of a record in the operation's answer.
    pub fn record(&self, components: &mut Components) -> Value {
        match self.via {
            Some((parent, via)) => components.record_through(parent, via),
            None => components.record(self.resource),
        }
    }
}
