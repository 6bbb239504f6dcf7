//! The docs page: the HTML in which Scalar renders the document.

use serde_json::json;

use super::as_url;
use crate::model::{Model, OpenApi};
use crate::route::DOCS_SCRIPT;

/// The page's Content-Security-Policy. Whatever Scalar or a description asks for, no other host is called.
pub const PAGE_POLICY: &str = "default-src 'none'; script-src 'self'; connect-src 'self' blob:; \
    style-src 'unsafe-inline'; img-src 'self' data: blob:; font-src data:; worker-src blob:; base-uri 'none'; \
    form-action 'none'; frame-ancestors 'self'";

/// `None` if the page is turned off.
pub fn page(model: &Model, openapi: &OpenApi, base: &str) -> Option<String> {
    let root = format!("{}{}", as_url(base), model.settings.prefix);
    let title = escape(openapi.info["title"].as_str().unwrap_or_default());
    let script = escape(&format!("{root}{}/{DOCS_SCRIPT}", openapi.docs_path.as_ref()?));
    let configuration = json!({
        "url": format!("{root}{}", openapi.spec_path),
        "orderSchemaPropertiesBy": "preserve",
        // Each of these leads to Scalar's own servers.
        "withDefaultFonts": false,
        "telemetry": false,
        "proxyUrl": "",
        "agent": { "disabled": true },
        "mcp": { "disabled": true },
        "showDeveloperTools": "never",
        "hideClientButton": true,
    });
    let configuration = escape(&configuration.to_string());
    Some(format!(
        r#"<!doctype html>
<html lang="en">
  <head>
    <meta charset="utf-8">
    <meta name="viewport" content="width=device-width, initial-scale=1">
    <title>{title}</title>
    <link rel="icon" href="data:,">
  </head>
  <body>
    <script id="api-reference" type="application/json" data-configuration="{configuration}"></script>
    <script src="{script}"></script>
  </body>
</html>
"#
    ))
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}
