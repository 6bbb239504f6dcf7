//! What a database says about its own tables.

use hydro_core::model::{Model, Resource};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use ts_rs::TS;

use crate::table_name::TableName;
use crate::{Dialect, Statement};

#[derive(Debug, Clone, Deserialize, TS)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
#[ts(export_to = "store.ts", rename = "CatalogTable")]
#[expect(clippy::struct_excessive_bools, reason = "they are independent facts")]
pub struct Table {
    /// As the app declares it.
    pub name: String,
    /// Where it was found. SQLite has no schemas.
    #[serde(default)]
    pub place: Option<TableName>,
    /// A write may store something other than what it returns.
    #[serde(default)]
    pub has_triggers: bool,
    #[serde(default)]
    pub locking: Locking,
    #[serde(default)]
    pub has_rowid: bool,
    /// It is a view, or something else that only looks like a table and can't be altered as one.
    #[serde(default)]
    pub is_view: bool,
    #[serde(default)]
    pub is_partitioned: bool,
    pub columns: Vec<Column>,
    pub foreign_keys: Vec<ForeignKey>,
    pub indexes: Vec<Index>,
    /// The names of its check constraints. Only PostgreSQL lists them.
    #[serde(default)]
    pub checks: Vec<String>,
    /// The statement that creates it. Only SQLite keeps one.
    #[serde(default)]
    pub definition: Option<String>,
    /// The statements that create its triggers, where a rebuild of the table needs them.
    #[serde(default)]
    pub triggers: Vec<String>,
}

impl Table {
    /// Whether it has a primary key, and that key has no column but these.
    pub fn has_key_among(&self, is_among: impl Fn(&str) -> bool) -> bool {
        let mut key = self.columns.iter().filter(|column| column.in_key).peekable();
        key.peek().is_some() && key.all(|column| is_among(&column.name))
    }
}

#[derive(Debug, Clone, Deserialize, TS)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
#[ts(export_to = "store.ts", rename = "CatalogIndex")]
pub struct Index {
    pub name: String,
    pub unique: bool,
    /// False after a concurrent build that didn't finish.
    pub valid: bool,
    /// It covers only the rows that match a condition.
    pub partial: bool,
    /// An expression has no name.
    pub columns: Vec<Option<String>>,
    /// The statement that creates it. None for an index that is part of the table's definition.
    pub sql: Option<String>,
}

/// Which of a table's rows can be locked.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(export_to = "store.ts")]
pub enum Locking {
    #[default]
    All,
    /// Row security applies, so a locking read leaves out the rows that may be read but not updated.
    Some,
    /// A view that triggers write through has no rows to lock, so one advisory lock stands for all of them.
    Table,
    /// The database has no row locks, or the table is read-only for this role.
    None,
}

#[derive(Debug, Clone, Default, Deserialize, TS)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
#[ts(export_to = "store.ts", rename = "CatalogColumn")]
#[expect(clippy::struct_excessive_bools, reason = "they are independent facts")]
pub struct Column {
    pub name: String,
    /// Without a length or a precision, so that a cast to it cuts nothing.
    #[serde(rename = "type")]
    pub type_name: String,
    /// The digits that it keeps after the point, where that is fixed.
    #[ts(optional = nullable)]
    pub scale: Option<u8>,
    /// The digits that a decimal has in all, or that a time has after the point.
    #[serde(default)]
    pub precision: Option<u16>,
    /// Its collation takes some different texts as equal.
    #[serde(default)]
    pub is_caseless: bool,
    pub not_null: bool,
    /// The database fills it in when an insert leaves it out.
    pub defaulted: bool,
    pub in_key: bool,
    /// Its default, as SQL.
    #[serde(default)]
    pub default: Option<String>,
    /// The database computes it, and refuses a value for it.
    #[serde(default)]
    pub generated: bool,
    /// The most characters that it holds, where the database enforces that.
    #[serde(default)]
    pub length: Option<u32>,
    /// The labels of its enum type.
    #[serde(default)]
    pub choices: Vec<String>,
}

#[derive(Debug, Clone, Deserialize, TS)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
#[ts(export_to = "store.ts", rename = "CatalogForeignKey")]
pub struct ForeignKey {
    pub name: String,
    pub column: String,
    pub target: String,
    #[serde(default)]
    pub target_schema: Option<String>,
    /// As in SQL: `CASCADE`, `SET NULL`.
    pub on_delete: String,
    /// None if it refers to the target's primary key without naming it.
    #[serde(default)]
    pub target_column: Option<String>,
    /// `column` is one of several.
    #[serde(default)]
    pub is_composite: bool,
    /// The rows that were there before it have not been checked.
    #[serde(default)]
    pub is_unvalidated: bool,
    /// It has an `ON UPDATE` action, which hydro never writes.
    #[serde(default)]
    pub acts_on_update: bool,
}

/// The table in which hydro records the hints and scripts that a database has had.
pub const HISTORY_TABLE: &str = "_hydro_migrations";
/// The table through which instances tell each other's live queries of their writes.
pub const CHANGE_LOG_TABLE: &str = "_hydro_changes";

/// Gives one row for each of the model's tables that exists, and for hydro's own: a [`Table`] as JSON.
pub fn statement(model: &Model, dialect: Dialect) -> Statement {
    let tables = model.resources.iter().filter_map(Resource::table);
    statement_for(
        tables
            .map(|table| table.name.as_str())
            .chain([HISTORY_TABLE])
            .chain(model.settings.has_live_queries.then_some(CHANGE_LOG_TABLE)),
        model.settings.database.schema.as_deref(),
        dialect,
    )
}

/// Gives the name of every table and view that the app could serve.
pub fn names_statement(schema: Option<&str>, dialect: Dialect) -> Statement {
    Statement { sql: dialect.sql().table_names_sql(schema), ..Statement::default() }
}

pub fn statement_for<'a>(names: impl Iterator<Item = &'a str>, schema: Option<&str>, dialect: Dialect) -> Statement {
    let wanted = |name: &str| {
        let place = TableName::declared(name, schema, dialect.sql());
        if dialect.sql().features().has_schemas { json!([name, place.schema, place.name]) } else { name.into() }
    };
    let names: Value = names.map(wanted).collect();
    Statement {
        sql: dialect.sql().catalog_sql().to_owned(),
        values: vec![names.to_string().into()],
        ..Statement::default()
    }
}
