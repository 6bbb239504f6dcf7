use serde::{Deserialize, Serialize};
use ts_rs::TS;

use super::FunctionId;

/// Who may run an operation, or read or write a field.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, TS)]
#[serde(tag = "kind", rename_all = "camelCase", deny_unknown_fields)]
#[ts(export, export_to = "model.ts")]
pub enum Rule {
    Public,
    Deny,
    /// `authenticated` is the requirement with nothing in it.
    Require(Requirement),
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
#[ts(export, export_to = "model.ts")]
pub struct Requirement {
    /// Any one of these, if there are any.
    pub roles: Vec<String>,
    /// All of these.
    pub permissions: Vec<String>,
    /// The named policy, or the rule itself where it is a function.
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
