use serde::Deserialize;
use serde_json::{Map, Value};
use ts_rs::TS;

/// Which keys of a body a client may set, and what the server sets itself.
#[derive(Debug, Default, Deserialize, TS)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
#[ts(export_to = "write.ts", optional_fields)]
pub struct WritableFields {
    /// Keys, and paths through relationships such as `books.title`.
    pub whitelist: Option<Vec<String>>,
    pub blacklist: Option<Vec<String>>,
    /// The values that the server writes if the client sends none. They also replace the keys that the lists drop.
    #[ts(optional, type = "Record<string, unknown>")]
    pub values: Option<Map<String, Value>>,
    /// Top-level keys of the body that the server set, and not the client.
    pub server_keys: Option<Vec<String>>,
    /// The app's own code wrote the whole body, as with `db`, so no key is restricted.
    pub trusted: Option<bool>,
}
