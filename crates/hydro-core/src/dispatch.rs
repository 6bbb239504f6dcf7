//! The first stage of every request: what its method and URL ask for.

use serde::Serialize;
use ts_rs::TS;

use crate::model::Model;
use crate::nocobase::{self, NocobasePlan, NocobaseRouter, Resolved};
use crate::plan::{Plan, plan, split_url, subject};
use crate::problem::{Kind, Problem};
use crate::query;
use crate::route::{AdminFile, Destination, RestRouter, Route, is_live};

/// What the runtime is to do with a request.
#[derive(Debug, Serialize, TS)]
#[serde(tag = "kind", rename_all = "camelCase")]
#[ts(export_to = "dispatch.ts")]
pub enum Dispatch {
    Operation(Box<Plan>),
    /// An operation with no query to plan. This is the common case, and sending only the route keeps it cheap.
    Route(Box<Route>),
    /// An operation that was asked for by one of NocoBase's URLs.
    Nocobase(Box<NocobasePlan>),
    /// A problem to answer in NocoBase's format. For a 405, `allow` lists the methods of the path.
    NocobaseError {
        problem: Problem,
        allow: Option<String>,
    },
    Spec,
    Docs,
    DocsScript,
    /// A part of the data browser.
    Admin {
        file: AdminFile,
    },
    /// Several live queries, which the body names.
    Live,
    /// The methods of the path: the answer to OPTIONS, or, with a problem, to a method that the path doesn't have.
    Allow {
        allow: String,
        problem: Option<Problem>,
    },
}

/// Every URL that hydro serves.
#[derive(Debug)]
pub struct Router {
    rest: RestRouter,
    /// Gets the paths that the REST router doesn't know. `None` if NocoBase's URLs are turned off.
    nocobase: Option<NocobaseRouter>,
}

impl Router {
    pub fn new(model: &Model) -> Self {
        Self {
            rest: RestRouter::new(model),
            nocobase: model.settings.dialects.actions.then(|| NocobaseRouter::new(model)),
        }
    }

    /// Whether a GET of this URL can be a live query. Inside the server that holds even if REST URLs aren't served.
    pub fn is_live_url(&self, model: &Model, url: &str) -> bool {
        let path = split_url(url).0.strip_prefix(&model.settings.prefix);
        let path = path.map(|path| path.strip_suffix('/').unwrap_or(path));
        matches!(
            path.and_then(|path| self.rest.resolve_resource(model, "GET", path)),
            Some(Ok(Destination::Operation(route))) if is_live(&model[route.resource], &route.operation, route.variant)
        )
    }

    /// Whether hydro answers this path, if only with an error.
    pub fn owns(&self, model: &Model, method: &str, path: &str) -> bool {
        self.rest.resolve(model, method, path).is_some()
            || self.nocobase.as_ref().is_some_and(|router| router.resolve(model, method, path).is_some())
    }
}

/// Routes a request and plans its query. `None` if the URL isn't hydro's.
pub fn for_url(model: &Model, router: &Router, method: &str, url: &str) -> Option<Result<Dispatch, Problem>> {
    let (path, search) = split_url(url);
    let Some(destination) = router.rest.resolve(model, method, path) else {
        return for_nocobase_url(model, router.nocobase.as_ref()?, method, path, search).map(Ok);
    };
    Some(destination.and_then(|destination| for_destination(model, destination, method, url)))
}

/// As [`for_url`], for a call of the client that runs inside the server. Its URL is REST's, without the prefix.
pub fn for_call(model: &Model, router: &Router, method: &str, url: &str) -> Option<Result<Dispatch, Problem>> {
    let destination = router.rest.resolve_resource(model, method, split_url(url).0)?;
    Some(destination.and_then(|destination| for_destination(model, destination, method, url)))
}

fn for_destination(model: &Model, destination: Destination, method: &str, url: &str) -> Result<Dispatch, Problem> {
    let (path, search) = split_url(url);
    match destination {
        Destination::Spec => Ok(Dispatch::Spec),
        Destination::Docs => Ok(Dispatch::Docs),
        Destination::DocsScript => Ok(Dispatch::DocsScript),
        Destination::Admin(file) => Ok(Dispatch::Admin { file }),
        Destination::Live => Ok(Dispatch::Live),
        Destination::OtherMethods(methods) => Ok(allow(method, methods)),
        Destination::Operation(route) if search.is_empty() && needs_no_query_plan(&route) => {
            Ok(Dispatch::Route(Box::new(route)))
        }
        Destination::Operation(route) => {
            let params = query::read_url(subject(model, &route), search);
            let page_param =
                if params.as_ref().is_ok_and(|params| params.cursor.is_some()) { "cursor" } else { "page" };
            let page_url = (route.operation == "list").then(|| query::page_url(path, search, page_param));
            Ok(Dispatch::Operation(Box::new(Plan { page_url, ..plan(model, route, params)? })))
        }
    }
}

/// Whether the route can skip planning when its query string is empty. A list needs paging, a bulk write needs a
/// filter, and a related route has join keys to authorise.
fn needs_no_query_plan(route: &Route) -> bool {
    route.parent.is_none() && !route.bulk && route.operation != "list"
}

/// `None` if the path isn't hydro's.
fn for_nocobase_url(model: &Model, router: &NocobaseRouter, method: &str, path: &str, query: &str) -> Option<Dispatch> {
    let error = |problem, allow| Dispatch::NocobaseError { problem, allow };
    Some(match router.resolve(model, method, path)? {
        Ok(Resolved::OtherMethods(methods)) => match allow(method, methods) {
            Dispatch::Allow { allow, problem: Some(problem) } => error(problem, Some(allow)),
            allowed => allowed,
        },
        Ok(Resolved::Request(request)) => nocobase::plan(model, request, query)
            .map_or_else(|problem| error(problem, None), |plan| Dispatch::Nocobase(Box::new(plan))),
        Err(problem) => error(problem, None),
    })
}

fn allow(method: &str, mut methods: Vec<String>) -> Dispatch {
    if methods.iter().any(|method| method == "GET") {
        methods.push("HEAD".to_owned());
    }
    methods.push("OPTIONS".to_owned());
    let order = ["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"];
    let allow =
        order.into_iter().filter(|known| methods.iter().any(|method| method == known)).collect::<Vec<_>>().join(", ");
    let problem = (method != "OPTIONS")
        .then(|| Kind::MethodNotAllowed.because(format!("{method} is not allowed here. Use {allow}.")));
    Dispatch::Allow { allow, problem }
}
