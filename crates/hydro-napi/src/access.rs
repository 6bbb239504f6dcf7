use hydro_core::access::{self, Caller};
use napi::Result;
use napi_derive::napi;

use crate::answer::{answer, argument, json};
use crate::engine::Engine;

/// Answers nothing if the caller, who may be null, meets all of the `Rule` but its function.
#[napi(catch_unwind)]
pub fn admit(rule: String, caller: String) -> Result<String> {
    Ok(answer(access::check_roles(&argument(&rule)?, argument::<Option<Caller>>(&caller)?.as_ref())))
}

/// The `Problem` for a caller whom a rule's function refused.
#[napi(catch_unwind)]
pub fn refusal(signed_in: bool) -> String {
    json(&access::access_denied(signed_in))
}

/// The `Problem` for a query that uses a field which the caller may not read.
#[napi(catch_unwind)]
pub fn unreadable(field: String) -> String {
    json(&access::unreadable_field(&field))
}

/// Answers nothing if a POST of this `OriginHeaders` may go on.
#[napi(catch_unwind)]
pub fn check_origin(provenance: String) -> Result<String> {
    Ok(answer(access::check_origin(&argument(&provenance)?)))
}

#[napi]
impl Engine {
    /// Answers the `ScopedQuery` query.
    #[napi(catch_unwind)]
    pub fn confine(&self, resource: u32, query: String, sight: String) -> Result<String> {
        Ok(answer(access::apply_related_scopes(
            &self.model,
            &self.model[resource as usize],
            argument(&query)?,
            &argument(&sight)?,
        )))
    }
}
