//! The HTML that starts the data browser. It tells nothing of the app.

use crate::model::ADMIN_PATH;
use crate::plan::split_url;

/// The page runs only its own script and style, and talks only to its own origin. Its frame is for the API docs.
pub const PAGE_POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; \
    img-src blob: data:; font-src data:; frame-src 'self'; \
    frame-ancestors 'self'; base-uri 'none'; form-action 'none'";

/// `url` is the page's own. Its links are relative, so that they hold wherever the app is mounted.
pub fn page(url: &str) -> String {
    let folder = if split_url(url).0.ends_with('/') { "." } else { ADMIN_PATH };
    format!(
        r#"<!doctype html>
<html lang="en">
  <head>
    <meta charset="utf-8">
    <meta name="viewport" content="width=device-width, initial-scale=1">
    <meta name="robots" content="noindex">
    <title>hydro</title>
    <link rel="icon" href="data:,">
    <link rel="stylesheet" href="{folder}/admin.css">
    <script type="module" src="{folder}/admin.js"></script>
  </head>
  <body>
    <div id="app"></div>
    <noscript>The data browser needs JavaScript.</noscript>
  </body>
</html>
"#
    )
}
