//! Refuses the writes that a page on another origin can make a browser send, cookies and all, without asking first.

use serde::Deserialize;
use ts_rs::TS;

use crate::problem::{Kind, Problem};

/// The content types that a form can send.
const SIMPLE_CONTENT_TYPES: [&str; 4] = ["", "text/plain", "application/x-www-form-urlencoded", "multipart/form-data"];

/// The headers of a POST that tell where it came from.
#[derive(Debug, Default, Deserialize, TS)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
#[ts(export, export_to = "access.ts", optional_fields)]
pub struct OriginHeaders {
    pub sec_fetch_site: Option<String>,
    pub origin: Option<String>,
    pub host: Option<String>,
    pub forwarded_host: Option<String>,
    pub content_type: Option<String>,
    /// Browsers add other kinds of `Authorization` by themselves, but a bearer token takes a preflight.
    pub bearer: bool,
}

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
