//! From a path and its query to SQL.
#![no_main]

use hydro_fuzz::stages::{self, METHODS};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((choice, text)) = hydro_fuzz::split(input) else { return };
    let start = ["/api/books?", "/api/books/top?", "/api/authors?", "/api/"][choice / METHODS.len() % 4];
    if let Some(plan) = stages::url(METHODS[choice % METHODS.len()], &format!("{start}{text}")) {
        hydro_fuzz::select(plan.route.resource, plan.query_plan.query.condition, plan.query_plan.query.sort);
    }
});
