//! The bodies and answers of the action dialect.

use hydro_core::nocobase;
use napi::Result;
use napi_derive::napi;

use crate::answer::{answer, argument, json};
use crate::engine::Engine;
use crate::write::Content;

#[napi]
impl Engine {
    /// The body for an `NocobaseOutcome` and its result as JSON. It is `{ "problem": … }` where the result may not be sent.
    #[napi(catch_unwind)]
    pub fn wrap_answer(&self, route: String, outcome: String, result: Option<String>) -> Result<String> {
        let wrapped = nocobase::wrap(&self.model, &argument(&route)?, &argument(&outcome)?, result.as_deref());
        Ok(wrapped.unwrap_or_else(|problem| answer::<()>(Err(problem))))
    }

    /// Answers the records that a body names, as JSON text that `planWrite` takes.
    #[napi(catch_unwind)]
    pub fn link_values(
        &self,
        route: String,
        #[napi(ts_arg_type = "Uint8Array | string")] content: Content,
        content_type: Option<String>,
        encoding: Option<String>,
    ) -> Result<String> {
        let route = argument(&route)?;
        let text = self.text(&content, content_type, encoding);
        Ok(answer(text.and_then(|text| nocobase::link_values(&self.model, &route, &text))))
    }
}

/// The `NocobaseErrors` for a `Problem`.
#[napi(catch_unwind)]
pub fn render_errors(problem: String, breach: bool) -> Result<String> {
    Ok(json(&nocobase::errors(&argument(&problem)?, breach)))
}
