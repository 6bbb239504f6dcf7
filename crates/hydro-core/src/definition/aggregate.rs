//! A resource's `aggregate` option: what clients may group by and total.

use indexmap::IndexSet;

use super::entry::{DefinitionResult, Entry};
use crate::model::{FieldKind, Model, Resource, ResourceId};
use crate::spelling::hint;

pub fn read(model: &mut Model, id: ResourceId, definitions: &[Entry]) -> DefinitionResult<()> {
    let (resource, definition) = (&model[id], &definitions[id]);
    let entry = definition.get("aggregate");
    if !entry.is_set() || *entry.value == false {
        return Ok(());
    }
    if definition.get("$replaced").names()?.iter().any(|operation| operation == "list") {
        return entry.fail("a registered action does the work of \"list\", and an aggregate would bypass it.");
    }
    let paths: IndexSet<String> = if *entry.value == true {
        if let Some(hook) = masking_hook(definition) {
            return entry.fail(format!(
                "SQL can't see what \"{hook}\" masks. Name the fields that it leaves alone, as in `aggregate: ['price']`."
            ));
        }
        let is_allowed = |path: &&String| {
            let (_, holder, field) = model.follow(resource, path);
            check_path(model, resource, path).is_ok() && check_unmasked(holder, field, &definitions[holder.id]).is_ok()
        };
        resource.filters.iter().filter(is_allowed).cloned().collect()
    } else if entry.value.is_array() {
        let paths = entry.names()?;
        paths.iter().try_for_each(|path| check_path(model, resource, path)).map_err(|reason| entry.mistake(reason))?;
        paths.into_iter().collect()
    } else {
        return entry.expected("true, or a list of fields");
    };
    model.resources[id].aggregate = Some(paths);
    Ok(())
}

fn check_path(model: &Model, resource: &Resource, path: &str) -> Result<(), String> {
    let (hops, holder, field) = model.follow(resource, path);
    if holder.hides(field) {
        return Err(format!("\"{path}\" is hidden, and an aggregate would tell what it holds."));
    }
    if !holder.kind_of(field).is_some_and(FieldKind::is_scalar) {
        let scalars = holder.value_names().filter(|name| holder.kind_of(name).is_some_and(FieldKind::is_scalar));
        let advice = hint(field, scalars.map(String::as_str));
        return Err(format!("\"{path}\" is not a field with a string, number, boolean or date.{advice}"));
    }
    if !resource.filters.contains(path) {
        return Err(format!("clients can aggregate only what they may filter by. List \"{path}\" in \"filters\"."));
    }
    let mut rest = path;
    for relationship in hops {
        rest = &rest[relationship.name.len() + 1..];
        if relationship.link.is_many() {
            return Err(format!("\"{}\" has many records. Use a computed field over it.", relationship.name));
        }
        if !relationship.selects(rest) {
            return Err(format!("\"{rest}\" is outside the \"select\" of \"{}\".", relationship.name));
        }
    }
    Ok(())
}

/// A resource with a read hook must vouch for each field whose values SQL may send on its behalf.
pub fn check_unmasked(resource: &Resource, field: &str, definition: &Entry) -> Result<(), String> {
    let is_named = definition.value["aggregate"].as_array().is_some_and(|names| names.iter().any(|name| name == field));
    match masking_hook(definition).filter(|_| !is_named) {
        Some(hook) => Err(format!(
            "SQL can't see what \"{hook}\" of {0} masks. If it leaves \"{field}\" alone, add `aggregate: ['{field}']` to {0}.",
            resource.name
        )),
        None => Ok(()),
    }
}

fn masking_hook(definition: &Entry) -> Option<&'static str> {
    ["afterRead", "afterList"].into_iter().find(|hook| definition.get("hooks").get(hook).is_set())
}
