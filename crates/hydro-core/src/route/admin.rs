//! The URLs of the data browser.

use serde::Serialize;
use ts_rs::TS;

use crate::model::{ADMIN_PATH, Model};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(export_to = "dispatch.ts")]
pub enum AdminFile {
    Page,
    Script,
    Style,
    Model,
}

/// `path` is below the prefix, with no trailing slash.
pub fn admin_file(model: &Model, path: &str) -> Option<AdminFile> {
    model.settings.admin.as_ref()?;
    match path.strip_prefix('/')?.strip_prefix(ADMIN_PATH)? {
        "" => Some(AdminFile::Page),
        "/admin.js" => Some(AdminFile::Script),
        "/admin.css" => Some(AdminFile::Style),
        "/model.json" => Some(AdminFile::Model),
        _ => None,
    }
}
