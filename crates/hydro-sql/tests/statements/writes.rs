//! Inserts, updates, renumbering and deletes.

use insta::assert_snapshot;
use serde_json::{Value, json};

use crate::models::{library, loose, resource, sample};
use crate::support::{Database, Report, condition};

fn report(cases: &[(&str, Value)]) -> String {
    let note = loose(resource("Note", json!({ "id": "text" }), json!({ "columns": { "id": "odd \"name\"" } })));
    let (databases, mut report) = (Database::migrated(&[library(), vec![sample(), note]].concat()), Report::default());
    for (resource, request) in cases {
        report.case(&format!("{resource} {request}"), &databases, |database| database.statement(resource, request));
    }
    report.0
}

fn by_id() -> Value {
    condition("id", "eq", &json!(7))
}

fn by_author() -> Value {
    json!({ "relation": "author", "some": condition("name", "eq", &json!("Le Guin")) })
}

#[test]
fn inserts() {
    let insert =
        |columns: &[usize], returning: bool| json!({ "insert": { "columns": columns, "returning": returning } });
    let report = report(&[
        ("Book", insert(&[1, 3], true)),
        ("Book", insert(&[0, 1], false)),
        ("Sample", insert(&[0, 1, 2, 3, 4, 5, 6, 7, 8, 9], true)),
        ("Tag", insert(&[], true)),
        ("Tag", insert(&[], false)),
        ("Note", insert(&[0, 1], true)),
        ("book_tags", insert(&[0, 1], true)),
        ("Publisher", insert(&[0], true)),
    ]);
    assert_snapshot!(report);
}

#[test]
fn updates() {
    let update = |columns: &[usize], filter: Value| json!({ "update": { "columns": columns, "where": filter } });
    let report = report(&[
        ("Book", update(&[1, 2], by_id())),
        ("Book", update(&[2], by_author())),
        ("Sample", update(&[1, 2, 3, 4, 5, 6, 7, 8, 9], by_id())),
        ("Note", update(&[1], by_id())),
    ]);
    assert_snapshot!(report);
}

#[test]
fn renumbering() {
    let report = report(&[
        ("Book", json!({ "renumber": { "field": "rank", "where": { "and": [] } } })),
        (
            "Book",
            json!({ "renumber": { "field": "rank", "where": condition("authorId", "eq", &json!("a")), "gap": 3 } }),
        ),
        ("Book", json!({ "renumber": { "field": "place", "where": { "and": [] } } })),
    ]);
    assert_snapshot!(report);
}

#[test]
fn deletes() {
    let delete = |filter: Value| json!({ "delete": { "where": filter } });
    let report = report(&[
        ("Book", delete(by_id())),
        ("Book", delete(by_author())),
        ("Book", delete(json!({ "or": [] }))),
        ("book_tags", delete(condition("tagId", "in", &json!([1, 2])))),
    ]);
    assert_snapshot!(report);
}
