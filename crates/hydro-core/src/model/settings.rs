use serde::Serialize;
use serde_json::Value;
use ts_rs::TS;

use super::{Admin, FunctionId};

#[derive(Debug, Clone, Serialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(export_to = "model.ts")]
pub struct Settings {
    /// Empty, or with a leading slash and no trailing one.
    pub prefix: String,
    /// What a proxy strips from the start of each URL, in the same form as `prefix`.
    pub public_path: String,
    #[serde(skip)]
    pub openapi: Option<OpenApi>,
    /// The cookie that signs a caller in, where the auth provider has one.
    #[serde(skip)]
    pub session_cookie: Option<String>,
    #[serde(skip)]
    pub development: bool,
    /// Null if there is no data browser.
    pub admin: Option<Admin>,
    /// Some resource has `live`.
    pub has_live_queries: bool,
    pub dialects: Dialects,
    pub identity: Identity,
    pub database: Database,
    pub limits: Limits,
}

/// The kinds of URL that are served. At least one is.
#[derive(Debug, Clone, Copy, Serialize, TS)]
#[ts(export_to = "model.ts")]
pub struct Dialects {
    pub rest: bool,
    pub actions: bool,
}

/// How the caller of a request is found.
#[derive(Debug, Clone, Serialize, TS)]
#[serde(tag = "kind", rename_all = "camelCase", rename_all_fields = "camelCase")]
#[ts(export_to = "model.ts")]
pub enum Identity {
    /// Callers are anonymous, unless middleware says otherwise.
    None,
    Function {
        function: FunctionId,
    },
    /// The caller is read from the host's session. Each list is a path of keys into the session.
    Session {
        user_id: Vec<String>,
        roles: Vec<String>,
        permissions: Vec<String>,
    },
}

#[derive(Debug, Clone, Serialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(export_to = "model.ts", rename = "DatabaseSettings")]
pub struct Database {
    pub url: String,
    pub auto_migrate: bool,
    pub pool_size: u32,
    /// The PostgreSQL schema of the tables that name none.
    pub schema: Option<String>,
    #[ts(type = "'node:sqlite' | 'better-sqlite3' | null")]
    pub sqlite: Option<&'static str>,
}

#[derive(Debug, Clone)]
pub struct OpenApi {
    /// An Info Object, with at least `title` and `version`.
    pub info: Value,
    /// Below the prefix, with a leading slash.
    pub spec_path: String,
    pub docs_path: Option<String>,
}

#[derive(Debug, Clone, Copy, Serialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(export_to = "model.ts")]
pub struct Limits {
    /// Bytes in a request's body, after decompression.
    pub body_bytes: usize,
    /// Levels of nesting in a JSON body or filter.
    pub json_depth: usize,
    /// Conditions and groups in one filter.
    pub filter_nodes: usize,
    /// Values in one list of a query.
    pub list_values: usize,
    /// Relationships in one `include` path.
    pub include_depth: usize,
    /// Related records in one answer.
    pub included_records: usize,
    /// Records written or linked by one request.
    pub write_records: usize,
    /// Values in one body, counting each array and object as one too.
    pub json_values: usize,
    /// Bytes in one JSON answer.
    pub answer_bytes: usize,
    /// Milliseconds that one statement may run.
    pub query_ms: usize,
    /// Live queries on one stream.
    pub live_queries: usize,
    /// Open streams in one process.
    pub live_streams: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            body_bytes: 10 * 1024 * 1024,
            json_depth: 64,
            filter_nodes: 200,
            list_values: 1000,
            include_depth: 3,
            included_records: 10_000,
            write_records: 10_000,
            json_values: 1_000_000,
            answer_bytes: 64 * 1024 * 1024,
            query_ms: 30_000,
            live_queries: 50,
            live_streams: 10_000,
        }
    }
}
