use hydro_core::etag;
use napi_derive::napi;

use crate::answer::answer;

#[napi(catch_unwind)]
pub fn entity_tag(record: String, answer: Option<String>) -> String {
    etag::tag(&record, answer.as_deref())
}

#[napi(catch_unwind)]
pub fn is_fresh(if_none_match: String, tag: String) -> bool {
    etag::is_fresh(&if_none_match, &tag)
}

/// Answers nothing if the record still has one of the tags.
#[napi(catch_unwind)]
pub fn check_unchanged(if_match: String, record: String) -> String {
    answer(etag::check_unchanged(&if_match, &record))
}
