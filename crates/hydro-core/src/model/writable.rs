use serde::Deserialize;
use serde_json::{Map, Value};
use ts_rs::TS;

/// Which keys of a body a client may set, and what the server sets itself.
#[derive(Debug, Default, Deserialize, TS)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
#[ts(export, export_to = "write.ts", optional_fields)]
pub struct WritableFields {
    /// Keys, and paths through relationships such as `books.title`.
    pub whitelist: Option<Vec<String>>,
    pub blacklist: Option<Vec<String>>,
    /// What the server would have written had the client sent nothing. It stands in for a key that is dropped.
    #[ts(optional, type = "Record<string, unknown>")]
    pub values: Option<Map<String, Value>>,
    /// Top-level keys of the body in which the client had no say.
    pub server_keys: Option<Vec<String>>,
    /// The whole body is the app's own, as with `db`.
    pub trusted: Option<bool>,
}
