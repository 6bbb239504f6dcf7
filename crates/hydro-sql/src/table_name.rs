//! Where a table is: its name, and its PostgreSQL schema if the app names one.

use sea_query::{IntoTableRef, TableRef};
use serde::Deserialize;
use ts_rs::TS;

use crate::catalog;
use crate::dialect::{SqlDialect, quote};

#[derive(Debug, Clone, Deserialize, TS)]
#[serde(deny_unknown_fields)]
#[ts(export_to = "store.ts")]
pub struct TableName {
    /// None leaves it to the search path.
    pub schema: Option<String>,
    pub name: String,
}

impl TableName {
    /// `crm.leads` names its own schema. Any other name is in the app's `schema`.
    pub fn declared(name: &str, schema: Option<&str>, dialect: &dyn SqlDialect) -> Self {
        let (schema, name) = match name.split_once('.') {
            _ if !dialect.features().has_schemas => (None, name),
            Some((schema, name)) if !schema.is_empty() && !name.is_empty() => (Some(schema), name),
            _ => (schema, name),
        };
        Self { schema: schema.map(str::to_owned), name: name.to_owned() }
    }

    /// As `declared`, unless a table was found that has the dot in its own name.
    pub fn of(name: &str, schema: Option<&str>, dialect: &dyn SqlDialect, found: Option<&catalog::Table>) -> Self {
        match found.and_then(|found| found.place.as_ref()) {
            Some(place) if place.name == name => Self { schema: schema.map(str::to_owned), name: name.to_owned() },
            _ => Self::declared(name, schema, dialect),
        }
    }

    pub fn sql(&self) -> String {
        self.beside(&self.name)
    }

    /// Something else in the same schema, such as an index.
    pub fn beside(&self, name: &str) -> String {
        self.schema.as_ref().map_or_else(|| quote(name), |schema| format!("{}.{}", quote(schema), quote(name)))
    }

    pub fn table_ref(&self) -> TableRef {
        match &self.schema {
            Some(schema) => (schema.clone(), self.name.clone()).into_table_ref(),
            None => self.name.clone().into_table_ref(),
        }
    }
}
