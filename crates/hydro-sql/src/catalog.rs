//! What a database says about its own tables.

use hydro_core::model::{Model, Resource};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use ts_rs::TS;

use crate::{Dialect, Statement};

#[derive(Debug, Clone, Deserialize, TS)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
#[ts(export_to = "store.ts", rename = "CatalogTable")]
pub struct Table {
    pub name: String,
    #[serde(default)]
    pub locking: Locking,
    #[serde(default)]
    pub has_rowid: bool,
    pub columns: Vec<Column>,
    pub foreign_keys: Vec<ForeignKey>,
    pub indexes: Vec<String>,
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
    /// The database has no row locks, or the table is read-only for this role.
    None,
}

#[derive(Debug, Clone, Deserialize, TS)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
#[ts(export_to = "store.ts", rename = "CatalogColumn")]
pub struct Column {
    pub name: String,
    /// Without a length or a precision, so that a cast to it cuts nothing.
    #[serde(rename = "type")]
    pub type_name: String,
    /// The digits that it keeps after the point, where that is fixed.
    #[ts(optional = nullable)]
    pub scale: Option<u8>,
    pub not_null: bool,
    /// The database fills it in when an insert leaves it out.
    pub defaulted: bool,
    pub in_key: bool,
}

#[derive(Debug, Clone, Deserialize, TS)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
#[ts(export_to = "store.ts", rename = "CatalogForeignKey")]
pub struct ForeignKey {
    pub name: String,
    pub column: String,
    pub target: String,
    /// As in SQL: `CASCADE`, `SET NULL`.
    pub on_delete: String,
}

/// Gives one row for each of the model's tables that exists: a [`Table`] as JSON.
pub fn statement(model: &Model, dialect: Dialect) -> Statement {
    let names: Value = model.resources.iter().filter_map(Resource::table).map(|table| table.name.as_str()).collect();
    Statement {
        sql: dialect.sql().catalog_sql().to_owned(),
        values: vec![names.to_string().into()],
        ..Statement::default()
    }
}
