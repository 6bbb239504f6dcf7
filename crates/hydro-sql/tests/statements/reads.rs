//! Selects, counts, the catalog statement, and the metadata that the runtime reads rows with.

use hydro_sql::{StatementRequest, catalog};
use insta::assert_snapshot;
use serde_json::{Value, json};

use crate::models::{KINDS, library, loose, resource, sample};
use crate::support::{Database, Report, condition, items, model};

#[test]
fn selects_and_counts() {
    let dune = condition("title", "eq", &json!("Dune"));
    let search = condition("title", "includes", &json!("a"));
    let by_author = json!({ "relation": "author", "some": condition("name", "eq", &json!("Herbert")) });
    let cases = [
        ("Book", json!({ "select": {} })),
        ("Sample", json!({ "select": {} })),
        ("book_tags", json!({ "select": {} })),
        ("Book", json!({ "select": { "where": dune } })),
        ("Book", json!({ "select": { "limit": 10 } })),
        ("Book", json!({ "select": { "offset": 20 } })),
        ("Book", json!({ "select": { "limit": 10, "offset": 20, "count": true } })),
        ("Book", json!({ "select": { "where": dune, "limit": 10, "count": true } })),
        ("Book", json!({ "select": { "where": dune, "lock": true } })),
        ("Book", json!({ "select": { "limit": 1, "lock": true } })),
        ("Book", json!({ "count": {} })),
        ("Book", json!({ "count": { "where": dune } })),
        ("Publisher", json!({ "select": {} })),
        ("Book", json!({ "select": { "fields": ["title"] } })),
        ("Book", json!({ "select": { "where": by_author, "limit": 5, "lock": true } })),
        (
            "Book",
            json!({ "count": { "where": { "relation": "author", "some": { "relation": "books", "some": search } } } }),
        ),
        ("Book", json!({ "count": { "where": search, "interruptible": "ifCostlyPerRow" } })),
        ("Book", json!({ "count": { "where": by_author, "interruptible": "always" } })),
        ("Book", json!({ "count": { "where": condition("id", "eq", &json!(1)), "interruptible": "ifCostly" } })),
    ];
    let (databases, mut report) = (Database::migrated(&[library(), vec![sample()]].concat()), Report::default());
    for (resource, request) in cases {
        report.case(&format!("{resource} {request}"), &databases, |database| database.statement(resource, &request));
    }
    assert_snapshot!(report.0);
}

#[test]
fn sorts() {
    let asc = |field: &str| json!({ "field": field, "direction": "asc" });
    let desc = |field: &str| json!({ "field": field, "direction": "desc" });
    let within = ["a", "b"].map(|name| condition("name", "ne", &json!(name)));
    let cases = [
        ("a required field", "Book", json!([desc("title")])),
        ("an optional field, then another", "Book", json!([desc("rank"), asc("title")])),
        ("the key", "Book", json!([desc("id")])),
        ("part of the key", "book_tags", json!([desc("tagId")])),
        ("through belongsTo", "Book", json!([asc("author.name")])),
        ("through hasOne", "Author", json!([desc("profile.city")])),
        ("through two relationships", "Book", json!([asc("author.profile.city")])),
        ("through scopes", "Book", json!([{ "field": "author.mentor.name", "direction": "asc", "within": within }])),
        ("through hasMany", "Author", json!([asc("books.title")])),
        ("through a provider", "Book", json!([asc("publisher.id")])),
        ("an unknown field", "Book", json!([asc("isbn")])),
    ];
    let (databases, mut report) = (Database::migrated(&[library(), vec![sample()]].concat()), Report::default());
    for (title, resource, sort) in cases.into_iter().chain(KINDS.map(|kind| (kind, "Sample", json!([asc(kind)])))) {
        report.case(title, &databases, |database| {
            let statement = database.statement(resource, &json!({ "select": { "sort": sort } }));
            statement[statement.find("ORDER BY").unwrap_or(0)..].to_owned()
        });
    }
    assert_snapshot!(report.0);
}

#[test]
fn catalog_statement() {
    let mut report = Report::default();
    report.case("the library's tables", &Database::migrated(&library()), |database| {
        let statement = catalog::statement(&model(&library()), database.dialect);
        format!("-- {}{}", json!(statement.values), statement.sql)
    });
    assert_snapshot!(report.0);
}

#[test]
fn table_metadata() {
    let stamped = resource("Note", json!({ "id?": "text", "createdAt?": "date", "updatedAt?": "dateTime" }), json!({}));
    let (databases, mut report) =
        (Database::migrated(&[library(), vec![sample(), loose(stamped)]].concat()), Report::default());
    for (position, table) in databases[0].tables().iter().enumerate() {
        report.case(table["resource"].as_str().unwrap(), &databases, |database| {
            let table = &database.tables()[position];
            let lines = table.as_object().unwrap().iter().flat_map(|(key, value)| match value {
                Value::Array(_) if key == "columns" || key == "get" => {
                    items(value).iter().map(|item| format!("{key}: {}", plain(item))).collect()
                }
                _ => vec![format!("{key}: {}", plain(value))],
            });
            lines.collect::<Vec<_>>().join("\n")
        });
    }
    assert_snapshot!(report.0);
}

fn plain(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

#[test]
fn a_request_with_an_unknown_key_is_refused() {
    let all = json!({ "and": [] });
    let requests = [
        json!({ "select": { "wher": all } }),
        json!({ "count": { "wher": all } }),
        json!({ "insert": { "columns": [], "returning": true, "wher": all } }),
        json!({ "update": { "columns": [], "where": all, "wher": all } }),
        json!({ "renumber": { "field": "rank", "where": all, "wher": all } }),
        json!({ "delete": { "where": all, "wher": all } }),
    ];
    for request in requests {
        let error = serde_json::from_value::<StatementRequest>(request).unwrap_err();
        assert!(error.to_string().starts_with("unknown field `wher`"), "{error}");
    }
}
