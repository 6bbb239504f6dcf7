//! Writes `module/protocol`, the TypeScript types of everything that crosses to the runtime.

use hydro_core::definition::{Definitions, SchemaDescription};
use hydro_core::dispatch::Dispatch;
use hydro_engine::{EngineRequest, EngineResponse, StatelessRequest, StatelessResponse, TablesRequest, TablesResponse};
use hydro_sql::{StatementRequest, catalog};
use ts_rs::{Config, TS};

/// Exporting a type also exports the types that it refers to. ts-rs starts each file afresh in each process, so all
/// are exported here, and no type has `#[ts(export)]`.
#[test]
fn export_the_types() {
    let exports = [
        Definitions::export_all,
        SchemaDescription::export_all,
        Dispatch::export_all,
        EngineRequest::export_all,
        EngineResponse::export_all,
        StatelessRequest::export_all,
        StatelessResponse::export_all,
        TablesRequest::export_all,
        TablesResponse::export_all,
        StatementRequest::export_all,
        catalog::Table::export_all,
    ];
    for export in exports {
        export(&Config::from_env()).unwrap();
    }
}
