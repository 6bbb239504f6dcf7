//! From a filter in JSON to SQL.
#![no_main]

use hydro_fuzz::stages;

libfuzzer_sys::fuzz_target!(|text: &str| {
    if let Some(condition) = stages::filter(text) {
        hydro_fuzz::select(stages::books().id, Some(condition), Vec::new());
    }
});
