//! What live queries need of the store: which rows a read depends on, what else a write changes, and the log through
//! which instances tell each other of their writes.

mod effects;
mod watches;

use effects::Effects;
pub use effects::SqlUse;
use hydro_core::model::FieldKind;
use serde::Serialize;
use ts_rs::TS;
pub use watches::Watch;

use crate::column::Column;
use crate::dialect::ChangeLog;
use crate::layout::{Layout, STAMPS, Table};

/// Stands for every resource, where the tables that are read or written can't be known.
const EVERY_RESOURCE: &str = "*";

#[derive(Serialize, TS)]
#[ts(export_to = "live.ts")]
pub struct LiveMeta<'a> {
    pub log: ChangeLog,
    /// Indexed by resource. A resource that isn't in the store has null.
    pub tables: Vec<Option<LiveTable<'a>>>,
}

#[derive(Serialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(export_to = "live.ts")]
pub struct LiveTable<'a> {
    /// The fields by whose values a change is matched to the reads that it could affect.
    pub key_fields: Vec<&'a str>,
    pub effects: Effects<'a>,
}

impl Layout {
    /// None unless a resource has `live`.
    pub fn live(&self) -> Option<LiveMeta<'_>> {
        let log = self.dialect.change_log(self.change_log.as_ref()?);
        let describe = |table| LiveTable { key_fields: key_fields(table), effects: self.effects(table) };
        Some(LiveMeta { log, tables: self.tables.iter().map(|table| table.as_ref().map(describe)).collect() })
    }
}

fn key_fields(table: &Table) -> Vec<&str> {
    table.columns.values().filter(|column| is_key(column)).map(|column| column.field_name.as_str()).collect()
}

/// A time has many spellings, and a stamp or a generated column changes without being written.
fn is_key(column: &Column) -> bool {
    matches!(column.kind(), FieldKind::Text | FieldKind::Integer | FieldKind::BigInt | FieldKind::Boolean)
        && !column.storage.is_timestamp()
        && !STAMPS.contains(&column.field_name.as_str())
        && !column.found.as_ref().is_some_and(|found| found.generated)
}

fn is_view(table: &Table) -> bool {
    table.found.as_ref().is_some_and(|found| found.is_view)
}
