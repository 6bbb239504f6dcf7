//! Entity tags. One is made only of what the caller can read, so it tells nothing else.

use xxhash_rust::xxh3::xxh3_128;

use crate::problem::{Kind, Problem};

/// The record's version, and after a dot that of an answer which is more or less than the record.
pub fn tag(record: &str, answer: Option<&str>) -> String {
    let version = xxh3_128(record.as_bytes());
    match answer {
        Some(answer) => format!("\"{version:032x}.{:032x}\"", xxh3_128(answer.as_bytes())),
        None => format!("\"{version:032x}\""),
    }
}

/// `If-None-Match`: the caller has this very answer.
pub fn is_fresh(header: &str, tag: &str) -> bool {
    listed(header).any(|other| other == "*" || other == tag.trim_matches('"'))
}

/// `If-Match`: the record is as the caller saw it, in whatever shape that was.
pub fn check_unchanged(header: &str, record: &str) -> Result<(), Problem> {
    let current = tag(record, None);
    if listed(header).any(|other| other == "*" || other.split('.').next() == Some(current.trim_matches('"'))) {
        return Ok(());
    }
    Err(Kind::PreconditionFailed
        .because("The record has changed since you read it. Read it again, and send its new ETag."))
}

/// Proxies that compress an answer mark its tag as weak, and clients send that back.
fn listed(header: &str) -> impl Iterator<Item = &str> {
    header.split(',').map(|tag| tag.trim().trim_start_matches("W/").trim_matches('"'))
}
