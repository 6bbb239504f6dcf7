use std::borrow::Cow;

use hydro_core::plan::{split_url, subject};
use hydro_core::problem::Problem;
use hydro_core::route::Route;
use hydro_core::write::{self, WriteRequest};
use hydro_core::{body, json, query};
use napi::bindgen_prelude::{Either, Uint8ArraySlice};
use napi::{Error, Result};
use napi_derive::napi;

use crate::answer::{answer, argument};
use crate::engine::Engine;

/// A request's bytes, or JSON text that the runtime wrote.
pub type Content<'a> = Either<Uint8ArraySlice<'a>, String>;

#[napi]
impl Engine {
    /// Answers the `WritePlan` of a `WriteRequest`.
    #[napi(catch_unwind)]
    pub fn plan_write(
        &self,
        request: String,
        #[napi(ts_arg_type = "Uint8Array | string")] content: Content,
        content_type: Option<String>,
        encoding: Option<String>,
    ) -> Result<String> {
        let request: WriteRequest = argument(&request)?;
        let text = self.text(&content, content_type, encoding);
        Ok(answer(text.and_then(|text| write::plan(&self.model, &request, &text))))
    }

    /// Answers the `RecordPlan` of a record in the junction of a relationship.
    #[napi(catch_unwind)]
    pub fn plan_junction_record(&self, owner: u32, relationship: String) -> String {
        answer(write::junction_record(&self.model, owner as usize, &relationship))
    }

    /// Whether a `WritableFields` lets a client set a field or a relationship.
    #[napi(catch_unwind)]
    pub fn permits(&self, resource: u32, permit: String, key: String) -> Result<bool> {
        Ok(write::is_writable(&self.model[resource as usize], &argument(&permit)?, &key))
    }

    /// Answers the `Checked` input of the custom operation that a `WriteRequest` names.
    #[napi(catch_unwind)]
    pub fn check_input(
        &self,
        request: String,
        #[napi(ts_arg_type = "Uint8Array | string")] content: Content,
        content_type: Option<String>,
        encoding: Option<String>,
    ) -> Result<String> {
        let WriteRequest { route, writable, .. } = argument(&request)?;
        let operation = subject(&self.model, &route).custom().ok_or_else(|| Error::from_reason("no such operation"))?;
        let text = self.text(&content, content_type, encoding);
        Ok(answer(text.and_then(|text| write::input(&self.model, operation, &writable, &text))))
    }

    /// Answers the query of a URL as the input of a custom GET operation.
    #[napi(catch_unwind)]
    pub fn query_input(&self, route: String, url: String) -> Result<String> {
        let route: Route = argument(&route)?;
        let schema =
            subject(&self.model, &route).custom().and_then(|operation| operation.input.as_ref()?.input.as_ref());
        Ok(answer(query::as_input(split_url(&url).1, schema, &self.model.settings.limits)))
    }

    /// Answers a body as text: well-formed JSON within the limits, or empty.
    #[napi(catch_unwind)]
    pub fn read_body(
        &self,
        #[napi(ts_arg_type = "Uint8Array | string")] content: Content,
        content_type: Option<String>,
        encoding: Option<String>,
    ) -> String {
        answer(self.text(&content, content_type, encoding).and_then(|text| {
            if !text.is_empty() {
                json::Document::parse(&text, self.model.settings.limits.json_depth)?;
            }
            Ok(text)
        }))
    }
}

impl Engine {
    pub(crate) fn text<'a>(
        &self,
        content: &'a Content,
        content_type: Option<String>,
        encoding: Option<String>,
    ) -> std::result::Result<Cow<'a, str>, Problem> {
        match content {
            Either::A(bytes) => {
                body::read(bytes, content_type.as_deref(), encoding.as_deref(), &self.model.settings.limits)
            }
            Either::B(text) => Ok(Cow::Borrowed(text)),
        }
    }
}
