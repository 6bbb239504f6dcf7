//! The engine itself, and the calls that read a request's URL.

use hydro_core::dispatch::{self, Router};
use hydro_core::model::Model;
use hydro_core::plan::{self, split_url};
use hydro_core::problem::Problem;
use hydro_core::query::{self, Params};
use hydro_core::route::{Key, Route};
use hydro_core::{definition, filter};
use napi::{Error, Result};
use napi_derive::napi;

use crate::answer::{answer, argument, json};

#[napi]
pub struct Engine {
    pub(crate) model: Model,
    router: Router,
}

#[napi]
impl Engine {
    /// Throws the first mistake in the definitions.
    #[napi(constructor, catch_unwind)]
    pub fn new(definitions: String) -> Result<Self> {
        let model = definition::build(&definitions).map_err(Error::from_reason)?;
        Ok(Self { router: Router::new(&model), model })
    }

    /// The `Model`.
    #[napi(catch_unwind)]
    pub fn model(&self) -> String {
        json(&self.model)
    }

    #[napi(catch_unwind)]
    pub fn owns(&self, method: String, url: String) -> bool {
        self.router.owns(&self.model, &method, split_url(&url).0)
    }

    /// Answers a `Dispatch`, or gives null if the URL isn't hydro's.
    #[napi(catch_unwind)]
    pub fn plan(&self, method: String, url: String) -> Option<String> {
        dispatch::for_url(&self.model, &self.router, &method, &url).map(answer)
    }

    /// Answers the `Plan` of `execute()`.
    #[napi(catch_unwind)]
    pub fn plan_action(&self, resource: String, action: String, params: String) -> Result<String> {
        Ok(answer(plan::for_action(&self.model, &resource, &action, &argument(&params)?)))
    }

    /// A URL's parameters, as `ctx.action.params` has them.
    #[napi(catch_unwind)]
    pub fn params(&self, route: String, url: String) -> Result<String> {
        let route: Route = argument(&route)?;
        Ok(json(&query::for_action(plan::subject(&self.model, &route), split_url(&url).1)))
    }

    /// Answers the `QueryPlan` of parameters that the server wrote or merged.
    #[napi(catch_unwind)]
    pub fn replan(&self, route: String, params: String) -> Result<String> {
        let route: Route = argument(&route)?;
        let subject = plan::subject(&self.model, &route);
        let params = Params::from_value(&argument(&params)?, &self.model.settings.limits);
        Ok(answer(params.and_then(|params| query::plan(subject, params, filter::Origin::Server))))
    }

    /// The `Key` that an id is for a resource.
    #[napi(catch_unwind)]
    pub fn key(&self, resource: u32, id: String) -> String {
        json(&Key::of(&self.model[resource as usize], id))
    }

    /// The `Problem` for an answer beyond `limits.includedRecords`.
    #[napi(catch_unwind)]
    pub fn too_many_included(&self) -> String {
        json(&query::too_many_included(self.model.settings.limits.included_records))
    }

    /// Answers the `Where` of a filter that the server wrote.
    #[napi(catch_unwind)]
    pub fn filter(&self, resource: u32, written: String) -> Result<String> {
        let resource = &self.model[resource as usize];
        Ok(answer(filter::parse(&self.model, resource, &argument(&written)?, filter::Origin::Server)))
    }
}

/// The path of a resource that gives none.
#[napi(catch_unwind)]
pub fn default_path(name: String) -> String {
    definition::plural_path(&name)
}

/// A `Where` as plain equalities, or null if it is more than that.
#[napi(catch_unwind)]
pub fn equalities(condition: String) -> Result<Option<String>> {
    let mut filters = query::Filters::new();
    Ok(query::as_filters(&argument(&condition)?, &mut filters).ok().map(|()| json(&filters)))
}

/// The body of a `Problem`.
#[napi(catch_unwind)]
pub fn render_problem(problem: String, instance: String) -> Result<String> {
    Ok(argument::<Problem>(&problem)?.render(&instance))
}
