//! Tables that another program created, whose columns have types that hydro wouldn't choose.

use std::fmt::Write;

use hydro_sql::Dialect;
use insta::assert_snapshot;
use serde_json::{Value, json};

use crate::models::{KINDS, loose, resource};
use crate::support::{DIALECTS, Database, Report, column, condition, for_dialect, table};

const UUID: &str = "0190a8f2-7c3e-7b1a-9d4e-5f6a7b8c9d0e";

/// `Item`, whose field `a` is of that kind and in a column of that type.
fn items(dialect: Dialect, kind: &str, type_name: &str) -> Database {
    let columns = [column("id", "bigint", "PRIMARY KEY DEFAULT"), column("a", type_name, "")];
    let item = resource("Item", json!({ "id": "integer", "a?": kind }), json!({}));
    Database::new(dialect, &[item], &[table("items", &columns)])
}

#[test]
fn statements_by_column_type() {
    let times = || json!(["2024-01-31T09:30:00Z"]);
    let cases = [
        ("text", ["VARCHAR(20)", "character varying"], json!(["a", "b"])),
        ("text", ["UUID", "uuid"], json!([UUID, "a"])),
        ("text", ["UUID", "uuid"], json!(["a"])),
        ("text", ["INT", "integer"], json!(["1", "a"])),
        ("text", ["", "mood"], json!(["a", "b"])),
        ("text", ["DATE", "date"], json!(["2024-01-31"])),
        ("integer", ["SMALLINT", "smallint"], json!([1, 2])),
        ("number", ["INT", "integer"], json!([1.5, 2])),
        ("number", ["FLOAT", "real"], json!([1.5, 1e300])),
        ("number", ["FLOAT", "real"], json!([0])),
        ("number", ["DECIMAL(8,2)", "numeric"], json!([1.5, 2])),
        ("boolean", ["TINYINT", "smallint"], json!([true, false])),
        ("day", ["DATETIME", "text"], json!(["2024-01-31"])),
        ("dateTime", ["DATETIME", "timestamp without time zone"], times()),
        ("dateTime", ["TIMESTAMP", "timestamp with time zone"], times()),
        ("list", ["TEXT", "text[]"], json!(["a", "b"])),
        ("json", ["JSON", "jsonb"], json!([1])),
        ("json", ["TEXT", "text"], json!([1])),
    ];
    let mut report = Report::default();
    for (kind, types, values) in cases {
        let databases = DIALECTS.map(|dialect| items(dialect, kind, for_dialect(dialect, types)));
        report.case(&format!("{kind} in {types:?}, compared with {values}"), &databases, |database| {
            let filters = [
                ("eq", &values[0]),
                ("gt", &values[0]),
                ("in", &values),
                ("includes", &json!("1")),
                ("empty", &json!(true)),
            ]
            .map(|(op, value)| format!("{op}: {}", database.condition("Item", &condition("a", op, value))));
            let statements = [
                json!({ "select": { "sort": [{ "field": "a", "direction": "asc" }] } }),
                json!({ "insert": { "columns": [1], "returning": false } }),
                json!({ "update": { "columns": [1], "where": { "and": [] } } }),
            ]
            .map(|request| database.statement("Item", &request));
            let codec = format!("codec: {}", database.tables()[0]["columns"][1]["codec"]);
            [&[codec][..], &statements, &filters].concat().join("\n")
        });
    }
    assert_snapshot!(report.0);
}

#[test]
fn kinds_that_each_column_type_accepts() {
    let types = [
        "TEXT|VARCHAR(20)|CLOB|INTEGER|bigint|REAL|FLOAT|DOUBLE|NUMERIC|DECIMAL(8,2)|BOOLEAN|DATE|DATE_TEXT|DATETIME|\
         DATETIME_TEXT|TIMESTAMP|JSON|JSON_TEXT|BLOB|",
        "text|character varying|bpchar|citext|uuid|smallint|integer|bigint|real|double precision|numeric|boolean|date|\
         timestamp without time zone|timestamp with time zone|json|jsonb|text[]|mood",
    ];
    let mut report = String::new();
    for dialect in DIALECTS {
        writeln!(report, "\n{:30}{:66}autoMigrate on", format!("# {dialect:?}"), "autoMigrate off").unwrap();
        for type_name in for_dialect(dialect, types).split('|') {
            let [off, on] = [false, true].map(|may_change| {
                let accepts = |kind: &&str| items(dialect, kind, type_name).migration(may_change) == "nothing to do";
                KINDS.into_iter().filter(accepts).collect::<Vec<_>>().join(" ")
            });
            writeln!(report, "{}", format!("{:30}{off:66}{on}", format!("{type_name:?}")).trim_end()).unwrap();
        }
    }
    assert_snapshot!(report);
}

#[test]
fn statements_by_id_type() {
    let cases = [
        ("integer", "integer", "PRIMARY KEY DEFAULT"),
        ("integer", "numeric", "PRIMARY KEY"),
        ("text", "character varying", "PRIMARY KEY"),
        ("text", "uuid", "PRIMARY KEY DEFAULT"),
        ("text", "integer", "PRIMARY KEY DEFAULT"),
    ];
    let mut report = Report::default();
    for (kind, type_name, constraints) in cases {
        let resources = [resource("Item", json!({ "id": kind }), json!({ "tableName": "it's" }))];
        let tables = [table("it's", &[column("id", type_name, constraints)])];
        let databases = DIALECTS.map(|dialect| Database::new(dialect, &resources, &tables));
        report.case(&format!("{kind} in {type_name} {constraints}"), &databases, |database| {
            let meta = &database.tables()[0];
            let lines =
                ["/columns/0", "/get/0", "/get/1", "/getMany", "/advanceSequence", "/storesAsSent"].map(|path| {
                    let value = meta.pointer(path).unwrap_or(&Value::Null);
                    format!("{path}: {}", value.as_str().map_or_else(|| value.to_string(), str::to_owned))
                });
            lines.join("\n")
        });
    }
    assert_snapshot!(report.0);
}

#[test]
fn checks_at_start_up() {
    let id = || column("id", "bigint", "PRIMARY KEY DEFAULT");
    let with = |columns: &[Value]| vec![table("items", &[&[id()], columns].concat())];
    let title = || column("title", "text", "");
    let cases = [
        ("a table that fits", with(&[title()])),
        ("no table", Vec::new()),
        ("a misspelt column", with(&[column("titel", "text", "")])),
        ("a column in capitals", with(&[column("TITLE", "text", "")])),
        ("a column of another type", with(&[column("title", "boolean", "")])),
        ("an unknown required column", with(&[title(), column("code", "text", "NOT NULL")])),
        ("an unknown column with a default", with(&[title(), column("code", "text", "NOT NULL DEFAULT")])),
        ("no primary key", vec![table("items", &[column("id", "bigint", "NOT NULL"), title()])]),
    ];
    let resources = [loose(resource("Item", json!({ "id": "integer", "title?": "text" }), json!({})))];
    let mut report = Report::default();
    for (title, tables) in cases {
        let databases = DIALECTS.map(|dialect| Database::new(dialect, &resources, &tables));
        report.case(&format!("{title}, with autoMigrate off"), &databases, |database| database.migration(false));
        report.case(&format!("{title}, with autoMigrate on"), &databases, |database| database.migration(true));
    }
    assert_snapshot!(report.0);
}

#[test]
fn a_foreign_key_that_restricts_is_accepted() {
    let parent = json!({ "kind": "belongsTo", "target": "Item", "foreignKey": "id" });
    let resources = [resource("Item", json!({ "id": "integer" }), json!({ "relationships": { "parent": parent } }))];
    let mut items = table("items", &[column("id", "bigint", "PRIMARY KEY")]);
    items["foreignKeys"] = json!([{ "name": "parent", "column": "id", "target": "items", "onDelete": "RESTRICT" }]);
    for dialect in DIALECTS {
        assert_eq!(Database::new(dialect, &resources, std::slice::from_ref(&items)).migration(true), "nothing to do");
    }
}
