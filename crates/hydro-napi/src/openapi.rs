//! The OpenAPI document and the docs page. `base` is where the app is mounted.

use hydro_core::openapi;
use napi_derive::napi;

use crate::answer::json;
use crate::engine::Engine;

#[napi]
impl Engine {
    /// The document, or null if it is turned off.
    #[napi(catch_unwind)]
    pub fn spec(&self, base: String) -> Option<String> {
        Some(json(&openapi::document(&self.model, self.model.settings.openapi.as_ref()?, &base)))
    }

    /// The page's HTML, or null if it is turned off.
    #[napi(catch_unwind)]
    pub fn docs_page(&self, base: String) -> Option<String> {
        openapi::page(&self.model, self.model.settings.openapi.as_ref()?, &base)
    }

    /// An `Overview`.
    #[napi(catch_unwind)]
    pub fn overview(&self) -> String {
        json(&openapi::overview(&self.model))
    }
}

/// The Content-Security-Policy of the docs page.
#[napi(catch_unwind)]
pub fn docs_policy() -> &'static str {
    openapi::PAGE_POLICY
}
