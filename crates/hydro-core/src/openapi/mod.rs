//! The OpenAPI 3.1 document of a model, and the page that shows it.

mod actions;
mod aggregates;
mod components;
mod compose;
mod custom;
mod describe;
mod embed;
mod files;
mod filters;
mod guarded;
mod inputs;
mod live;
mod naming;
mod operation;
mod page;
mod parameters;
mod problems;
mod records;
mod rest;
mod sample;
mod security;
mod text;
mod variants;

use std::collections::HashSet;

use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};
use serde_json::{Map, Value, json};

use crate::model::{Model, OpenApi, Resource};
use crate::nocobase;
use crate::route::{LIVE_PATH, endpoints};
use components::Components;
use describe::describe;
pub use guarded::{GuardedRoute, guarded_routes};
use operation::Operation;
pub use page::{PAGE_POLICY, page};

/// `base` is where the app is mounted, with no trailing slash.
pub fn document(model: &Model, openapi: &OpenApi, base: &str) -> Value {
    let mut components = Components::new(model);
    let (mut paths, mut tags, mut ids) = (Map::new(), Vec::new(), HashSet::new());
    for resource in model.resources.iter().filter(|resource| !resource.is_junction()) {
        let dialects = model.settings.dialects;
        let tables = [
            dialects.rest.then(|| endpoints(model, resource)),
            dialects.actions.then(|| nocobase::actions(model, resource)),
        ];
        let endpoints: Vec<_> = tables.into_iter().flatten().flatten().collect();
        let operations = Operation::all_open(model, resource, &endpoints);
        tags.extend((!operations.is_empty()).then(|| tag(resource)));
        for operation in operations {
            let wanted = naming::action_id(&operation).unwrap_or_else(|| naming::id(&operation));
            let id = text::unique(&wanted, |id| ids.contains(id));
            let path = paths.entry(operation.path()).or_insert_with(|| json!({}));
            path[operation.endpoint.method.to_lowercase()] = describe(&operation, &mut components, &id);
            ids.insert(id);
        }
    }
    if model.settings.has_live_queries && model.settings.dialects.rest {
        paths.entry(format!("{}{LIVE_PATH}", model.settings.prefix)).or_insert_with(|| live::path_item(model));
    }
    json!({
        "openapi": "3.1.0",
        "info": openapi.info,
        "servers": [{ "url": if base.is_empty() { "/".to_owned() } else { as_url(base) } }],
        "tags": tags,
        "paths": paths,
        "components": components.finish(),
    })
}

fn tag(resource: &Resource) -> Value {
    let sent = resource.schema.as_ref().and_then(|schema| schema.input.as_ref());
    without_nulls(json!({ "name": resource.name, "description": sent.map(|schema| &schema["description"]) }))
}

/// Escapes the mount path. If that path has a parameter, the client chose part of its text.
fn as_url(base: &str) -> String {
    const UNSAFE: &AsciiSet =
        &CONTROLS.add(b' ').add(b'"').add(b'&').add(b'<').add(b'>').add(b'\\').add(b'{').add(b'}');
    utf8_percent_encode(base, UNSAFE).to_string()
}

/// The object without its null members.
fn without_nulls(mut object: Value) -> Value {
    if let Some(members) = object.as_object_mut() {
        members.retain(|_, member| !member.is_null());
    }
    object
}
