//! CSRF protection. A page on another origin can make a browser send a POST with the user's cookies and no CORS
//! preflight, so such a POST is refused.

use serde::Deserialize;
use ts_rs::TS;

use crate::problem::{Kind, Problem};

/// The content types that a browser sends to another origin without a preflight.
const SIMPLE_CONTENT_TYPES: [&str; 4] = ["", "text/plain", "application/x-www-form-urlencoded", "multipart/form-data"];

/// The headers of a POST that tell where it came from.
#[derive(Debug, Default, Deserialize, TS)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
#[ts(export_to = "access.ts", optional_fields)]
pub struct OriginHeaders {
    pub sec_fetch_site: Option<String>,
    pub origin: Option<String>,
    pub host: Option<String>,
    pub forwarded_host: Option<String>,
    pub content_type: Option<String>,
    /// Whether the request has a bearer token. A page can't send one without a preflight, whereas browsers add other
    /// kinds of `Authorization` by themselves.
    pub bearer: bool,
}

/// Refuses a POST that comes from another origin and that a browser would have sent without a preflight.
pub fn check_origin(request: &OriginHeaders) -> Result<(), Problem> {
    let cross_origin = match (&request.sec_fetch_site, &request.origin) {
        (Some(site), _) => !matches!(site.as_str(), "same-origin" | "none"),
        (None, Some(origin)) => {
            let host = origin.split_once("://").map_or("", |(_, host)| host);
            ![&request.host, &request.forwarded_host].into_iter().flatten().any(|own| own.eq_ignore_ascii_case(host))
        }
        (None, None) => false,
    };
    let media_type = request.content_type.as_deref().and_then(|value| value.split(';').next()).unwrap_or_default();
    if cross_origin
        && !request.bearer
        && SIMPLE_CONTENT_TYPES.iter().any(|simple| simple.eq_ignore_ascii_case(media_type.trim()))
    {
        return Err(
            Kind::CrossOrigin.because("A write from another origin must be sent with Content-Type: application/json.")
        );
    }
    Ok(())
}
