//! How a body may write through a relationship: `writable`, `connectBy` and `orphans`.

use super::entry::{DefinitionResult, Entry};
use super::schema::check_field;
use crate::model::{Crud, Link, Model, Relationship, Resource, WriteMode};

pub fn write_mode(entry: &Entry) -> DefinitionResult<WriteMode> {
    if *entry.value == false {
        return Ok(WriteMode::Closed);
    }
    if entry.is_set() && !entry.value.is_string() {
        return entry.expected("'reference', 'nested', 'either' or false");
    }
    let modes = [("reference", WriteMode::Reference), ("nested", WriteMode::Nested), ("either", WriteMode::Either)];
    Ok(entry.choice(&modes)?.unwrap_or(WriteMode::Closed))
}

/// Checks that the other side has the functions that each mode will call.
pub fn check_writable(model: &Model, relationship: &Relationship, entry: &Entry) -> DefinitionResult<()> {
    let target = &model[relationship.target];
    for (key, mode) in [("create", relationship.on_create), ("update", relationship.on_update)] {
        let replaces = key == "update" && mode != WriteMode::Closed;
        let mut needs = vec![(target, Crud::Create, mode.takes_records())];
        needs.push((target, Crud::Get, mode.takes_references() && !target.can_look_up()));
        match &relationship.link {
            Link::BelongsTo { .. } => {}
            Link::HasOne { .. } | Link::HasMany { .. } => {
                needs.extend([
                    (target, Crud::Update, replaces || mode.takes_references()),
                    (target, Crud::List, replaces),
                ]);
            }
            Link::BelongsToMany { through, .. } => {
                let through = &model[*through];
                needs.push((through, Crud::Create, mode != WriteMode::Closed));
                needs.extend([(through, Crud::List, replaces), (through, Crud::Delete, replaces)]);
            }
        }
        if let Some((resource, lacking, _)) =
            needs.iter().find(|(resource, operation, needed)| *needed && !resource.can(*operation))
        {
            let side = if matches!(lacking, Crud::List | Crud::Get) { "provider" } else { "processor" };
            return entry.get(key).fail(format!(
                "it needs \"{side}.{}\" on {}. Add that, or set this to false.",
                lacking.key(),
                resource.name
            ));
        }
    }
    Ok(())
}

pub fn check_orphans(target: &Resource, relationship: &Relationship, entry: &Entry) -> DefinitionResult<()> {
    if relationship.deletes_orphans && !target.can(Crud::Delete) {
        return entry.fail(format!("it needs \"processor.delete\" on {}.", target.name));
    }
    Ok(())
}

/// The shortest unique key of the target that has the fields which `connectBy` names.
pub fn connect_key(
    model: &Model,
    relationship: &Relationship,
    definitions: &[Entry],
    entry: &Entry,
) -> DefinitionResult<Vec<String>> {
    let written = entry.one_or_more()?;
    let names = written.iter().map(Entry::required_name).collect::<DefinitionResult<Vec<_>>>()?;
    if names.is_empty() {
        return Ok(Vec::new());
    }
    let allowed = [relationship.on_create, relationship.on_update];
    if !allowed.contains(&WriteMode::Either) || allowed.contains(&WriteMode::Nested) {
        return entry.fail("it links or creates, so it needs `writable: { create: 'either' }`, and no 'nested' mode.");
    }
    let target = &model[relationship.target];
    let Some(table) = target.table() else {
        return entry.fail(format!("it needs a unique key, and {} isn't in the built-in store.", target.name));
    };
    for name in &names {
        check_field(target, entry, name)?;
        let read_rule = &definitions[target.id].value["auth"]["fields"][name]["read"];
        if target.hides(name) || !relationship.selects(name) || !(read_rule.is_null() || read_rule == "public") {
            return entry
                .fail(format!("a match would tell what \"{name}\" holds, so every caller must be able to read it."));
        }
    }
    let keys = table.unique_keys().filter(|key| names.iter().all(|name| key.iter().any(|field| field == name)));
    keys.min_by_key(|key| key.len()).cloned().ok_or_else(|| {
        entry.mistake(format!(
            "it must be a unique key. Add `unique: [['{}']]` to {}.",
            names.join("', '"),
            target.name
        ))
    })
}
