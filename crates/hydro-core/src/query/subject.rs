//! Which parameters each operation reads.

use crate::model::{CustomOperation, Model, RESTORE, Relationship, Resource};
use crate::route::{NocobaseMode, Variant};

/// The parameters that only an aggregate has.
pub(super) const AGGREGATE: &[&str] = &["groupBy", "sum", "avg", "min", "max"];

/// The operation that the parameters are for.
#[derive(Clone, Copy)]
pub struct Subject<'a> {
    pub model: &'a Model,
    pub resource: &'a Resource,
    pub operation: &'a str,
    /// The parent's resource and the relationship, on a related route.
    pub via: Option<(&'a Resource, &'a Relationship)>,
    /// The operation is an update or a delete whose records are chosen by a filter alone.
    pub bulk: bool,
    pub nocobase: Option<NocobaseMode>,
    pub variant: Option<Variant>,
}

impl<'a> Subject<'a> {
    /// An operation on the resource's own route.
    pub fn new(model: &'a Model, resource: &'a Resource, operation: &'a str) -> Self {
        Self { model, resource, operation, via: None, bulk: false, nocobase: None, variant: None }
    }

    pub(super) fn aggregates(&self) -> bool {
        self.variant == Some(Variant::Aggregate)
    }

    pub fn custom(&self) -> Option<&'a CustomOperation> {
        self.via.map_or(&self.resource.custom_operations, |(_, via)| &via.custom_operations).get(self.operation)
    }

    /// The parameters that the operation reads from a URL.
    pub fn names(&self) -> Vec<&'static str> {
        self.groups().concat()
    }

    /// The parameter of a file's route that is no part of a query: the name of an upload, or the version in a `url`.
    pub(super) fn file_parameter(&self) -> Option<&'static str> {
        match self.variant? {
            Variant::Upload => Some("name"),
            Variant::Download => Some("v"),
            _ => None,
        }
    }

    pub(super) fn reads(&self, name: &str) -> bool {
        self.groups().iter().any(|group| group.contains(&name))
    }

    fn groups(&self) -> [&'static [&'static str]; 4] {
        const PROJECTION: &[&str] = &["fields", "except", "include", "appends"];
        const WRITABLE: &[&str] = &["whitelist", "blacklist"];
        const LIST: &[&str] = &["filter", "sort", "order", "page", "itemsPerPage", "pageSize", "perPage"];
        let can_delete_softly = self.resource.soft_delete.is_some();
        let search: &[&str] = if self.resource.search.is_empty() { &[] } else { &["search"] };
        match self.operation {
            "list" if self.aggregates() => {
                [LIST, AGGREGATE, search, if can_delete_softly { &["deleted"] } else { &[] }]
            }
            "list" if can_delete_softly => [LIST, PROJECTION, search, &["cursor", "deleted"]],
            RESTORE if can_delete_softly && self.nocobase.is_some() => [&["filter"], PROJECTION, &[], &[]],
            RESTORE if can_delete_softly => [PROJECTION, &[], &[], &[]],
            _ if self.variant == Some(Variant::Download) => [&[]; 4],
            _ if matches!(self.variant, Some(Variant::Upload | Variant::RemoveFile)) => [PROJECTION, &[], &[], &[]],
            "get" if self.nocobase.is_some() => [&["filter"], PROJECTION, &[], &[]],
            "update" if self.nocobase.is_some() => [&["filter"], PROJECTION, WRITABLE, &[]],
            "update" if self.bulk => [&["filter"], WRITABLE, &[], &[]],
            "delete" if self.bulk || self.nocobase.is_some() => [&["filter"], &[], &[], &[]],
            "get" => [PROJECTION, &[], &[], &[]],
            "create" | "update" => [PROJECTION, WRITABLE, &[], &[]],
            "delete" | "set" | "add" | "remove" => [&[]; 4],
            "toggle" if self.custom().is_none() => [&[]; 4],
            "list" => [LIST, PROJECTION, search, &["cursor"]],
            _ => [LIST, PROJECTION, search, &[]],
        }
    }

    /// Whether a URL can filter the operation's records.
    pub(super) fn filters(&self) -> bool {
        self.reads("filter")
    }
}
