//! The built-in operations, and those that an app adds.

use serde::{Deserialize, Serialize};
use ts_rs::TS;

use super::Schema;

/// The operation that a resource with `softDelete` has besides the five.
pub const RESTORE: &str = "restore";

/// The five built-in operations.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, TS)]
#[serde(rename_all = "lowercase")]
#[ts(export_to = "model.ts")]
pub enum Crud {
    List,
    Get,
    Create,
    Update,
    Delete,
}

impl Crud {
    pub const ALL: [Crud; 5] = [Self::List, Self::Get, Self::Create, Self::Update, Self::Delete];

    pub fn key(self) -> &'static str {
        match self {
            Self::List => "list",
            Self::Get => "get",
            Self::Create => "create",
            Self::Update => "update",
            Self::Delete => "delete",
        }
    }
}

#[derive(Debug, Serialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(export_to = "model.ts", rename = "OperationModel")]
pub struct CustomOperation {
    pub name: String,
    pub description: Option<String>,
    /// The HTTP method, in upper case.
    pub method: String,
    pub scope: Scope,
    /// The path below the collection or the item, with no slash at either end.
    pub path: String,
    #[serde(skip)]
    pub input: Option<Schema>,
    #[serde(skip)]
    pub output: Option<Schema>,
    /// A missing record is a 404 before the handler runs.
    pub load_entity: bool,
    /// Loading, the policy and the handler run in one transaction, with the record locked.
    pub transaction: bool,
}

/// Whether an operation acts on one record or on the collection.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, TS)]
#[serde(rename_all = "lowercase")]
#[ts(export_to = "model.ts")]
pub enum Scope {
    Item,
    Collection,
}
