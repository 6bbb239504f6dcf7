//! The engine of one app.

mod messages;

use hydro_core::dispatch::{self, Router};
use hydro_core::filter::{self, Origin};
use hydro_core::json::Document;
use hydro_core::model::Model;
use hydro_core::plan::{self, split_url, subject};
use hydro_core::query::{self, Order, Params};
use hydro_core::route::Key;
use hydro_core::write::{self, WriteRequest};
use hydro_core::{access, admin, audit, definition, file, live, nocobase, openapi};
use hydro_sql::{Layout, catalog};
pub use messages::{DocsPage, EngineRequest, EngineResponse};

use crate::json::{from_json, to_json};
use crate::{Content, Error, Result};

pub struct Engine {
    pub(crate) model: Model,
    router: Router,
}

impl Engine {
    /// Builds the engine from [`definition::Definitions`] as JSON, or reports the first mistake in them.
    pub fn new(definitions: &str) -> Result<Self> {
        let model = definition::build(definitions).map_err(Error::Mistake)?;
        Ok(Self { router: Router::new(&model), model })
    }

    /// Whether hydro serves this URL.
    pub fn owns(&self, method: &str, url: &str) -> bool {
        self.router.owns(&self.model, method, split_url(url).0)
    }

    /// Returns the [`dispatch::Dispatch`] of an HTTP request as JSON, or `None` if hydro doesn't serve the URL.
    pub fn dispatch(&self, method: &str, url: &str) -> Option<Result<String>> {
        dispatch::for_url(&self.model, &self.router, method, url).map(|dispatch| Ok(to_json(&dispatch?)))
    }

    /// Answers an [`EngineRequest`]. The arms that `return` answer with plain text.
    pub fn call(&self, request: &str, content: Content) -> Result<String> {
        use {EngineRequest as Request, EngineResponse as Response};

        let model = &self.model;
        let limits = &model.settings.limits;
        let request = from_json(request)?;
        let bytes = content.bytes();
        let content =
            if matches!(request, Request::CheckUpload { .. }) { "".into() } else { content.into_text(limits)? };
        let response = match request {
            Request::Model(()) => Response::Model(model),

            Request::DispatchCall(method) => {
                Response::DispatchCall(dispatch::for_call(model, &self.router, &method, &content).transpose()?)
            }
            Request::PlanExecution { resource, action, params } => {
                Response::PlanExecution(plan::for_action(model, &resource, &action, &params)?)
            }
            Request::ActionParams(route) => {
                Response::ActionParams(query::for_action(subject(model, &route), split_url(&content).1))
            }
            Request::PlanQuery { route, params } => {
                let params = Params::from_value(&params, limits)?;
                Response::PlanQuery(query::plan(subject(model, &route), params, Origin::Server)?)
            }
            Request::ParseId(resource) => Response::ParseId(Key::of(&model[resource], content.into_owned())),
            Request::ParseFilter(resource) => {
                Response::ParseFilter(filter::parse(model, &model[resource], &from_json(&content)?, Origin::Server)?)
            }
            Request::ApplyRelatedScopes { resource, query, visibility } => {
                Response::ApplyRelatedScopes(access::apply_related_scopes(model, &model[resource], query, &visibility)?)
            }
            Request::CursorRanges { resource, sort } => {
                Response::CursorRanges(Order::new(model, &model[resource], sort).ranges(&content)?)
            }
            Request::CursorAfter { resource, sort, values } => {
                let order = Order::new(model, &model[resource], sort);
                return Ok(order.cursor(&values[..order.keys.len()]));
            }
            Request::TooManyIncluded(()) => {
                Response::TooManyIncluded(query::too_many_included(limits.included_records))
            }
            Request::IsLiveUrl(()) => Response::IsLiveUrl(self.router.is_live_url(model, &content)),
            Request::LiveRequest(()) => Response::LiveRequest(self.live_request(&content)?),

            Request::ReadBody(()) => {
                if !content.is_empty() {
                    Document::parse_body(&content, limits.json_depth, limits.json_values)?;
                }
                return Ok(content.into_owned());
            }
            Request::PlanWrite(request) => Response::PlanWrite(write::plan(model, &request, &content)?),
            Request::PlanJunctionRecord { owner, relationship } => {
                Response::PlanJunctionRecord(write::junction_record(model, owner, &relationship)?)
            }
            Request::IsWritable { resource, writable } => {
                Response::IsWritable(write::is_writable(&model[resource], &writable, &content))
            }
            Request::CheckUpload { resource, field, name } => {
                Response::CheckUpload(file::check_upload(&field, &model[resource].files[&field], &name, bytes)?)
            }
            Request::CheckInput(WriteRequest { route, writable, .. }) => {
                let schema = subject(model, &route).custom().and_then(|operation| operation.input.as_ref());
                let schema = schema.ok_or_else(|| Error::Mistake("that operation has no input".to_owned()))?;
                Response::CheckInput(write::input(model, schema, &writable, &content)?)
            }
            Request::QueryAsInput(route) => {
                let operation = subject(model, &route).custom();
                let schema = operation.and_then(|operation| operation.input.as_ref()?.input.as_ref());
                return Ok(to_json(&query::as_input(split_url(&content).1, schema, limits)?));
            }

            Request::NocobaseLinks(route) => return Ok(nocobase::link_values(model, &route, &content)?),
            Request::NocobaseBody { route, outcome } => {
                let result = (!content.is_empty()).then_some(&*content);
                return Ok(nocobase::wrap(model, &route, &outcome, result)?);
            }

            Request::OpenApiJson(()) => return Ok(self.openapi_json(&content).unwrap_or_default()),
            Request::DocsPage(()) => Response::DocsPage(self.docs_page(&content)),
            Request::AdminPage(()) => Response::AdminPage(DocsPage {
                html: admin::page(&content),
                content_security_policy: admin::PAGE_POLICY,
            }),
            Request::AdminModel(()) => Response::AdminModel(admin::describe(model)),
            Request::AccessFindings(()) => Response::AccessFindings(audit::access_findings(model)),

            Request::CatalogStatement(dialect) => Response::CatalogStatement(catalog::statement(model, dialect)),
            Request::UnindexedFilters(dialect) => {
                let layout = Layout::new(model, dialect, &from_json::<Vec<_>>(&content)?);
                Response::UnindexedFilters(layout.unindexed_filters(model))
            }
        };
        Ok(to_json(&response))
    }

    fn live_request(&self, content: &str) -> Result<live::LiveRequest> {
        let (model, limits) = (&self.model, &self.model.settings.limits);
        Document::parse_body(content, limits.json_depth, limits.json_values)?;
        let body = serde_json::from_str(content).unwrap_or_default();
        Ok(live::read_request(model, &body, |url| self.router.is_live_url(model, url))?)
    }

    fn openapi_json(&self, base: &str) -> Option<String> {
        Some(to_json(&openapi::document(&self.model, self.model.settings.openapi.as_ref()?, base)))
    }

    fn docs_page(&self, base: &str) -> Option<DocsPage> {
        let html = openapi::page(&self.model, self.model.settings.openapi.as_ref()?, base)?;
        Some(DocsPage { html, content_security_policy: openapi::PAGE_POLICY })
    }
}
