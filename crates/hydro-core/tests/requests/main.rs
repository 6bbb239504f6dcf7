//! The parsers of URLs, filters, cursors and writes on arbitrary input: each gives a plan or a client error.

mod stages;

use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;
use serde_json::Value;

const KEYS: &str = "id title year price available day at genres outline parts name label kind cover author authorId \
    books tags email author.name tags.label outline.name $and $or $not $eq $ne $in $gt $between $includes $empty \
    $exists $anyOf $match $dateOn $dateBetween year.$gt __proto__ a/b~ . 0";
const PARAMETERS: &str = "filter sort order page itemsPerPage fields except include search cursor whitelist filterByTk";
const TEXTS: &str = "a b 1 -1 0 1.5 1e999 9223372036854775807 18446744073709551616 true null desc -title é 😀 % %zz %ff \
    %00 %2F + , 2024-02-29 9999-12-31T23:59:59-23:59 0000-01 /books/1 /api/authors/a%2Fb /tags/ // {\"year\":1} [";
const SEGMENTS: &str = "books books books authors tags author top books:list 1 a %zz %2F é .. _openapi.json";

fn word(words: &'static str) -> impl Strategy<Value = String> {
    prop_oneof![9 => select(words.split(' ').collect::<Vec<_>>()).prop_map(String::from), 1 => ".{0,4}"]
}

fn text() -> impl Strategy<Value = String> {
    prop::collection::vec(prop_oneof![3 => word(TEXTS), 1 => word(KEYS)], 1..3).prop_map(|parts| parts.concat())
}

fn scalar() -> impl Strategy<Value = Value> {
    prop_oneof![
        1 => Just(Value::Null),
        1 => any::<bool>().prop_map(Value::from),
        1 => prop_oneof![0..3i64, any::<i64>()].prop_map(Value::from),
        1 => any::<f64>().prop_map(Value::from),
        3 => text().prop_map(Value::from),
    ]
}

fn tree() -> impl Strategy<Value = String> {
    let trees = scalar().prop_recursive(4, 24, 3, |inner| {
        prop_oneof![
            1 => prop::collection::vec(inner.clone(), 0..3).prop_map(Value::from),
            2 => prop::collection::vec((word(KEYS), inner), 0..3).prop_map(Value::from_iter),
        ]
    });
    trees.prop_map(|tree| tree.to_string())
}

fn parameter() -> impl Strategy<Value = String> {
    let brackets = prop::collection::vec(word(KEYS).prop_map(|key| format!("[{key}]")), 0..3);
    (prop_oneof![word(PARAMETERS), word(KEYS)], brackets, prop_oneof![3 => text(), 1 => tree()])
        .prop_map(|(name, brackets, value)| format!("{name}{}={value}", brackets.concat()))
}

#[test]
fn sound_input_reaches_the_end_of_each_stage() {
    assert!(stages::url("GET", "/api/books?year[gt]=1&sort=-title&include=author&cursor=").is_some());
    assert!(stages::filter(r#"{"$or":[{"year":1},{"tags.label":"a"}]}"#).is_some());
    assert!(stages::cursor("-title", r#"["a",1]"#).is_some());
    let plan = stages::write(("PATCH", "/api/books/1"), true, true, r#"{"author":"/authors/a"}"#).unwrap();
    assert_eq!((plan.members.len(), plan.violations.len()), (1, 0));
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 1000, rng_seed: RngSeed::Fixed(3), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn any_path(method in select(stages::METHODS), segments in prop::collection::vec(word(SEGMENTS), 0..5)) {
        stages::url(method, &format!("/api/{}", segments.join("/")));
    }

    #[test]
    fn any_query(parameters in prop::collection::vec(parameter(), 1..4)) {
        for (method, path) in [("GET", "books"), ("GET", "books/top"), ("GET", "authors/a/books"), ("DELETE", "books")] {
            stages::url(method, &format!("/api/{path}?{}", parameters.join("&")));
        }
    }

    #[test]
    fn any_filter(filter in tree()) {
        stages::filter(&filter);
    }

    #[test]
    fn any_cursor(sort in select(stages::SORTS), values in prop::collection::vec(scalar(), 1..4), raw in "[\\w-]{0,12}") {
        stages::cursor(sort, &Value::from(values).to_string());
        stages::cursor(sort, &raw);
    }

    #[test]
    fn any_body(route in select(stages::WRITES), merges: bool, restricted: bool, body in tree()) {
        stages::write(route, merges, restricted, &body);
    }

    #[test]
    fn any_reference(reference in text().prop_map(Value::from)) {
        stages::write(("POST", "/api/books"), false, false, &format!(r#"{{"author":{reference},"tags":[{reference}]}}"#));
    }
}
