//! The status and headers of a download, and which of the file's bytes it has.

use indexmap::IndexMap;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde::{Deserialize, Serialize};
use ts_rs::TS;

use super::media_type::is_passive;
use crate::etag::is_fresh;

/// What RFC 8187 has percent-encoded.
const EXTENDED_VALUE: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_');

/// A stored file, and the headers of the request for it.
#[derive(Deserialize, TS)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
#[ts(export_to = "file.ts", optional_fields)]
pub struct DownloadRequest {
    /// No other bytes ever have this key, so it serves as the entity tag.
    pub key: String,
    pub name: String,
    #[serde(rename = "type")]
    pub media_type: String,
    pub size: usize,
    pub range: Option<String>,
    pub if_range: Option<String>,
    pub if_none_match: Option<String>,
}

#[derive(Debug, Serialize, TS)]
#[ts(export_to = "file.ts")]
pub struct Download {
    /// 200, 206, 304 or 416.
    pub status: u16,
    #[ts(type = "Record<string, string>")]
    pub headers: IndexMap<&'static str, String>,
    /// The first byte to send, and the one after the last. Null if the answer has none of the file.
    pub bytes: Option<(usize, usize)>,
}

pub fn plan_download(request: &DownloadRequest) -> Download {
    let DownloadRequest { key, name, media_type, size, .. } = request;
    let tag = format!("\"{key}\"");
    if request.if_none_match.as_ref().is_some_and(|known| is_fresh(known, &tag)) {
        return Download { status: 304, headers: [("etag", tag)].into(), bytes: None };
    }
    let is_same_file = request.if_range.as_ref().is_none_or(|known| known.trim() == tag);
    let range = request.range.as_ref().filter(|_| is_same_file).and_then(|range| byte_range(range, *size));
    if range.is_some_and(|(start, end)| start >= end) {
        return Download { status: 416, headers: [("content-range", format!("bytes */{size}"))].into(), bytes: None };
    }

    let is_inline = is_passive(media_type);
    let charset = if media_type == "text/plain" { "; charset=utf-8" } else { "" };
    let mut headers = IndexMap::from([
        ("content-type", format!("{media_type}{charset}")),
        ("content-disposition", disposition(if is_inline { "inline" } else { "attachment" }, name)),
        ("x-content-type-options", "nosniff".to_owned()),
        ("accept-ranges", "bytes".to_owned()),
        ("etag", tag),
    ]);
    // For a client that shows the file in spite of its disposition.
    headers.extend((!is_inline).then(|| ("content-security-policy", "sandbox".to_owned())));
    headers.extend(range.map(|(start, end)| ("content-range", format!("bytes {start}-{}/{size}", end - 1))));
    Download { status: if range.is_some() { 206 } else { 200 }, headers, bytes: range.or(Some((0, *size))) }
}

/// The start and end of a single range, which is empty if it lies outside the file. `None` for any other header, which
/// HTTP lets a server ignore.
fn byte_range(header: &str, size: usize) -> Option<(usize, usize)> {
    let number = |digits: &str| {
        let is_number = !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit());
        is_number.then(|| digits.parse().unwrap_or(usize::MAX))
    };
    let (unit, range) = header.trim().split_once('=')?;
    match range.split_once('-').filter(|_| unit.eq_ignore_ascii_case("bytes"))? {
        ("", length) => Some((size.saturating_sub(number(length)?), size)),
        (first, "") => Some((number(first)?, size)),
        (first, last) => {
            let (first, last) = (number(first)?, number(last)?);
            (first <= last).then(|| (first, last.saturating_add(1).min(size)))
        }
    }
}

/// The name is given twice, as RFC 6266 advises: in plain ASCII, and whole. Neither form can be read as a path.
fn disposition(kind: &str, name: &str) -> String {
    let name = name.replace(['/', '\\'], "_");
    let is_plain = |letter: char| letter.is_ascii_alphanumeric() || " -_.()".contains(letter);
    let ascii = name.replace(|letter| !is_plain(letter), "_");
    format!("{kind}; filename=\"{ascii}\"; filename*=UTF-8''{}", utf8_percent_encode(&name, EXTENDED_VALUE))
}
