//! The tables that hydro creates, the changes that it makes to them, and the changes that it refuses.

use insta::assert_snapshot;
use serde_json::{Value, json};

use crate::models::{KINDS, library, loose, resource, sample};
use crate::support::{DIALECTS, Database, Report, created_tables, describe};

/// `Note`, with an id and these fields.
fn note_with(mut fields: Value, options: Value) -> Value {
    fields.as_object_mut().unwrap().shift_insert(0, "id".to_owned(), json!("integer"));
    resource("Note", fields, options)
}

fn note(fields: Value) -> Vec<Value> {
    vec![note_with(fields, json!({}))]
}

/// `Note`, whose `ownerId` refers to `User` or `Team`.
fn owned_note(owner_id: Value, target: &str, on_delete: &str) -> Vec<Value> {
    let owner = json!({ "kind": "belongsTo", "target": target, "foreignKey": "ownerId", "onDelete": on_delete });
    let fields = Value::from_iter([("ownerId?", owner_id)]);
    [vec![note_with(fields, json!({ "relationships": { "owner": owner } }))], owners()].concat()
}

fn owners() -> Vec<Value> {
    ["User", "Team"].map(|name| resource(name, json!({ "id": "integer" }), json!({}))).into()
}

/// Each case has a title, the resources that the database was created for, and the resources now.
fn report(cases: &[(&str, Vec<Value>, Vec<Value>)]) -> String {
    let mut report = Report::default();
    for (title, before, after) in cases {
        let databases = DIALECTS.map(|dialect| Database::new(dialect, after, &created_tables(dialect, before)));
        report.case(title, &databases, |database| database.migration(true));
    }
    report.0
}

#[test]
fn new_tables() {
    let indexed = |fields: Value, options: Value| vec![note_with(fields, options)];
    let mut every_index = sample();
    every_index["indexes"] = json!(KINDS);
    let user = json!({ "kind": "belongsTo", "target": "User", "foreignKey": "id", "onDelete": "cascade" });
    let nullable_date = json!({ "type": ["string", "null"], "x-hydro-date": true });
    let long = "é".repeat(30);
    let cases = [
        ("every kind of field, each with an index", vec![every_index]),
        ("relationships and a junction", library()),
        ("timestamps", note(json!({ "createdAt?": "date", "updatedAt?": nullable_date }))),
        ("a loose schema", vec![loose(note_with(json!({}), json!({})))]),
        ("an id that is any number", vec![resource("Note", json!({ "id?": "number" }), json!({}))]),
        (
            "an id that is a foreign key",
            [indexed(json!({}), json!({ "relationships": { "user": user } })), owners()].concat(),
        ),
        (
            "indexes of several fields",
            indexed(
                json!({ "a": "text", "b": "day" }),
                json!({ "unique": [["a", "b"], "id"], "indexes": [["b", "id", "a"]] }),
            ),
        ),
        (
            "names that need quoting",
            indexed(
                json!({ "a": "text" }),
                json!({ "tableName": "it's", "columns": { "a": "say \"a\"" }, "unique": ["a"] }),
            ),
        ),
        ("a long index name", indexed(json!({ "a": "text" }), json!({ "tableName": long, "indexes": ["a"] }))),
        ("a long column name", indexed(json!({ "a": "text" }), json!({ "columns": { "a": "a".repeat(64) } }))),
    ];
    assert_snapshot!(report(&cases.map(|(title, resources)| (title, Vec::new(), resources))));
}

#[test]
fn additions() {
    let bare = || note(json!({}));
    let with_default = |kind: &str, default: Value| json!({ "type": kind, "default": default });
    let defaults = json!({
        "text": with_default("string", json!("it's a \\")),
        "number": with_default("number", json!(1.5)),
        "boolean": with_default("boolean", json!(true)),
        "date": { "type": "string", "x-hydro-date": true, "default": "2024-01-31T09:30:00+02:00" },
        "list": with_default("array", json!(["a"])),
    });
    let unowned = || [bare(), owners()].concat();
    let report = report(&[
        ("no change", library(), library()),
        ("an optional field", bare(), note(json!({ "a?": "text" }))),
        ("an optional field with a default", bare(), note(json!({ "a?": with_default("integer", json!(1)) }))),
        (
            "a field whose default is null",
            bare(),
            note(json!({ "a": { "type": ["string", "null"], "default": null } })),
        ),
        ("required fields with defaults", bare(), note(defaults)),
        ("a timestamp", bare(), note(json!({ "createdAt?": "date" }))),
        ("a schema that becomes loose", bare(), vec![loose(bare().remove(0))]),
        ("an index", note(json!({ "a": "text" })), vec![note_with(json!({ "a": "text" }), json!({ "unique": ["a"] }))]),
        ("a foreign key in a new column", unowned(), owned_note(json!("integer"), "User", "cascade")),
        ("a foreign key with a default", unowned(), owned_note(with_default("integer", json!(1)), "User", "restrict")),
        ("an optional field is removed", note(json!({ "a?": "text" })), bare()),
        ("a timestamp becomes optional", note(json!({ "createdAt": "date" })), note(json!({ "createdAt?": "date" }))),
    ]);
    assert_snapshot!(report);
}

#[test]
fn changes_and_refusals() {
    let a = |kind: &str| note(json!({ "a": kind }));
    let optional = || note(json!({ "a?": "text" }));
    let owned = |target: &str, on_delete: &str| owned_note(json!("integer"), target, on_delete);
    let report = report(&[
        ("a required field with no default", note(json!({})), a("text")),
        ("a field becomes required", optional(), a("text")),
        (
            "a field becomes required, with a default",
            optional(),
            note(json!({ "a": { "type": "string", "default": "x" } })),
        ),
        ("a field becomes optional", a("text"), optional()),
        (
            "a required field is replaced",
            a("text"),
            note(json!({ "b": { "type": "integer", "default": 0 }, "c?": "day" })),
        ),
        ("text becomes an integer", a("text"), a("integer")),
        ("an integer becomes text", a("integer"), a("text")),
        ("an integer becomes any number", a("integer"), a("number")),
        ("text becomes a list", a("text"), a("list")),
        ("text becomes JSON", a("text"), a("json")),
        ("another id", a("text"), vec![note_with(json!({ "a": "text" }), json!({ "idField": "a" }))]),
        (
            "a foreign key on an existing column",
            [note(json!({ "ownerId?": "integer" })), owners()].concat(),
            owned("User", "restrict"),
        ),
        ("another onDelete", owned("User", "restrict"), owned("User", "setNull")),
        ("another target", owned("User", "cascade"), owned("Team", "cascade")),
    ]);
    assert_snapshot!(report);
}

#[test]
fn hints_on_small_and_large_tables() {
    let before = [note_with(json!({ "a": "text", "b?": "text" }), json!({ "unique": ["a"] }))];
    let function = json!({ "$function": 0 });
    let cases = [
        (
            "a rename",
            json!({ "c": "text", "b?": "text" }),
            json!({ "unique": ["c"], "migrate": { "c": { "from": "a" } } }),
        ),
        (
            "a conversion and a drop",
            json!({ "a": "integer" }),
            json!({ "unique": ["a"], "migrate": { "a": { "convert": { "string": function } }, "b": { "drop": true } } }),
        ),
        (
            "a filled field with an index",
            json!({ "a": "text", "b?": "text", "c": "text" }),
            json!({ "unique": ["a"], "indexes": ["c"], "migrate": { "c": { "fill": function } } }),
        ),
    ];
    let mut report = Report::default();
    for (title, fields, options) in cases {
        let after = [note_with(fields, options)];
        let databases = DIALECTS.map(|dialect| Database::new(dialect, &after, &created_tables(dialect, &before)));
        for (size, is_large) in [("small", false), ("large", true)] {
            let has_row = |sql: &str| sql.ends_with("WHERE 1 = 1 LIMIT 1") || (is_large && sql.contains("OFFSET"));
            report.case(&format!("{title}, on a {size} table"), &databases, |database| {
                describe(&database.plan_with(json!({ "mayChange": true }), &has_row))
            });
        }
    }
    assert_snapshot!(report.0);
}
