//! Entity tags. A tag is a hash of only what the caller can read, so it reveals nothing about hidden fields.

use xxhash_rust::xxh3::xxh3_128;

use crate::problem::{Kind, Problem};

/// A hash of the record. If the answer differs from the record, as with `fields` or `include`, a dot and a hash of the
/// answer follow.
pub fn tag(record: &str, answer: Option<&str>) -> String {
    let version = xxh3_128(record.as_bytes());
    match answer {
        Some(answer) => format!("\"{version:032x}.{:032x}\"", xxh3_128(answer.as_bytes())),
        None => format!("\"{version:032x}\""),
    }
}

/// `If-None-Match`: whether the caller already has exactly this answer.
pub fn is_fresh(header: &str, tag: &str) -> bool {
    listed(header).any(|other| other == "*" || other == tag.trim_matches('"'))
}

/// `If-Match`: checks that the record is unchanged. Only the record's part of each tag is compared, so it doesn't
/// matter which fields the caller had asked for.
///
/// `record` is `None` for a resource without `etag`. No tag can match then, and a client that sends one must not be
/// left to believe that it was checked.
pub fn check_unchanged(header: &str, record: Option<&str>) -> Result<(), Problem> {
    let Some(record) = record else {
        return listed(header).any(|other| other == "*").then_some(()).ok_or_else(|| {
            Kind::PreconditionFailed
                .because("If-Match can't be checked, because this resource doesn't have `etag: true`.")
        });
    };
    let current = tag(record, None);
    if listed(header).any(|other| other == "*" || other.split('.').next() == Some(current.trim_matches('"'))) {
        return Ok(());
    }
    Err(Kind::PreconditionFailed
        .because("The record has changed since you read it. Read it again, and send its new ETag."))
}

/// The tags in a header, as hydro wrote them. A proxy that compresses an answer marks its tag as weak, as nginx does, or
/// appends the encoding, as Caddy and Apache do with `-gzip`.
fn listed(header: &str) -> impl Iterator<Item = &str> {
    header.split(',').map(|tag| {
        let tag = tag.trim().trim_start_matches("W/").trim_start_matches('"');
        tag.split(['"', '-', ';', '+']).next().unwrap_or(tag)
    })
}
