//! From a forged cursor to SQL.
#![no_main]

use hydro_fuzz::stages::{self, SORTS};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((choice, text)) = hydro_fuzz::split(input) else { return };
    for range in stages::cursor(SORTS[choice % SORTS.len()], text).into_iter().flatten() {
        hydro_fuzz::select(stages::books().id, Some(range), Vec::new());
    }
});
