//! The conditions that filters become.

use insta::assert_snapshot;
use serde_json::{Value, json};

use crate::models::{KINDS, library, sample};
use crate::support::{Database, Report, condition};

const WITH_ONE_VALUE: &str = "eq ne gt gte lt lte";
const WITH_TWO_VALUES: &str = "in notIn between notBetween match notMatch anyOf noneOf";
const WITH_TEXT: &str = "includes notIncludes startsWith notStartsWith endsWith notEndsWith";
const WITH_NO_VALUE: &str = "empty notEmpty exists notExists isTruly isFalsy arrayEmpty arrayNotEmpty";
const WITH_A_PERIOD: &str = "dateOn dateNotOn dateBefore dateNotBefore dateAfter dateNotAfter";

fn two_values(kind: &str) -> Value {
    match kind {
        "integer" => json!([1, 2]),
        "number" => json!([1.5, 2]),
        "boolean" => json!([false, true]),
        "day" => json!(["2024-01-31", "2024-02-29"]),
        "dateTime" | "date" => json!(["2024-01-31T09:30:00Z", "2024-02-29T12:00:00+02:00"]),
        "json" => json!(["a", 5]),
        _ => json!(["a", "b"]),
    }
}

/// A condition on a field of `Sample`. The long expression that reads a time from text is shown as `<instant>`; the
/// snapshot of sorts has it in full.
fn abridged(database: &Database, field: &str, op: &str, value: &Value) -> String {
    let sql = database.condition("Sample", &condition(field, op, value));
    let sorted =
        database.statement("Sample", &json!({ "select": { "sort": [{ "field": field, "direction": "asc" }] } }));
    let (expression, _) = sorted.split_once(" ORDER BY ").unwrap().1.split_once(" ASC").unwrap();
    if expression.contains("CASE") { sql.replace(expression, "<instant>") } else { sql }
}

#[test]
fn every_operator_on_every_kind_of_field() {
    let databases = Database::migrated(&[sample()]);
    for kind in KINDS {
        let values = two_values(kind);
        let groups = [
            (WITH_ONE_VALUE, values[0].clone()),
            (WITH_TWO_VALUES, values),
            (WITH_TEXT, json!("a1")),
            (WITH_NO_VALUE, json!(true)),
            (WITH_A_PERIOD, json!("2024-01")),
            ("dateBetween", json!(["2024-01", "2024-03-15"])),
        ];
        let mut report = Report::default();
        for (operators, value) in groups {
            for op in operators.split(' ') {
                report.case(&format!("{op} {value}"), &databases, |database| abridged(database, kind, op, &value));
            }
        }
        assert_snapshot!(format!("operators_on_{}", kind.replace("Time", "_time")), report.0);
    }
}

#[test]
fn unusual_operands() {
    let cases = [
        ("text", "eq", json!(null)),
        ("text", "ne", json!(null)),
        ("text", "in", json!([])),
        ("text", "in", json!(["a", null])),
        ("text", "in", json!(["a\"b", "c\\d", "e,f"])),
        ("text", "eq", json!("a\0b")),
        ("text", "eq", json!(5)),
        ("integer", "eq", json!("5")),
        ("integer", "eq", json!("five")),
        ("integer", "gt", json!(1.5)),
        ("integer", "in", json!([1, "five"])),
        ("number", "in", json!([1, 2])),
        ("day", "gt", json!("2024-01-31T09:30:00Z")),
        ("day", "dateOn", json!("soon")),
        ("day", "dateAfter", json!("9999")),
        ("date", "dateNotAfter", json!("9999")),
        ("date", "dateBefore", json!("0000")),
        ("list", "match", json!([])),
        ("json", "eq", json!("5")),
        ("json", "eq", json!("true")),
        ("json", "in", json!([true, null])),
    ];
    let (databases, mut report) = (Database::migrated(&[sample()]), Report::default());
    for (field, op, value) in cases {
        report.case(&format!("{field} {op} {value}"), &databases, |database| abridged(database, field, op, &value));
    }
    assert_snapshot!(report.0);
}

#[test]
fn text_search() {
    let (databases, mut report) = (Database::migrated(&[sample()]), Report::default());
    for text in ["", "Dune 2", "é ß σ k", "*?[]", "%_", ".^$\\(a|b)+", "it's", "日本"] {
        for op in ["includes", "startsWith", "endsWith"] {
            report.case(&format!("{op} {text:?}"), &databases, |database| abridged(database, "text", op, &json!(text)));
        }
    }
    assert_snapshot!(report.0);
}

#[test]
fn groups_and_relationships() {
    let eq = |field: &str| condition(field, "eq", &json!("1"));
    let some = |relation: &str, filter: Value| json!({ "relation": relation, "some": filter });
    let cases = [
        ("an empty and", "Book", json!({ "and": [] })),
        ("an empty or", "Book", json!({ "or": [] })),
        ("a long or is balanced", "Book", json!({ "or": vec![eq("rank"); 5] })),
        ("nested groups", "Book", json!({ "and": [eq("id"), { "not": { "or": [eq("title"), eq("rank")] } }] })),
        ("belongsTo", "Book", some("author", eq("name"))),
        ("belongsTo, by the key", "Book", some("author", eq("id"))),
        ("belongsTo its own table", "Author", some("mentor", eq("name"))),
        ("hasOne", "Author", some("profile", eq("city"))),
        ("hasMany", "Author", some("books", eq("title"))),
        ("hasMany, negated", "Author", json!({ "not": some("books", eq("id")) })),
        ("hasMany, by an index and more", "Author", some("books", json!({ "and": [eq("id"), eq("title")] }))),
        ("hasMany, by an index or more", "Author", some("books", json!({ "or": [eq("id"), eq("title")] }))),
        ("belongsToMany", "Book", some("tags", condition("label", "gt", &json!("a")))),
        ("belongsToMany, by an index", "Book", some("tags", eq("label"))),
        ("two relationships deep", "Author", some("books", some("tags", eq("label")))),
        ("an unknown field", "Book", eq("isbn")),
        ("an unknown relationship", "Book", some("reviews", eq("id"))),
        ("a relationship to a provider", "Book", some("publisher", eq("id"))),
    ];
    let (databases, mut report) = (Database::migrated(&library()), Report::default());
    for (title, resource, filter) in cases {
        report.case(title, &databases, |database| database.condition(resource, &filter));
    }
    assert_snapshot!(report.0);
}
