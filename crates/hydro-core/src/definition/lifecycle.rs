//! Middleware, hooks and default parameters. The runtime runs them; here they are only checked.

use super::entry::{DefinitionResult, Entry};
use super::rules::operation_keys;
use super::schema::check_field;
use crate::filter::Origin;
use crate::model::{Model, RESTORE, Resource, ResourceId};
use crate::query::{self, Params, RelatedAccess, Subject};
use crate::spelling::hint;

const HOOKS: [&str; 11] = [
    "beforeCreate",
    "afterCreate",
    "beforeUpdate",
    "afterUpdate",
    "beforeDelete",
    "afterDelete",
    "beforeRead",
    "afterRead",
    "beforeList",
    "afterList",
    "afterCommit",
];

/// Actions that middleware can name besides a resource's own operations.
const OTHER_ACTIONS: [&str; 5] = ["destroy", "set", "add", "remove", "toggle"];

pub fn check(model: &Model, id: ResourceId, definitions: &[Entry]) -> DefinitionResult<()> {
    let definition = &definitions[id];
    let keys = operation_keys(model, id);
    middlewares(&definition.get("middlewares"), &keys)?;
    for (_, operation) in definition.get("customOperations").members()? {
        middlewares(&operation.get("middlewares"), &keys)?;
    }

    let hooks = definition.get("hooks");
    hooks.keys(&HOOKS)?;
    for (_, hook) in hooks.members()? {
        hook.one_or_more()?.iter().try_for_each(|hook| hook.required_function().map(drop))?;
    }

    let defaults = definition.get("defaults");
    defaults.keys(&keys.iter().map(String::as_str).collect::<Vec<_>>())?;
    for (operation, params) in defaults.members()? {
        params.keys(match operation {
            "list" => &["filter", "sort", "page", "pageSize", "fields", "appends", "except"],
            "get" => &["filter", "fields", "appends", "except"],
            "create" => &["values", "whitelist", "blacklist", "fields", "appends", "except"],
            "update" => &["filter", "values", "whitelist", "blacklist", "fields", "appends", "except"],
            "delete" => &["filter"],
            RESTORE if model[id].soft_delete.is_some() => &["filter", "fields", "appends", "except"],
            _ => &[
                "filter",
                "sort",
                "page",
                "pageSize",
                "values",
                "whitelist",
                "blacklist",
                "fields",
                "appends",
                "except",
            ],
        })?;
        if matches!(operation, "create" | "update") {
            for list in [params.get("whitelist"), params.get("blacklist")] {
                list.names()?.iter().try_for_each(|path| check_writable(model, &model[id], &list, path))?;
            }
            let values = params.get("values");
            values.members()?.iter().try_for_each(|(key, _)| check_writable(model, &model[id], &values, key))?;
        }
        let subject = Subject::new(model, &model[id], operation);
        Params::from_value(params.value, &model.settings.limits)
            .and_then(|written| query::plan(subject, written, Origin::Server))
            .map_err(|problem| params.mistake(problem.detail.unwrap_or_default()))?;
    }

    let reached = model[id].declared_relationships().flat_map(|relationship| {
        let accesses =
            RelatedAccess::to_junction(relationship).into_iter().chain([RelatedAccess::to_target(relationship)]);
        accesses.filter_map(move |access| Some((relationship, definitions.get(access.resource)?)))
    });
    for (relationship, target) in reached {
        if !target.get("middlewares").one_or_more()?.is_empty() && !target.get("auth").is_set() {
            return target.get("middlewares").fail(format!(
                "middleware runs only for the resource that a request addresses, so it can't guard these records when \
                 they are reached through \"{}\" of {}. State who may use them in \"auth\", if only as `{{ default: 'public' }}`.",
                relationship.name, model[id].name
            ));
        }
    }
    Ok(())
}

fn check_writable(model: &Model, resource: &Resource, entry: &Entry, path: &str) -> DefinitionResult<()> {
    let (head, rest) = path.split_once('.').map_or((path, None), |(head, rest)| (head, Some(rest)));
    match (resource.relationship(head), rest) {
        (Some(relationship), Some(rest)) => check_writable(model, &model[relationship.target], entry, rest),
        (Some(_), None) => Ok(()),
        (None, _) => check_field(resource, entry, path),
    }
}

pub fn check_global(model: &Model, options: &Entry) -> DefinitionResult<()> {
    let entry = options.get("middlewares");
    if entry.one_or_more()?.is_empty() {
        return Ok(());
    }
    let mut keys: Vec<String> = (0..model.resources.len()).flat_map(|id| operation_keys(model, id)).collect();
    keys.sort_unstable();
    keys.dedup();
    if keys.is_empty() { Ok(()) } else { middlewares(&entry, &keys) }
}

/// Checks the names in `only` and `except`, because a typo there could silently turn a guard off.
fn middlewares(entry: &Entry, operations: &[String]) -> DefinitionResult<()> {
    let known = || operations.iter().map(String::as_str).chain(OTHER_ACTIONS);
    for middleware in entry.one_or_more()?.iter().filter(|middleware| middleware.as_function().is_none()) {
        middleware.keys(&["only", "except", "handler"])?;
        middleware.get("handler").required_function()?;
        for list in [middleware.get("only"), middleware.get("except")] {
            if let Some(name) = list.names()?.iter().find(|name| !known().any(|key| key == *name)) {
                return list.fail(format!("there is no operation \"{name}\".{}", hint(name, known())));
            }
        }
    }
    Ok(())
}
