//! The routes of each resource and the rules that guard them, for the dev server to show.

use serde::Serialize;
use ts_rs::TS;

use super::operation::Operation;
use super::security;
use crate::model::{Model, Resource, ResourceId, Rule};
use crate::route::endpoints;

/// Every path includes the prefix.
#[derive(Debug, Serialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(export_to = "overview.ts")]
pub struct Overview {
    pub spec_path: Option<String>,
    pub docs_path: Option<String>,
    pub routes: Vec<GuardedRoute>,
}

#[derive(Debug, Serialize, TS)]
#[ts(export_to = "overview.ts")]
pub struct GuardedRoute {
    /// The resource whose path the route is under.
    pub owner: ResourceId,
    /// The resource that is addressed: on a related route, the relationship's target.
    pub resource: ResourceId,
    pub method: String,
    pub path: String,
    pub operation: String,
    pub custom: bool,
    /// A request must pass all of these rules.
    pub rules: Vec<Rule>,
}

pub fn overview(model: &Model) -> Overview {
    let openapi = model.settings.openapi.as_ref();
    let prefixed = |path: &String| format!("{}{path}", model.settings.prefix);
    let routed = model.resources.iter().filter(|resource| !resource.is_junction());
    Overview {
        spec_path: openapi.map(|openapi| prefixed(&openapi.spec_path)),
        docs_path: openapi.and_then(|openapi| openapi.docs_path.as_ref().map(prefixed)),
        routes: routed.flat_map(|resource| routes(model, resource)).collect(),
    }
}

fn routes(model: &Model, owner: &Resource) -> Vec<GuardedRoute> {
    let route = |operation: &Operation| GuardedRoute {
        owner: owner.id,
        resource: operation.resource.id,
        method: operation.endpoint.method.clone(),
        path: operation.path(),
        operation: operation.endpoint.operation.clone(),
        custom: operation.custom().is_some(),
        rules: security::rules(operation).into_iter().cloned().collect(),
    };
    Operation::all_open(model, owner, &endpoints(model, owner)).iter().map(route).collect()
}
