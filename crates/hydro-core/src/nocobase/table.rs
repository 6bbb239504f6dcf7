//! The actions of a resource, and the plain URLs that NocoBase's method table gives them.

use crate::model::{Crud, Link, Model, RESTORE, Relationship, Resource, Scope};
use crate::route::{Endpoint, Named, Segment, changes_links, endpoints};

const BUILT_IN: [&str; 12] =
    ["list", "aggregate", "get", "create", "update", "destroy", RESTORE, "move", "set", "add", "remove", "toggle"];

/// One endpoint for each action. Its segments end where the action's name goes.
pub fn actions(model: &Model, resource: &Resource) -> Vec<Endpoint> {
    let reachable = |via: &&Relationship| resource.can_look_up() && model.obstacle(resource, via).is_none();
    let related = resource.declared_relationships().filter(reachable).map(Some);
    let mut found = Vec::new();
    for via in [None].into_iter().chain(related) {
        let custom = via.map_or(&resource.custom_operations, |via| &via.custom_operations);
        for action in BUILT_IN.into_iter().filter(|name| !custom.contains_key(*name)) {
            found.extend(built_in(Named { model, resource, via, name: "", action }));
        }
        found.extend(custom.iter().map(|(key, operation)| endpoint(via, key, key, &operation.method, true)));
    }
    found
}

fn built_in(named: Named) -> Option<Endpoint> {
    let Named { resource, via, action, .. } = named;
    let many = via.is_none_or(|via| via.link.is_many());
    let known = named.operation().map(|(operation, _)| operation);
    let exists = match action {
        "list" => many,
        "move" | "aggregate" | RESTORE => known.is_some(),
        "toggle" => via.is_some_and(|via| matches!(via.link, Link::BelongsToMany { .. })),
        "add" => via.is_some() && many,
        "set" | "remove" => via.is_some(),
        _ => true,
    };
    let operation = known.unwrap_or(action);
    let guard = if operation == RESTORE { Crud::Delete.key() } else { operation };
    let crud = Crud::ALL.into_iter().find(|crud| crud.key() == guard);
    let links = via.is_some() && (action == "create" || changes_links(action));
    let open = known.is_some()
        && crud.is_none_or(|crud| named.target().endpoints.contains(&crud))
        && (!links || resource.endpoints.contains(&Crud::Update));
    let method = if matches!(operation, "list" | "get") { "GET" } else { "POST" };
    exists.then(|| Endpoint { variant: named.variant(), ..endpoint(via, action, operation, method, open) })
}

fn endpoint(via: Option<&Relationship>, action: &str, operation: &str, method: &str, open: bool) -> Endpoint {
    Endpoint {
        method: method.to_owned(),
        segments: via.into_iter().flat_map(|via| [Segment::Id, Segment::Literal(via.name.clone())]).collect(),
        operation: operation.to_owned(),
        variant: None,
        action: Some(action.to_owned()),
        relationship: via.map(|via| via.name.clone()),
        open,
    }
}

/// The URLs that name no action. A custom operation keeps its own method and path.
pub fn plain(model: &Model, resource: &Resource) -> Vec<Endpoint> {
    let is_custom = |endpoint: &Endpoint| {
        let via = endpoint.relationship.as_ref().map(|name| &resource.relationships[name]);
        Named { model, resource, via, name: "", action: endpoint.action() }.is_custom()
    };
    let mut found: Vec<_> = endpoints(model, resource).into_iter().filter(is_custom).collect();
    for named in actions(model, resource).into_iter().filter(|named| !is_custom(named)) {
        let link = named.relationship.as_ref().map(|name| &resource.relationships[name].link);
        for (method, scope) in methods(link, named.action()) {
            let key = (*scope == Scope::Item).then(|| if link.is_some() { Segment::RelatedId } else { Segment::Id });
            let segments = named.segments.iter().cloned().chain(key).collect();
            found.push(Endpoint { method: (*method).to_owned(), segments, ..named.clone() });
        }
    }
    found
}

fn methods(link: Option<&Link>, action: &str) -> &'static [(&'static str, Scope)] {
    use Scope::{Collection, Item};
    match (link, action) {
        (_, "list") | (Some(Link::HasOne { .. } | Link::BelongsTo { .. }), "get") => &[("GET", Collection)],
        (_, "get") => &[("GET", Item)],
        (None | Some(Link::HasMany { .. }), "create") | (Some(Link::BelongsToMany { .. }), "set") => {
            &[("POST", Collection)]
        }
        (None | Some(Link::HasMany { .. } | Link::BelongsToMany { .. }), "update") => &[("PUT", Item), ("PATCH", Item)],
        (None | Some(Link::HasMany { .. }), "destroy") => &[("DELETE", Collection), ("DELETE", Item)],
        (Some(Link::BelongsToMany { .. }), "add") | (Some(Link::BelongsTo { .. }), "set") => &[("POST", Item)],
        (Some(Link::BelongsToMany { .. }), "remove") => &[("DELETE", Item)],
        (Some(Link::HasOne { .. }), "update") => &[("POST", Collection), ("PUT", Collection), ("PATCH", Collection)],
        (Some(Link::HasOne { .. }), "destroy") | (Some(Link::BelongsTo { .. }), "remove") => &[("DELETE", Collection)],
        _ => &[],
    }
}
