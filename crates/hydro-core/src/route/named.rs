//! Operations that are asked for by name, as `execute()` does, and not by method and path.

use serde_json::Value;

use super::Route;
use crate::model::{Crud, Model, Relationship, Resource, Scope, WriteMode};
use crate::problem::{Kind, Problem};

/// `name` is `posts` or `posts.tags`. The keys come from `filterByTk` and `associatedIndex` in `params`.
pub fn by_name(model: &Model, name: &str, action: &str, params: &Value) -> Result<Route, Problem> {
    let unknown = || Kind::NotFound.because(format!("There is no resource \"{name}\"."));
    let (resource, via) = if let Some(resource) = model.find(name) {
        (resource, None)
    } else {
        let (parent, relationship) = name.rsplit_once('.').ok_or_else(unknown)?;
        let parent = model.find(parent).filter(|parent| parent.can_look_up()).ok_or_else(unknown)?;
        let via = parent.relationship(relationship).filter(|via| model.obstacle(parent, via).is_none());
        (parent, Some(via.ok_or_else(unknown)?))
    };

    let operation = if action == "destroy" { "delete" } else { action };
    let scope = scope_of(model, resource, via, operation)
        .ok_or_else(|| Kind::NotFound.because(format!("\"{name}\" has no action \"{action}\".")))?;
    let key = |param: &str| match &params[param] {
        Value::String(text) if !text.is_empty() => Ok(text.clone()),
        Value::Number(number) => Ok(number.to_string()),
        _ => Err(Kind::InvalidQuery.because(format!("\"{name}:{action}\" needs one id in \"{param}\"."))),
    };
    let by_filter =
        resource.bulk && via.is_none() && matches!(operation, "update" | "delete") && params["filterByTk"].is_null();
    let needs_id = scope == Scope::Item && !by_filter && via.is_none_or(|via| via.link.is_many());
    let links_one = via.is_some() && matches!(operation, "set" | "add" | "remove") && !params["filterByTk"].is_null();
    let id = (needs_id || links_one).then(|| key("filterByTk")).transpose()?;
    let ids = if via.is_some() { [Some(key("associatedIndex")?), id] } else { [id, None] };
    Ok(Route::new(model, resource, via, operation, ids))
}

/// What the operation acts on, if there is such an operation.
fn scope_of(model: &Model, resource: &Resource, via: Option<&Relationship>, operation: &str) -> Option<Scope> {
    let (addressed, custom) = match via {
        Some(via) => (&model[via.target], &via.custom_operations),
        None => (resource, &resource.custom_operations),
    };
    if let Some(custom) = custom.get(operation) {
        return Some(custom.scope);
    }
    let links = via.is_some_and(|via| via.on_update != WriteMode::Closed && resource.can(Crud::Update));
    match Crud::ALL.into_iter().find(|crud| crud.key() == operation) {
        None => (links && matches!(operation, "set" | "add" | "remove")).then_some(Scope::Collection),
        Some(crud) if !addressed.can(crud) => None,
        Some(Crud::List) => via.is_none_or(|via| via.link.is_many()).then_some(Scope::Collection),
        Some(Crud::Create) => (via.is_none() || links).then_some(Scope::Collection),
        Some(Crud::Get | Crud::Update | Crud::Delete) => Some(Scope::Item),
    }
}
