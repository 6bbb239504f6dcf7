//! The built-in store's side of the engine.

use hydro_core::filter::time;
use hydro_core::model::ResourceId;
use hydro_sql::{Layout, LiveMeta, Migration, MigrationRequest, Scan, Selection, SqlUse, TableMeta, Watch, catalog};
use serde::{Deserialize, Serialize};
use ts_rs::TS;

use crate::json::{from_json, to_json};
use crate::{Engine, Error, Result};

/// SQLite reads no larger UTC offset, and no time zone has one.
const MAX_OFFSET_MS: i64 = 15 * 3_600_000 - 1;

/// A request about the tables of one database.
#[derive(Deserialize, TS)]
#[serde(rename_all = "camelCase", rename_all_fields = "camelCase", deny_unknown_fields)]
#[ts(export_to = "engine.ts")]
pub enum TablesRequest {
    /// Describes the table of each resource.
    Meta(()),
    /// Plans the changes that make the database fit the resources.
    Migration(MigrationRequest),
    /// Writes the statements that read all of a resource's rows in batches.
    Scan(ResourceId),
    /// Describes what live queries need of the tables.
    Live(()),
    /// Lists the rows that a read depends on.
    Watches { resource: ResourceId, selection: Box<Selection> },
    /// Tells what a statement of the app's own reads or writes.
    SqlUse(String),
}

/// The result of the `TablesRequest` of the same name.
#[derive(Serialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(export_to = "engine.ts")]
pub enum TablesResponse<'a> {
    /// Indexed by resource. A resource that isn't in the store has null.
    Meta(Vec<Option<TableMeta<'a>>>),
    Migration(Migration),
    Scan(Scan),
    /// Null unless a resource has `live`.
    Live(Option<LiveMeta<'a>>),
    Watches(Vec<Watch<'a>>),
    SqlUse(SqlUse<'a>),
}

/// The tables of an app's resources in one database.
pub struct Tables(Layout);

impl Tables {
    /// `dialect` names a [`hydro_sql::Dialect`]. `catalog` is a JSON array of the rows of the catalog statement.
    pub fn new(engine: &Engine, dialect: &str, catalog: &str) -> Result<Self> {
        let catalog: Vec<catalog::Table> = from_json(catalog)?;
        Ok(Self(Layout::new(&engine.model, from_json(&to_json(&dialect))?, &catalog)))
    }

    /// Answers a [`TablesRequest`].
    pub fn call(&self, request: &str) -> Result<String> {
        Ok(to_json(&match from_json(request)? {
            TablesRequest::Meta(()) => TablesResponse::Meta(self.0.tables()),
            TablesRequest::Migration(request) => TablesResponse::Migration(self.0.migration(&request)),
            TablesRequest::Scan(resource) => TablesResponse::Scan(self.0.scan(resource).map_err(Error::Mistake)?),
            TablesRequest::Live(()) => TablesResponse::Live(self.0.live()),
            TablesRequest::Watches { resource, selection } => {
                TablesResponse::Watches(self.0.watches(resource, &selection))
            }
            TablesRequest::SqlUse(sql) => TablesResponse::SqlUse(self.0.sql_use(&sql)),
        }))
    }

    /// Answers a [`hydro_sql::StatementRequest`] with a [`hydro_sql::Statement`] as JSON.
    pub fn statement(&self, resource: ResourceId, request: &str) -> Result<String> {
        Ok(to_json(&self.0.statement(resource, &from_json(request)?).map_err(Error::Mistake)?))
    }
}

/// Parses an ISO date or date-time into milliseconds since 1970, if both databases can compare it.
pub fn parse_instant(text: &str) -> Option<i64> {
    time::instant(text).filter(|_| time::split_offset(text).1.abs() <= MAX_OFFSET_MS && !text.starts_with("0000"))
}
