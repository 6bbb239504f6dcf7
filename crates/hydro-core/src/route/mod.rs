//! Matches a method and a path, or the name of an action, to an operation.

mod action;
mod admin;
mod key;
mod move_target;
mod table;

use std::collections::HashMap;

pub use action::{Named, by_name};
pub use admin::AdminFile;
pub(crate) use key::decode_id;
pub use key::{Key, Keys};
pub use move_target::Move;
use serde::{Deserialize, Serialize};
pub use table::{AGGREGATE_PATH, Endpoint, Segment, endpoints};
use ts_rs::TS;

use crate::model::{Link, Model, Relationship, Resource, ResourceId};
use crate::problem::Problem;

/// Below the docs page: the script that draws it.
pub const DOCS_SCRIPT: &str = "scalar.js";
/// Below the prefix: several live queries on one stream.
pub const LIVE_PATH: &str = "/_live";

/// Which operation a request asks for, and on which records.
#[derive(Debug, Serialize, Deserialize, TS)]
#[serde(deny_unknown_fields)]
#[ts(export_to = "route.ts", optional_fields)]
pub struct Route {
    /// The resource that is addressed: on a related route, the relationship's target.
    pub resource: ResourceId,
    /// A built-in operation, a custom operation's key, or `set`, `add`, `remove` or `toggle`.
    pub operation: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub id: Option<Key>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub parent: Option<Parent>,
    /// An update or a delete of the records that a filter matches, or that `keys` names.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    #[ts(as = "Option<bool>", optional)]
    pub bulk: bool,
    /// The records that the operation is limited to, if `filterByTk` named any and `id` is unset.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub keys: Option<Keys>,
    /// Set for an update that is a `move`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub movement: Option<Move>,
    /// Set for a request by one of NocoBase's URLs.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub nocobase: Option<NocobaseMode>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub variant: Option<Variant>,
    /// On the route of a file, its field.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub file: Option<String>,
}

/// Another form of a built-in operation, which runs under that operation's rule and middleware.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(export_to = "route.ts", rename = "RouteVariant")]
pub enum Variant {
    /// A list of groups, in place of records.
    Aggregate,
    /// `PUT /:id`. It is routed as an update, and the runtime makes it a create if there is no such record.
    Upsert,
    /// A `get` that answers with one of the record's files.
    Download,
    /// An update that sets a file.
    Upload,
    /// An update that clears a file.
    RemoveFile,
}

/// On a related route such as `/authors/1/books`, the record and the relationship that the path goes through.
#[derive(Debug, Serialize, Deserialize, TS)]
#[serde(deny_unknown_fields)]
#[ts(export_to = "route.ts")]
pub struct Parent {
    pub resource: ResourceId,
    pub id: Key,
    pub relationship: String,
}

/// The variants of an operation that only NocoBase's URLs can ask for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(export_to = "route.ts")]
pub enum NocobaseMode {
    /// The operation as it is on a REST route.
    Usual,
    /// A `get` with no key, which is the first record of a list.
    First,
    /// A list with `paginate=false`.
    Unpaged,
    /// An update whose body lists the records, each with its id.
    Each,
}

impl Route {
    fn new(
        model: &Model,
        resource: &Resource,
        via: Option<&Relationship>,
        operation: &str,
        ids: [Option<String>; 2],
    ) -> Self {
        let [id, related_id] = ids;
        let id = id.map(|id| Key::of(resource, id));
        let bulk = id.is_none() && matches!(operation, "update" | "delete");
        let operation = operation.to_owned();
        let (resource, id, parent) = match (via, id) {
            (Some(relationship), Some(id)) => {
                let target = &model[relationship.target];
                let parent = Parent { resource: resource.id, id, relationship: relationship.name.clone() };
                (target.id, related_id.map(|id| Key::in_field(target, address_field(target, via), id)), Some(parent))
            }
            (_, id) => (resource.id, id, None),
        };
        Self {
            resource,
            operation,
            id,
            parent,
            bulk,
            keys: None,
            movement: None,
            nocobase: None,
            variant: None,
            file: None,
        }
    }

    /// The parent's resource and the relationship, on a related route.
    pub fn via<'a>(&self, model: &'a Model) -> Option<(&'a Resource, &'a Relationship)> {
        let parent = self.parent.as_ref()?;
        Some((&model[parent.resource], &model[parent.resource].relationships[&parent.relationship]))
    }
}

/// The field by which a URL names a record of `target`.
pub fn address_field<'a>(target: &'a Resource, via: Option<&'a Relationship>) -> &'a str {
    match via.map(|via| &via.link) {
        Some(Link::HasMany { target_key, .. }) => target_key,
        _ => &target.id_field,
    }
}

/// Whether the operation is a list, a record or an aggregate of a resource that has `live`.
pub fn is_live(resource: &Resource, operation: &str, variant: Option<Variant>) -> bool {
    resource.live && matches!(operation, "list" | "get") && variant.is_none_or(|variant| variant == Variant::Aggregate)
}

pub fn changes_links(operation: &str) -> bool {
    matches!(operation, "set" | "add" | "remove" | "toggle")
}

#[derive(Debug)]
#[expect(clippy::large_enum_variant, reason = "nearly every request is the large one")]
pub enum Destination {
    Operation(Route),
    Spec,
    Docs,
    DocsScript,
    Admin(AdminFile),
    Live,
    /// The path exists, but not with this method. These are the methods that it has.
    OtherMethods(Vec<String>),
}

/// Matches the REST URLs and those of the API docs and the data browser.
#[derive(Debug)]
pub struct RestRouter {
    /// By the path of the resource.
    endpoints: HashMap<String, (ResourceId, Vec<Endpoint>)>,
}

impl RestRouter {
    pub fn new(model: &Model) -> Self {
        let routed = model.resources.iter().filter(|resource| !resource.is_junction());
        Self {
            endpoints: routed
                .map(|resource| (resource.path.clone(), (resource.id, endpoints(model, resource))))
                .collect(),
        }
    }

    /// `None` if the path isn't hydro's.
    pub fn resolve(&self, model: &Model, method: &str, path: &str) -> Option<Result<Destination, Problem>> {
        let method = if method == "HEAD" { "GET" } else { method };
        let path = path.strip_prefix(&model.settings.prefix)?;
        let path = path.strip_suffix('/').unwrap_or(path);
        let only_get =
            |page| Ok(if method == "GET" { page } else { Destination::OtherMethods(vec!["GET".to_owned()]) });
        if let Some(page) = documentation(model, path) {
            return Some(only_get(page));
        }
        // The app's own paths win over that of the data browser.
        let own = model.settings.dialects.rest.then(|| self.resolve_resource(model, method, path)).flatten();
        own.or_else(|| admin::admin_file(model, path).map(|file| only_get(Destination::Admin(file))))
    }

    /// Matches the path of a resource below the prefix, whether or not REST URLs are served.
    pub fn resolve_resource(&self, model: &Model, method: &str, path: &str) -> Option<Result<Destination, Problem>> {
        if path == LIVE_PATH && model.settings.has_live_queries && !self.endpoints.contains_key(&path[1..]) {
            let other_methods = || Destination::OtherMethods(vec!["POST".to_owned()]);
            return Some(Ok(if method == "POST" { Destination::Live } else { other_methods() }));
        }
        let path = path.strip_prefix('/')?;
        let mut ends = path.match_indices('/').map(|(end, _)| end).chain([path.len()]).take(MAX_PATH_PARTS);
        let (end, (resource, endpoints)) = ends.find_map(|end| Some((end, self.endpoints.get(&path[..end])?)))?;
        let parts: Vec<&str> = path[end..].split('/').skip(1).collect();
        let mut matching = endpoints.iter().filter(|endpoint| endpoint.matches(&parts)).peekable();
        matching.peek()?;

        let open = matching.filter(|endpoint| endpoint.open);
        let Some(endpoint) = open.clone().find(|endpoint| endpoint.method == method) else {
            return Some(Ok(Destination::OtherMethods(open.map(|endpoint| endpoint.method.clone()).collect())));
        };
        let resource = &model[*resource];
        let via = endpoint.relationship.as_ref().map(|name| &resource.relationships[name]);
        let route = |ids| Route {
            variant: endpoint.variant,
            file: endpoint.file().map(str::to_owned),
            ..Route::new(model, resource, via, &endpoint.operation, ids)
        };
        Some(ids(endpoint, &parts).map(|ids| Destination::Operation(route(ids))))
    }
}

/// How many segments of a path are tried as a resource's path. Each try hashes the path so far, so thousands of slashes
/// would take quadratic time.
pub(crate) const MAX_PATH_PARTS: usize = 16;

fn documentation(model: &Model, path: &str) -> Option<Destination> {
    let openapi = model.settings.openapi.as_ref()?;
    if path == openapi.spec_path {
        return Some(Destination::Spec);
    }
    match path.strip_prefix(openapi.docs_path.as_ref()?)? {
        "" => Some(Destination::Docs),
        rest => (rest.strip_prefix('/')? == DOCS_SCRIPT).then_some(Destination::DocsScript),
    }
}

pub(crate) fn ids(endpoint: &Endpoint, parts: &[&str]) -> Result<[Option<String>; 2], Problem> {
    let id = |wanted: Segment| {
        let part = endpoint.segments.iter().position(|segment| *segment == wanted).map(|index| parts[index]);
        part.map(decode_id).transpose()
    };
    Ok([id(Segment::Id)?, id(Segment::RelatedId)?])
}
