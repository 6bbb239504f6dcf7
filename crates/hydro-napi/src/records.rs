//! Filters and sorts records that are in memory.

use hydro_core::filter::filter_and_sort;
use napi_derive::napi;
use serde_json::Value;

use crate::answer::{argument, json};

/// The positions of the records that match, in order.
#[napi(catch_unwind)]
pub fn arrange_records(records: String, arrangement: String) -> napi::Result<String> {
    Ok(json(&filter_and_sort(&argument::<Vec<Value>>(&records)?, &argument(&arrangement)?)))
}
