//! Which of a body's keys count: `whitelist`, `blacklist`, and the keys that the server set itself.

use serde::Deserialize;
use ts_rs::TS;

#[derive(Debug, Default, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(export, export_to = "write.ts", optional_fields)]
pub struct Permit {
    /// Keys, and paths such as `books.title`.
    pub whitelist: Option<Vec<String>>,
    pub blacklist: Option<Vec<String>>,
    /// Top-level keys whose values the server merged in.
    pub server_keys: Option<Vec<String>>,
    /// The whole body is the app's own, as with `db`.
    pub trusted: Option<bool>,
}

/// A permit as it applies at one level of the tree.
pub struct Gate<'a> {
    whitelist: Option<Vec<&'a str>>,
    blacklist: Vec<&'a str>,
    server_keys: &'a [String],
    trusted: bool,
}

impl<'a> Gate<'a> {
    pub fn new(permit: &'a Permit) -> Self {
        let paths = |list: &'a Vec<String>| list.iter().map(String::as_str).collect();
        Self {
            whitelist: permit.whitelist.as_ref().map(paths),
            blacklist: permit.blacklist.as_ref().map(paths).unwrap_or_default(),
            server_keys: permit.server_keys.as_deref().unwrap_or_default(),
            trusted: permit.trusted.unwrap_or(false),
        }
    }

    pub fn trusts(&self, key: &str) -> bool {
        self.trusted || self.server_keys.iter().any(|trusted| trusted == key)
    }

    pub fn lets_in(&self, key: &str) -> bool {
        let listed = |paths: &Vec<&str>| paths.iter().any(|path| *path == key || rest_of(path, key).is_some());
        self.trusts(key) || (!self.blacklist.contains(&key) && self.whitelist.as_ref().is_none_or(listed))
    }

    pub fn bars(&self, key: &str) -> bool {
        self.blacklist.contains(&key)
    }

    /// The gate of the records nested under `key`.
    pub fn below(&self, key: &str) -> Self {
        let deeper = |paths: &Vec<&'a str>| paths.iter().filter_map(|path| rest_of(path, key)).collect();
        Self {
            whitelist: self.whitelist.as_ref().filter(|paths| !paths.contains(&key)).map(deeper),
            blacklist: deeper(&self.blacklist),
            server_keys: &[],
            trusted: self.trusts(key),
        }
    }
}

fn rest_of<'a>(path: &'a str, key: &str) -> Option<&'a str> {
    path.strip_prefix(key)?.strip_prefix('.')
}
