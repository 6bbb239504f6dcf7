use indexmap::IndexMap;
use serde::Serialize;
use ts_rs::TS;

use super::{FunctionId, Rule};

/// Below the prefix: the data browser.
pub const ADMIN_PATH: &str = "_admin";

/// The settings of the data browser, and what only it needs to know of the app.
#[derive(Debug, Clone, Serialize, TS)]
#[ts(export_to = "model.ts", rename = "AdminSettings")]
pub struct Admin {
    /// Who may open it. Only on the dev server can there be no rule.
    pub access: Option<Rule>,
    #[serde(skip)]
    pub policies: IndexMap<String, FunctionId>,
    /// For each of the app's resources.
    #[serde(skip)]
    pub code: Vec<AppCode>,
}

/// The app's functions that run around a resource's operations.
#[derive(Debug, Clone)]
pub struct AppCode {
    pub hooks: Vec<String>,
    pub has_middleware: bool,
}
