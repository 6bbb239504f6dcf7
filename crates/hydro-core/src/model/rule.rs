use serde::{Deserialize, Serialize};
use ts_rs::TS;

use super::FunctionId;

/// Who may run an operation, or read or write a field.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, TS)]
#[serde(tag = "kind", rename_all = "camelCase", deny_unknown_fields)]
#[ts(export_to = "model.ts")]
pub enum Rule {
    Public,
    Deny,
    /// The rule `'authenticated'` is an empty requirement.
    Require(Requirement),
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
#[ts(export_to = "model.ts")]
pub struct Requirement {
    /// The caller needs one of these roles, unless the list is empty.
    pub roles: Vec<String>,
    /// The caller needs all of these permissions.
    pub permissions: Vec<String>,
    /// The policy that the rule names, or the rule itself if it was written as a function.
    pub function: Option<FunctionId>,
    pub needs_entity: bool,
    pub allow_anonymous: bool,
}

impl Rule {
    pub fn needs_sign_in(&self) -> bool {
        matches!(self, Self::Require(requirement) if !requirement.allow_anonymous)
    }

    pub fn calls_the_app(&self) -> bool {
        matches!(self, Self::Require(Requirement { function: Some(_), .. }))
    }
}
