//! The body reader and the JSON parser on arbitrary input: they never panic, and read what `serde_json` reads.

use std::io::Write;

use flate2::Compression;
use flate2::write::GzEncoder;
use hydro_core::body;
use hydro_core::json::Document;
use hydro_core::model::Limits;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;
use serde_json::Value;

const FRAGMENTS: &[&str] = &[
    "{", "}", "[", "]", ",", ":", "\"", "\"a\"", "\"a\":", "\\", "\\u", "\\n", "d83d", "\\ude00", "\\ud83d", "00e9",
    "0", "1", "-", ".", "e-", "true", "nul", "null", " ", "\r\n", "\0", "é", "😀", "abcdefgh",
];
const MARKS: &[&[u8]] = &[b"", b"", b"\xef\xbb\xbf", b"\xff\xfe", b"\xfe\xff", b"\x1f\x8b\x08", b"\x78\x9c", b"{"];
const TYPES: &[&str] =
    &["", "application/json", "text/plain; charset=utf-16", "a/b;charset=\"shift_jis\"", ";charset=", "é+"];
const CODINGS: &[&str] = &["", "", "gzip", "deflate", "identity, GZIP", "gzip,gzip,gzip", "br", ","];

fn values() -> impl Strategy<Value = Value> {
    let scalar = prop_oneof![
        Just(Value::Null),
        any::<bool>().prop_map(Value::from),
        any::<i64>().prop_map(Value::from),
        (-1e9..1e9).prop_map(|number: f64| Value::from(number)),
        ".{0,12}".prop_map(Value::from),
    ];
    scalar.prop_recursive(4, 24, 4, |inner| {
        prop_oneof![
            prop::collection::vec(inner.clone(), 0..4).prop_map(Value::from),
            prop::collection::vec((".{0,3}", inner), 0..4).prop_map(Value::from_iter),
        ]
    })
}

fn read_both(text: &str) -> (Option<Value>, Option<Value>) {
    let ours = Document::parse(text, 64).ok().map(|document| document.root().to_value());
    match serde_json::from_str(text) {
        // JavaScript reads `1e999` as infinity.
        Err(error) if error.to_string().starts_with("number out of range") => (None, None),
        theirs => (ours, theirs.ok()),
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 3000, rng_seed: RngSeed::Fixed(3), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn any_bytes_give_text_or_a_client_error(
        mark in select(MARKS),
        tail in prop::collection::vec(any::<u8>(), 0..48),
        media_type in select(TYPES),
        coding in select(CODINGS),
    ) {
        let bytes = [mark, &tail].concat();
        let limits = Limits { body_bytes: 40, ..Limits::default() };
        let read = body::read(&bytes, Some(media_type), Some(coding), &limits);
        if let Err(problem) = read.and_then(|text| Document::parse(&text, 8).map(drop)) {
            prop_assert!([400, 413, 415].contains(&problem.status));
        }
    }

    #[test]
    fn a_value_survives_utf16_and_gzip(value in values()) {
        let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
        let wide: Vec<u8> = format!("\u{feff}{value:#}").encode_utf16().flat_map(u16::to_le_bytes).collect();
        encoder.write_all(&wide).unwrap();
        let bytes = encoder.finish().unwrap();
        let text = body::read(&bytes, None, Some("gzip"), &Limits::default()).unwrap();
        prop_assert_eq!(read_both(&text).0, Some(value));
    }

    #[test]
    fn fragments_are_read_as_serde_reads_them(parts in prop::collection::vec(select(FRAGMENTS), 0..7)) {
        for text in [parts.concat(), format!("\"{}\"", parts.concat()), format!("[{}]", parts.concat())] {
            let (ours, theirs) = read_both(&text);
            prop_assert_eq!(ours, theirs, "{}", text);
        }
    }

    #[test]
    fn damaged_values_are_read_as_serde_reads_them(value in values(), at in any::<Index>(), damage in select(FRAGMENTS)) {
        let mut text = value.to_string();
        let (start, replaced) = *at.get(&text.char_indices().collect::<Vec<_>>());
        text.replace_range(start..start + replaced.len_utf8(), damage);
        let (ours, theirs) = read_both(&text);
        prop_assert_eq!(ours, theirs, "{}", text);
    }
}
