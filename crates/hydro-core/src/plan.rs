//! Joins a route and the plan of its query into the plan of one operation.

use serde::Serialize;
use serde_json::Value;
use ts_rs::TS;

use crate::filter::Origin;
use crate::model::Model;
use crate::problem::Problem;
use crate::query::{self, Params, QueryPlan, Subject};
use crate::route::{self, NocobaseMode, Route};

/// All that is known about an operation before its body is read.
#[derive(Debug, Serialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(export_to = "plan.ts", optional_fields)]
pub struct Plan {
    #[serde(flatten)]
    pub route: Route,
    #[serde(flatten)]
    pub query_plan: QueryPlan,
    /// For a list, the URL of another page, lacking only the page number or the cursor at its end.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub page_url: Option<String>,
    /// Why the query string of a custom operation can't be read. The operation may give its parameters another meaning,
    /// so this is an error only if the handler reads `ctx.query`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub query_problem: Option<Problem>,
    /// In development, what to tell the developer about a parameter that is ignored.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub warning: Option<String>,
}

/// The path and the query string.
pub fn split_url(url: &str) -> (&str, &str) {
    url.split_once('?').unwrap_or((url, ""))
}

/// The plan of `execute()`. Its parameters get the same checks as a client's.
pub fn for_action(model: &Model, resource: &str, action: &str, params: &Value) -> Result<Plan, Problem> {
    let route = route::by_name(model, resource, action, params)?;
    plan(model, route, Params::from_value(params, &model.settings.limits))
}

/// What the query planner needs to know about a route.
pub fn subject<'a>(model: &'a Model, route: &'a Route) -> Subject<'a> {
    Subject {
        model,
        resource: &model[route.resource],
        operation: &route.operation,
        via: route.via(model),
        bulk: route.bulk && route.keys.is_none() && route.nocobase != Some(NocobaseMode::Each),
        nocobase: route.nocobase,
        variant: route.variant,
    }
}

pub(crate) fn plan(model: &Model, route: Route, params: Result<Params, Problem>) -> Result<Plan, Problem> {
    let subject = subject(model, &route);
    let warning = params.as_ref().ok().and_then(|params| ignored_filter_warning(subject, params));
    let (query_plan, query_problem) = match params.and_then(|params| query::plan(subject, params, Origin::Client)) {
        Err(problem) if subject.custom().is_some() => {
            (query::plan(subject, Params::default(), Origin::Client)?, Some(problem))
        }
        query_plan => (query_plan?, None),
    };
    Ok(Plan { route, query_plan, page_url: None, query_problem, warning })
}

/// An unknown parameter is ignored. If it is named after a field, it was probably meant as a filter.
fn ignored_filter_warning(Subject { model, resource, operation, .. }: Subject, params: &Params) -> Option<String> {
    if !model.settings.development || operation != "list" {
        return None;
    }
    let path = params.other.keys().find(|path| {
        let (through, field) = path.rsplit_once('.').unwrap_or(("", path));
        let mut relationships = through.split('.').filter(|name| !name.is_empty());
        relationships
            .try_fold(resource, |resource, name| Some(&model[resource.relationship(name)?.target]))
            .is_some_and(|resource| resource.fields.contains_key(field))
    })?;
    Some(format!(
        "A list of {} ignored the parameter \"{path}\", because \"filters\" doesn't have it. \
         Add it there, or set `strictQuery: true` to refuse such parameters.",
        resource.name
    ))
}
