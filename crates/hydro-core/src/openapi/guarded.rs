//! The routes of a resource and the rules that guard them, for the data browser to show.

use super::operation::Operation;
use super::security;
use crate::model::{Model, Resource, Rule};
use crate::route::endpoints;

#[derive(Debug)]
pub struct GuardedRoute<'a> {
    /// The resource that is addressed: on a related route, the relationship's target.
    pub resource: &'a Resource,
    pub method: String,
    /// With the prefix.
    pub path: String,
    pub operation: String,
    /// A request must pass all of these rules.
    pub rules: Vec<Rule>,
}

/// The routes under the path of `owner`.
pub fn guarded_routes<'a>(model: &'a Model, owner: &Resource) -> Vec<GuardedRoute<'a>> {
    let route = |operation: &Operation| GuardedRoute {
        resource: &model[operation.resource.id],
        method: operation.endpoint.method.clone(),
        path: operation.path(),
        operation: operation.endpoint.operation.clone(),
        rules: security::rules(operation).into_iter().cloned().collect(),
    };
    Operation::all_open(model, owner, &endpoints(model, owner)).iter().map(route).collect()
}
