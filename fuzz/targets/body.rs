//! A line each for Content-Type and Content-Encoding, and then the body.
#![no_main]

use hydro_core::body;
use hydro_core::model::Limits;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let mut parts = input.splitn(3, |byte| *byte == b'\n');
    let [media_type, coding] = [(); 2].map(|()| parts.next().map(String::from_utf8_lossy));
    let limits = Limits { body_bytes: 1024, ..Limits::default() };
    match body::read(parts.next().unwrap_or_default(), media_type.as_deref(), coding.as_deref(), &limits) {
        Ok(text) => assert!(text.len() <= 3 * limits.body_bytes),
        Err(problem) => assert!([400, 413, 415].contains(&problem.status)),
    }
});
