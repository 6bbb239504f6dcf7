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

    /// The plan for tables that have a few rows, all with values, none of them alike.
    pub fn plan(&self, may_change: bool) -> Value {
        self.plan_with(json!({ "mayChange": may_change }), &|sql| {
            sql.ends_with("WHERE 1 = 1 LIMIT 1") || sql.ends_with("IS NOT NULL LIMIT 1") && !sql.contains("EXISTS")
        })
    }

    /// A question is answered with one row if `has_row` says so, and otherwise with none.
    pub fn plan_with(&self, mut request: Value, has_row: &dyn Fn(&str) -> bool) -> Value {
        loop {
            let plan = json!(self.layout.migration(&serde_json::from_value(request.clone()).unwrap()));
            if items(&plan["questions"]).is_empty() {
                return plan;
            }
            for sql in items(&plan["questions"]).iter().map(text) {
                request["answers"][sql] = if has_row(sql) { json!([["1"]]) } else { json!([]) };
            }
        }
    }

    pub fn migration(&self, may_change: bool) -> String {
        describe(&self.plan(may_change))
    }
}

/// A plan's obstacles, warnings and stages, as text.
pub fn describe(plan: &Value) -> String {
    let labelled = |label: &str, key: &str| -> Vec<String> {
        items(&plan[key]).iter().map(|line| format!("{label}: {}", text(line).replace("\n\n", "\n"))).collect()
    };
    let action = |action: &Value| match action.as_object().unwrap().iter().next().unwrap() {
        (_, Value::String(sql)) => sql.clone(),
        (kind, value) if kind == "rows" => {
            format!("rows: {}\n  {}", text(&value["scan"]["next"]), value["update"].as_str().unwrap_or("(rehearsal)"))
        }
        (kind, value) => format!("{kind}: {}", value["sql"].as_str().unwrap_or_default()).trim_end().to_owned(),
    };
    let stages = items(&plan["stages"])
        .iter()
        .map(|stage| items(&stage["actions"]).iter().map(action).collect::<Vec<_>>().join("\n"));
    let stages = Some(stages.collect::<Vec<_>>().join("\n-- commit\n")).filter(|stages| !stages.is_empty());
    let lines: Vec<_> =
        labelled("refused", "obstacles").into_iter().chain(labelled("warning", "warnings")).chain(stages).collect();
    if lines.is_empty() { "nothing to do".to_owned() } else { lines.join("\n") }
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
    let statements = |dialect| -> Vec<String> {
        let plan = Database::new(dialect, resources, &[]).plan(true);
        let actions = items(&plan["stages"]).iter().flat_map(|stage| items(&stage["actions"]));
        actions.map(|action| text(&action["sql"]).to_owned()).collect()
    };
    let (on_postgres, own) = (statements(Dialect::Postgres), statements(dialect));
    let steps: Vec<Vec<&str>> = on_postgres.iter().map(|step| step.split('"').collect()).collect();

    let empty = Database::new(dialect, resources, &[]);
    let names = empty.model.resources.iter().filter_map(|resource| Some(resource.table()?.name.as_str()));
    let created = |(name, meta): (&str, Value)| {
        let foreign_keys = steps.iter().filter(|step| step[0] == "ALTER TABLE " && step[1] == name).map(|step| {
            let on_delete = step[8].trim_start_matches(") ON DELETE ");
            let constraint = format!("{name}_{}_fkey", step[3]);
            json!({ "name": constraint, "column": step[3], "target": step[5], "onDelete": on_delete })
        });
        let indexes = own.iter().filter_map(|sql| created_index(sql, name));
        let definition = own.iter().find(|sql| sql.starts_with(&format!("CREATE TABLE \"{name}\"")));
        let mut columns: Vec<_> =
            items(&meta["columns"]).iter().map(|column| created_column(dialect, &meta, column)).collect();
        if meta["extra"] != "dropped" {
            columns.push(column("_extra", reported_type(dialect, "json"), ""));
        }
        let (foreign_keys, indexes): (Value, Value) = (foreign_keys.collect(), indexes.collect());
        json!({ "name": name, "columns": columns, "foreignKeys": foreign_keys, "indexes": indexes, "definition": definition })
    };
    names.zip(empty.tables()).map(created).collect()
}

fn created_index(sql: &str, table: &str) -> Option<Value> {
    let (head, terms) = sql.strip_suffix(')')?.split_once(&format!(" ON \"{table}\" ("))?;
    let first = terms.strip_prefix('"').and_then(|terms| terms.split('"').next());
    let (name, unique) = (head.split('"').nth(1), head.contains("UNIQUE"));
    Some(json!({ "name": name, "unique": unique, "valid": true, "partial": false, "columns": [first], "sql": sql }))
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
    let parts: Vec<String> = columns
        .iter()
        .map(|column| {
            let not_null = if column["notNull"] == true { " NOT NULL" } else { "" };
            format!("{} {}{not_null}", text(&column["name"]), text(&column["type"]))
        })
        .collect();
    let definition = format!("CREATE TABLE \"{name}\" ({})", parts.join(", "));
    json!({ "name": name, "columns": columns, "foreignKeys": [], "indexes": [], "definition": definition })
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
