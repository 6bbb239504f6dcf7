//! What a request for several live queries asks for.

use serde::Serialize;
use serde_json::Value;
use ts_rs::TS;

use crate::model::Model;
use crate::problem::{Kind, Problem};

/// A key is repeated in each of its query's events, and is kept while the stream is open.
const MAX_KEY_BYTES: usize = 200;
/// Bytes in all the URLs of one stream, which are kept while it is open.
const MAX_URL_BYTES: usize = 256 * 1024;

/// The body of `POST <prefix>/_live`.
#[derive(Debug, Serialize, TS)]
#[ts(export_to = "live.ts")]
pub struct LiveRequest {
    pub queries: Vec<LiveQuery>,
    /// The stream ends after the first answers. That is how a client polls.
    pub once: bool,
}

#[derive(Debug, Serialize, TS)]
#[ts(export_to = "live.ts")]
pub struct LiveQuery {
    pub key: String,
    /// With the prefix.
    pub url: String,
    /// Why this URL is no live query. The other queries are served all the same.
    pub problem: Option<Problem>,
}

/// `is_live_url` takes a URL with the prefix.
pub fn read_request(model: &Model, body: &Value, is_live_url: impl Fn(&str) -> bool) -> Result<LiveRequest, Problem> {
    let invalid = |detail: &str| Kind::InvalidBody.because(detail);
    let queries = body["queries"].as_object().filter(|queries| !queries.is_empty()).ok_or_else(|| {
        invalid(r#"The body needs "queries", an object of URLs by key, as in {"queries":{"a":"/books?page=2"}}."#)
    })?;
    let once = match &body["once"] {
        Value::Null => false,
        other => other.as_bool().ok_or_else(|| invalid(r#""once" must be true or false."#))?,
    };
    let limit = model.settings.limits.live_queries;
    if queries.len() > limit {
        return Err(Kind::LimitExceeded.because(format!("A stream can have {limit} queries at most (liveQueries).")));
    }
    if queries.values().filter_map(Value::as_str).map(str::len).sum::<usize>() > MAX_URL_BYTES {
        return Err(Kind::LimitExceeded.because(format!("The URLs of a stream can have {MAX_URL_BYTES} bytes in all.")));
    }

    let read = |(key, url): (&String, &Value)| {
        if key.len() > MAX_KEY_BYTES {
            return Err(invalid(&format!(r#"A key of "queries" can have {MAX_KEY_BYTES} bytes at most."#)));
        }
        let path = url.as_str().ok_or_else(|| invalid(&format!(r#"The query "{key}" must be a URL as a string."#)))?;
        let url = format!("{}{}", model.settings.prefix, as_sent(path));
        let problem = (!is_plain(&url) || !is_live_url(&url)).then(|| {
            Kind::BadRequest.because(
                "This is no live query. Give the URL of a list, a record or an aggregate, without the prefix, as in \
                 \"/books\". Its resource needs `live: true`.",
            )
        });
        Ok(LiveQuery { key: key.clone(), url, problem })
    };
    Ok(LiveRequest { queries: queries.iter().map(read).collect::<Result<_, _>>()?, once })
}

/// Escapes what a request line can't hold, as a browser would.
fn as_sent(url: &str) -> String {
    const ESCAPED: &percent_encoding::AsciiSet = &percent_encoding::CONTROLS.add(b' ').add(b'#').add(b'\\');
    percent_encoding::utf8_percent_encode(url, ESCAPED).to_string()
}

/// A server may resolve `..`, and its middleware would then judge another path than the one that is served.
fn is_plain(url: &str) -> bool {
    let path = url.split('?').next().unwrap_or_default().to_ascii_lowercase().replace("%2e", ".");
    !path.split('/').any(|segment| matches!(segment, "." | ".."))
}
