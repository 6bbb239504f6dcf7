//! What a database says about its own tables.

use hydro_core::model::{Model, Resource};
use serde::Deserialize;
use serde_json::Value;
use ts_rs::TS;

use crate::{Dialect, Statement};

#[derive(Debug, Clone, Deserialize, TS)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
#[ts(export, export_to = "store.ts", rename = "CatalogTable")]
pub struct Table {
    pub name: String,
    pub columns: Vec<Column>,
    pub foreign_keys: Vec<ForeignKey>,
    pub indexes: Vec<String>,
}

#[derive(Debug, Clone, Deserialize, TS)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
#[ts(export, export_to = "store.ts", rename = "CatalogColumn")]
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
#[ts(export, export_to = "store.ts", rename = "CatalogForeignKey")]
pub struct ForeignKey {
    pub name: String,
    pub column: String,
    pub target: String,
    /// As in SQL: `CASCADE`, `SET NULL`.
    pub on_delete: String,
}

/// SQLite may forget that the value of a subquery is JSON, as 3.54 does, so `json()` says it again.
const SQLITE: &str = r#"
SELECT json_object(
  'name', wanted.value,
  'columns', json((SELECT json_group_array(json_object(
    'name', name,
    'type', type,
    'notNull', json(iif("notnull" OR pk, 'true', 'false')),
    'defaulted', json(iif(dflt_value IS NOT NULL OR hidden OR (pk AND upper(type) = 'INTEGER'
      AND NOT EXISTS (SELECT 1 FROM pragma_index_list(wanted.value) WHERE origin = 'pk')), 'true', 'false')),
    'inKey', json(iif(pk, 'true', 'false'))
  )) FROM pragma_table_xinfo(wanted.value))),
  'foreignKeys', json((SELECT json_group_array(json_object('name', '', 'column', "from", 'target', "table", 'onDelete', on_delete))
    FROM pragma_foreign_key_list(wanted.value))),
  'indexes', json((SELECT json_group_array(name) FROM pragma_index_list(wanted.value)))
) FROM json_each(?) AS wanted WHERE EXISTS (SELECT 1 FROM pragma_table_xinfo(wanted.value))"#;

const POSTGRES: &str = r"
SELECT json_build_object(
  'name', t.relname,
  'columns', ARRAY(SELECT json_build_object(
    'name', attname,
    'type', format_type(CASE typtype WHEN 'd' THEN typbasetype ELSE atttypid END, -1),
    'scale', CASE WHEN typname = 'numeric' AND atttypmod >= 0 THEN least((atttypmod - 4) & 2047, 100) END,
    'notNull', attnotnull,
    'defaulted', atthasdef OR attidentity <> '',
    'inKey', EXISTS (SELECT 1 FROM pg_index WHERE indrelid = t.oid AND indisprimary AND attnum = ANY (indkey))
  ) FROM pg_attribute JOIN pg_type ON pg_type.oid = atttypid
    WHERE attrelid = t.oid AND attnum > 0 AND NOT attisdropped ORDER BY attnum),
  'foreignKeys', ARRAY(SELECT json_build_object(
    'name', conname,
    'column', (SELECT attname FROM pg_attribute WHERE attrelid = t.oid AND attnum = conkey[1]),
    'target', (SELECT relname FROM pg_class WHERE oid = confrelid),
    'onDelete', CASE confdeltype WHEN 'c' THEN 'CASCADE' WHEN 'n' THEN 'SET NULL' WHEN 'd' THEN 'SET DEFAULT' ELSE 'NO ACTION' END
  ) FROM pg_constraint WHERE conrelid = t.oid AND contype = 'f'),
  'indexes', ARRAY(SELECT relname FROM pg_index JOIN pg_class ON oid = indexrelid WHERE indrelid = t.oid)
) FROM json_array_elements_text($1::json) AS wanted JOIN pg_class AS t ON t.oid = to_regclass(quote_ident(wanted))";

/// Gives one row for each of the model's tables that exists: a [`Table`] as JSON.
pub fn statement(model: &Model, dialect: Dialect) -> Statement {
    let names: Value = model.resources.iter().filter_map(Resource::table).map(|table| table.name.as_str()).collect();
    Statement { sql: dialect.pick(SQLITE, POSTGRES).to_owned(), values: vec![names.to_string().into()] }
}

impl Dialect {
    pub(crate) fn same_name(self, left: &str, right: &str) -> bool {
        left == right || (self == Self::Sqlite && left.eq_ignore_ascii_case(right))
    }
}
