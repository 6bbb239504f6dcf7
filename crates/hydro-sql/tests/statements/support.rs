//! Builds layouts without a database, and prints their statements.

use std::fmt::Write;

use hydro_core::definition;
use hydro_core::model::Model;
use hydro_sql::{Dialect, Layout, catalog};
use serde_json::{Value, json};

pub const DIALECTS: [Dialect; 2] = [Dialect::Sqlite, Dialect::Postgres];

/// A model's layout in one database.
pub struct Database {
    pub dialect: Dialect,
    pub layout: Layout,
    model: Model,
}

impl Database {
    /// `tables` is what the catalog statement would return.
    pub fn new(dialect: Dialect, resources: &[Value], tables: &[Value]) -> Self {
        let model = model(resources);
        let tables: Vec<catalog::Table> = serde_json::from_value(json!(tables)).unwrap();
        Self { dialect, layout: Layout::new(&model, dialect, &tables), model }
    }

    /// Both databases, with the tables that hydro creates for these resources.
    pub fn migrated(resources: &[Value]) -> [Self; 2] {
        DIALECTS.map(|dialect| Self::new(dialect, resources, &created_tables(dialect, resources)))
    }

    /// The SQL followed by its values, or the error.
    pub fn statement(&self, resource: &str, request: &Value) -> String {
        let resource = self.model.resources.iter().position(|other| other.name == resource).unwrap();
        match self.layout.statement(resource, &serde_json::from_value(request.clone()).unwrap()) {
            Ok(statement) if statement.values.is_empty() => statement.sql,
            Ok(statement) => format!("{}  -- {}", statement.sql, json!(statement.values)),
            Err(error) => format!("error: {error}"),
        }
    }

    /// Only the `WHERE` clause that a filter becomes, followed by its values.
    pub fn condition(&self, resource: &str, filter: &Value) -> String {
        let statement = self.statement(resource, &json!({ "count": { "where": filter } }));
        statement.split_once(" WHERE ").map_or(statement.as_str(), |(_, condition)| condition).to_owned()
    }

    pub fn tables(&self) -> Vec<Value> {
        self.layout.tables().iter().flatten().map(|table| json!(table)).collect()
    }

    /// The obstacles and then the steps, as text.
    pub fn migration(&self, may_change: bool) -> String {
        let migration = json!(self.layout.migration(may_change));
        let obstacles = items(&migration["obstacles"]).iter().flat_map(|obstacle| {
            [("refused", "reason"), ("only if", "probe"), ("remedy", "remedy")]
                .into_iter()
                .filter_map(|(label, key)| Some(format!("{label}: {}", obstacle[key].as_str()?.replace('\n', "\n  "))))
        });
        let lines: Vec<_> =
            obstacles.chain(items(&migration["steps"]).iter().map(|step| text(step).to_owned())).collect();
        if lines.is_empty() { "nothing to do".to_owned() } else { lines.join("\n") }
    }
}

/// The text of one snapshot.
#[derive(Default)]
pub struct Report(pub String);

impl Report {
    /// Adds a title, and under it what each database gives.
    pub fn case(&mut self, title: &str, databases: &[Database; 2], describe: impl Fn(&Database) -> String) {
        let [sqlite, postgres] = databases.each_ref().map(|database| describe(database).replace('\n', "\n          "));
        if sqlite == postgres {
            writeln!(self.0, "# {title}\nboth:     {sqlite}\n").unwrap();
        } else {
            writeln!(self.0, "# {title}\nsqlite:   {sqlite}\npostgres: {postgres}\n").unwrap();
        }
    }
}

pub fn model(resources: &[Value]) -> Model {
    definition::build(&json!({ "options": {}, "resources": resources }).to_string()).unwrap()
}

pub fn condition(field: &str, op: &str, value: &Value) -> Value {
    json!({ "field": field, "op": op, "value": value })
}

/// The catalog after hydro's first migration of an empty database.
pub fn created_tables(dialect: Dialect, resources: &[Value]) -> Vec<Value> {
    // PostgreSQL's migration has a step for each foreign key and index. Every second part of a step is a quoted name.
    let migration = json!(Database::new(Dialect::Postgres, resources, &[]).layout.migration(true));
    let steps: Vec<Vec<&str>> = items(&migration["steps"]).iter().map(|step| text(step).split('"').collect()).collect();

    let empty = Database::new(dialect, resources, &[]);
    let names = empty.model.resources.iter().filter_map(|resource| Some(resource.table()?.name.as_str()));
    let created = |(name, meta): (&str, Value)| {
        let foreign_keys = steps.iter().filter(|step| step[0] == "ALTER TABLE " && step[1] == name).map(|step| {
            let on_delete = step[8].trim_start_matches(") ON DELETE ");
            let constraint = format!("{name}_{}_fkey", step[3]);
            json!({ "name": constraint, "column": step[3], "target": step[5], "onDelete": on_delete })
        });
        let indexes = steps.iter().filter(|step| step[0].ends_with("INDEX ") && step[3] == name).map(|step| step[1]);
        let mut columns: Vec<_> =
            items(&meta["columns"]).iter().map(|column| created_column(dialect, &meta, column)).collect();
        if meta["extra"] != "dropped" {
            columns.push(column("_extra", reported_type(dialect, "json"), ""));
        }
        let (foreign_keys, indexes): (Value, Value) = (foreign_keys.collect(), indexes.collect());
        json!({ "name": name, "columns": columns, "foreignKeys": foreign_keys, "indexes": indexes })
    };
    names.zip(empty.tables()).map(created).collect()
}

fn created_column(dialect: Dialect, table: &Value, meta: &Value) -> Value {
    let (key, field) = (items(&table["key"]), &meta["field"]);
    let is_counter =
        key == [field.clone()] && meta["codec"] == "integer" && !items(&table["references"]).contains(field);
    let mut created = column(text(&meta["name"]), reported_type(dialect, text(&meta["codec"])), "");
    created["notNull"] = meta["notNull"].clone();
    created["inKey"] = key.contains(field).into();
    created["defaulted"] = is_counter.into();
    created
}

/// How a database names the type of a column that hydro created.
fn reported_type(dialect: Dialect, codec: &str) -> &'static str {
    let types = match codec {
        "text" => ["TEXT", "text"],
        "integer" => ["INTEGER", "bigint"],
        "number" => ["REAL", "double precision"],
        "boolean" => ["BOOLEAN", "boolean"],
        "day" => ["DATE_TEXT", "date"],
        "dateTime" => ["DATETIME_TEXT", "text"],
        "date" => ["DATETIME_TEXT", "timestamp with time zone"],
        "json" => ["JSON_TEXT", "json"],
        other => panic!("hydro creates no column for the codec {other}"),
    };
    for_dialect(dialect, types)
}

pub fn for_dialect<T>(dialect: Dialect, [sqlite, postgres]: [T; 2]) -> T {
    match dialect {
        Dialect::Sqlite => sqlite,
        Dialect::Postgres => postgres,
    }
}

/// A table in the catalog, with no foreign keys or indexes.
pub fn table(name: &str, columns: &[Value]) -> Value {
    json!({ "name": name, "columns": columns, "foreignKeys": [], "indexes": [] })
}

/// A column in the catalog. `constraints` may hold `PRIMARY KEY`, `NOT NULL` and `DEFAULT`.
pub fn column(name: &str, type_name: &str, constraints: &str) -> Value {
    let in_key = constraints.contains("PRIMARY KEY");
    let not_null = in_key || constraints.contains("NOT NULL");
    let defaulted = constraints.contains("DEFAULT");
    json!({ "name": name, "type": type_name, "notNull": not_null, "defaulted": defaulted, "inKey": in_key })
}

pub fn items(list: &Value) -> &[Value] {
    list.as_array().unwrap()
}

pub fn text(value: &Value) -> &str {
    value.as_str().unwrap()
}
