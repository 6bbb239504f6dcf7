//! The JSON scanner reads what `serde_json` reads.
#![no_main]

use hydro_core::json::Document;
use serde_json::Value;

libfuzzer_sys::fuzz_target!(|text: &str| {
    let ours = Document::parse(text, 127).ok().map(|document| document.root().to_value());
    match serde_json::from_str::<Value>(text) {
        // JavaScript reads `1e999` as infinity.
        Err(error) if error.to_string().starts_with("number out of range") => {}
        theirs => assert_eq!(ours, theirs.ok()),
    }
});
