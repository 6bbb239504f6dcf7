//! The built-in store's SQL, and the values that it makes or checks.

use hydro_core::filter::time;
use hydro_sql::{Dialect, Layout, Statement, StatementRequest, catalog};
use napi_derive::napi;

use crate::answer::{argument, json};
use crate::engine::Engine;

/// SQLite reads no larger offset, and no zone has one.
const MAX_OFFSET: i64 = 15 * 3_600_000 - 1;

/// A model's tables in one database.
#[napi]
pub struct Tables(Layout);

#[napi]
impl Tables {
    /// `found` lists the rows that `catalog_statement` gave.
    #[napi(constructor, catch_unwind)]
    pub fn new(engine: &Engine, dialect: String, found: String) -> napi::Result<Self> {
        let found: Vec<catalog::Table> = argument(&found)?;
        Ok(Self(Layout::new(&engine.model, read_dialect(&dialect)?, &found)))
    }

    #[napi(catch_unwind)]
    pub fn migration(&self, may_change: bool) -> String {
        json(&self.0.migration(may_change))
    }

    #[napi(catch_unwind)]
    pub fn tables(&self) -> String {
        json(&self.0.tables())
    }

    #[napi(catch_unwind)]
    pub fn select(&self, resource: u32, selection: String) -> napi::Result<String> {
        Ok(json(&self.statement(resource, &StatementRequest::Select(argument(&selection)?))?))
    }

    #[napi(catch_unwind)]
    pub fn count(&self, resource: u32, filter: String) -> napi::Result<String> {
        Ok(json(&self.statement(resource, &StatementRequest::Count { filter: argument(&filter)? })?))
    }

    #[napi(catch_unwind)]
    pub fn insert(&self, resource: u32, columns: String, returning: bool) -> napi::Result<String> {
        Ok(self.statement(resource, &StatementRequest::Insert { columns: argument(&columns)?, returning })?.sql)
    }

    #[napi(catch_unwind)]
    pub fn update(&self, resource: u32, columns: String, filter: String) -> napi::Result<String> {
        let request = StatementRequest::Update { columns: argument(&columns)?, filter: argument(&filter)? };
        Ok(json(&self.statement(resource, &request)?))
    }

    #[napi(catch_unwind)]
    pub fn renumber(&self, resource: u32, field: String, filter: String, gap: Option<u32>) -> napi::Result<String> {
        Ok(json(&self.statement(resource, &StatementRequest::Renumber { field, filter: argument(&filter)?, gap })?))
    }

    #[napi(catch_unwind)]
    pub fn delete(&self, resource: u32, filter: String) -> napi::Result<String> {
        Ok(json(&self.statement(resource, &StatementRequest::Delete { filter: argument(&filter)? })?))
    }

    fn statement(&self, resource: u32, request: &StatementRequest) -> napi::Result<Statement> {
        self.0.statement(resource as usize, request).map_err(napi::Error::from_reason)
    }
}

#[napi(catch_unwind)]
pub fn catalog_statement(engine: &Engine, dialect: String) -> napi::Result<String> {
    Ok(json(&catalog::statement(&engine.model, read_dialect(&dialect)?)))
}

/// A UUIDv7. Those of one process always ascend.
#[napi(catch_unwind)]
pub fn new_id() -> String {
    uuid::Uuid::now_v7().to_string()
}

/// The milliseconds since 1970 of a day or a time that both databases can compare.
#[napi(catch_unwind)]
pub fn read_instant(text: String) -> Option<i64> {
    time::instant(&text).filter(|_| time::split_offset(&text).1.abs() <= MAX_OFFSET && !text.starts_with("0000"))
}

fn read_dialect(name: &str) -> napi::Result<Dialect> {
    argument(&json(&name))
}
