//! The Node binding: a thin shell around `hydro-engine`, which documents every call. Only `module/engine` uses it.
//!
//! Every entry point catches panics, so that a panic fails one request and not the process.

// napi hands every argument over by value.
#![allow(clippy::needless_pass_by_value)]
// In a test build napi registers nothing, so every function looks unused.
#![cfg_attr(test, allow(dead_code))]

use hydro_engine::{Content, Error};
use napi::Result;
use napi::bindgen_prelude::{Either, Uint8ArraySlice};
use napi_derive::napi;

/// The reply to bad input. It is returned and not thrown, because JavaScript makes a `HydroError` of it.
#[napi(object, object_from_js = false)]
pub struct Refusal {
    /// A `Problem` as JSON.
    pub problem: String,
}

#[napi]
pub struct Engine(hydro_engine::Engine);

#[napi]
impl Engine {
    #[napi(constructor, catch_unwind)]
    pub fn new(definitions: String) -> Result<Self> {
        hydro_engine::Engine::new(&definitions).map(Self).map_err(thrown)
    }

    #[napi(catch_unwind)]
    pub fn owns(&self, method: String, url: String) -> bool {
        self.0.owns(&method, &url)
    }

    #[napi(catch_unwind)]
    pub fn dispatch(&self, method: String, url: String) -> Result<Option<Either<String, Refusal>>> {
        self.0.dispatch(&method, &url).map(reply).transpose()
    }

    /// The content is either `text`, or the `bytes` of an HTTP body with the headers that describe them.
    #[napi(catch_unwind)]
    pub fn call(
        &self,
        request: String,
        text: Option<String>,
        bytes: Option<Uint8ArraySlice>,
        content_type: Option<String>,
        encoding: Option<String>,
    ) -> Result<Either<String, Refusal>> {
        let content = match &bytes {
            Some(bytes) => {
                Content::Body { bytes, content_type: content_type.as_deref(), encoding: encoding.as_deref() }
            }
            None => Content::Text(text.as_deref().unwrap_or_default()),
        };
        reply(self.0.call(&request, content))
    }
}

#[napi]
pub struct Tables(hydro_engine::Tables);

#[napi]
impl Tables {
    #[napi(constructor, catch_unwind)]
    pub fn new(engine: &Engine, dialect: String, catalog: String) -> Result<Self> {
        hydro_engine::Tables::new(&engine.0, &dialect, &catalog).map(Self).map_err(thrown)
    }

    #[napi(catch_unwind)]
    pub fn call(&self, request: String) -> Result<String> {
        self.0.call(&request).map_err(thrown)
    }

    #[napi(catch_unwind)]
    pub fn statement(&self, resource: u32, request: String) -> Result<String> {
        self.0.statement(resource as usize, &request).map_err(thrown)
    }
}

#[napi(catch_unwind)]
pub fn call(request: String, text: Option<String>) -> Result<Either<String, Refusal>> {
    reply(hydro_engine::call(&request, text.as_deref().unwrap_or_default()))
}

#[napi(catch_unwind)]
pub fn entity_tag(record: String, answer: Option<String>) -> String {
    hydro_engine::entity_tag(&record, answer.as_deref())
}

#[napi(catch_unwind)]
pub fn is_fresh(if_none_match: String, tag: String) -> bool {
    hydro_engine::is_fresh(&if_none_match, &tag)
}

#[napi(catch_unwind)]
pub fn parse_instant(text: String) -> Option<i64> {
    hydro_engine::parse_instant(&text)
}

/// Makes a UUIDv7. It is here and not in `hydro-engine` because it needs the host's clock and random numbers.
#[napi(catch_unwind)]
pub fn new_id() -> String {
    uuid::Uuid::now_v7().to_string()
}

fn reply(result: hydro_engine::Result<String>) -> Result<Either<String, Refusal>> {
    match result {
        Ok(text) => Ok(Either::A(text)),
        Err(Error::Problem(problem)) => Ok(Either::B(Refusal { problem })),
        Err(mistake) => Err(thrown(mistake)),
    }
}

fn thrown(error: Error) -> napi::Error {
    let (Error::Mistake(message) | Error::Problem(message)) = error;
    napi::Error::from_reason(message)
}
