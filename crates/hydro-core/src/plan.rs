//! The first stage of every request: all that can be decided from its method and URL.

use serde::Serialize;
use serde_json::Value;
use ts_rs::TS;

use crate::dialect::{self, ActionPlan, Form};
use crate::filter::Origin;
use crate::model::Model;
use crate::problem::{Kind, Problem};
use crate::query::{self, Params, Reading, Subject};
use crate::route::{self, Destination, Route, Router};

#[derive(Debug, Serialize, TS)]
#[serde(tag = "kind", rename_all = "camelCase")]
#[ts(export, export_to = "plan.ts")]
pub enum Decision {
    Operation(Box<Plan>),
    /// An operation whose URL asks for nothing more. Most are, and their plan is just the route.
    Route(Box<Route>),
    Action(Box<ActionPlan>),
    /// A problem to answer in the action dialect. A 405 comes with the methods that are allowed.
    Refusal {
        problem: Problem,
        allow: Option<String>,
    },
    Spec,
    Docs,
    DocsScript,
    /// The answer to OPTIONS, or with a problem to a method that the path lacks.
    Allow {
        allow: String,
        problem: Option<Problem>,
    },
}

#[derive(Debug, Serialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(export, export_to = "plan.ts", optional_fields)]
pub struct Plan {
    #[serde(flatten)]
    pub route: Route,
    #[serde(flatten)]
    pub reading: Reading,
    /// On a list, its URL up to the number of the page, or up to the cursor.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub page_url: Option<String>,
    /// A custom operation may give the parameters a meaning of its own, so it fails only if it reads `ctx.query`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub query_problem: Option<Problem>,
}

pub fn split_url(url: &str) -> (&str, &str) {
    url.split_once('?').unwrap_or((url, ""))
}

/// `None` if the URL isn't hydro's.
pub fn for_url(model: &Model, router: &Router, method: &str, url: &str) -> Option<Result<Decision, Problem>> {
    let (path, search) = split_url(url);
    let Some(destination) = router.resolve(model, method, path) else {
        return dialect::decide(model, router.actions.as_ref()?, method, path, search).map(Ok);
    };
    Some(destination.and_then(|destination| match destination {
        Destination::Spec => Ok(Decision::Spec),
        Destination::Docs => Ok(Decision::Docs),
        Destination::DocsScript => Ok(Decision::DocsScript),
        Destination::OtherMethods(methods) => Ok(allow(method, methods)),
        Destination::Operation(route) if search.is_empty() && says_it_all(&route) => {
            Ok(Decision::Route(Box::new(route)))
        }
        Destination::Operation(route) => {
            let params = query::read_url(subject(model, &route), search);
            let counter = if params.as_ref().is_ok_and(|params| params.cursor.is_some()) { "cursor" } else { "page" };
            let page_url = (route.operation == "list").then(|| query::page_url(path, search, counter));
            Ok(Decision::Operation(Box::new(Plan { page_url, ..plan(model, route, params)? })))
        }
    }))
}

/// Whether an empty query leaves nothing to plan or to refuse.
fn says_it_all(route: &Route) -> bool {
    route.parent.is_none() && !route.bulk && route.operation != "list"
}

/// The plan of `execute()`. Its parameters get the same checks as a client's.
pub fn for_action(model: &Model, resource: &str, action: &str, params: &Value) -> Result<Plan, Problem> {
    let route = route::by_name(model, resource, action, params)?;
    plan(model, route, Params::from_value(params, &model.settings.limits))
}

pub fn subject<'a>(model: &'a Model, route: &'a Route) -> Subject<'a> {
    Subject {
        model,
        resource: &model[route.resource],
        operation: &route.operation,
        via: route.via(model),
        bulk: route.bulk && route.keys.is_none() && route.form != Some(Form::Each),
        form: route.form,
    }
}

pub(crate) fn plan(model: &Model, route: Route, params: Result<Params, Problem>) -> Result<Plan, Problem> {
    let subject = subject(model, &route);
    let (reading, query_problem) = match params.and_then(|params| query::plan(subject, params, Origin::Client)) {
        Err(problem) if subject.custom().is_some() => {
            (query::plan(subject, Params::default(), Origin::Client)?, Some(problem))
        }
        reading => (reading?, None),
    };
    Ok(Plan { route, reading, page_url: None, query_problem })
}

pub(crate) fn allow(method: &str, mut methods: Vec<String>) -> Decision {
    if methods.iter().any(|method| method == "GET") {
        methods.push("HEAD".to_owned());
    }
    methods.push("OPTIONS".to_owned());
    let order = ["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"];
    let allow =
        order.into_iter().filter(|known| methods.iter().any(|method| method == known)).collect::<Vec<_>>().join(", ");
    let problem = (method != "OPTIONS")
        .then(|| Kind::MethodNotAllowed.because(format!("{method} is not allowed here. Use {allow}.")));
    Decision::Allow { allow, problem }
}
