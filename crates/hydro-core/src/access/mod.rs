//! The access checks that need none of the app's functions.

mod origin;
mod related_scopes;

pub use origin::{OriginHeaders, check_origin};
pub use related_scopes::{RelatedScope, ScopedQuery, Visibility, apply_related_scopes};
use serde::Deserialize;
use ts_rs::TS;

use crate::model::Rule;
use crate::problem::{Kind, Problem};

/// The roles and permissions of a caller who is signed in.
#[derive(Debug, Default, Deserialize, TS)]
#[serde(deny_unknown_fields)]
#[ts(export_to = "access.ts")]
pub struct Caller {
    pub roles: Vec<String>,
    pub permissions: Vec<String>,
}

/// Checks a rule's sign-in, roles and permissions. The runtime calls the rule's function afterwards, if it has one.
pub fn check_roles(rule: &Rule, caller: Option<&Caller>) -> Result<(), Problem> {
    let requirement = match rule {
        Rule::Public => return Ok(()),
        Rule::Deny => return Err(Kind::Forbidden.because("Access to this operation is denied.")),
        Rule::Require(requirement) => requirement,
    };
    let allowed = caller.map_or(requirement.allow_anonymous, |caller| {
        (requirement.roles.is_empty() || requirement.roles.iter().any(|role| caller.roles.contains(role)))
            && requirement.permissions.iter().all(|permission| caller.permissions.contains(permission))
    });
    if allowed { Ok(()) } else { Err(access_denied(caller.is_some())) }
}

/// A 403 for a caller who is signed in, and a 401 for an anonymous one.
pub fn access_denied(signed_in: bool) -> Problem {
    if signed_in {
        Kind::Forbidden.because("You don't have permission to do this.")
    } else {
        Kind::Unauthorized.because("Sign in to do this.")
    }
}

/// The error for a query that filters, sorts or joins by a field that the caller may not read.
pub fn unreadable_field(field: &str) -> Problem {
    Kind::InvalidQuery
        .because(format!("You can't read \"{field}\", so you can't filter, sort or follow a relationship by it."))
}
