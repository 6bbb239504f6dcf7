//! From a body or a merge patch to a write plan.
#![no_main]

use hydro_fuzz::stages::{self, WRITES};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((choice, body)) = hydro_fuzz::split(input) else { return };
    stages::write(WRITES[choice / 4 % WRITES.len()], choice & 1 == 1, choice & 2 == 2, body);
});
