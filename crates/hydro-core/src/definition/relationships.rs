//! The relationships that a resource declares.

use super::entry::{DefinitionResult, Entry};
use super::junction;
use super::operations;
use super::paths::url_path;
use super::schema::check_field;
use super::writable::{check_orphans, check_writable, connect_key, write_mode};
use crate::model::{Field, FieldKind, Link, Model, OnDelete, Relationship, Resource, ResourceId, fields_of};
use crate::spelling::hint;

#[derive(Clone, Copy)]
enum Kind {
    BelongsTo,
    HasOne,
    HasMany,
    BelongsToMany,
}

const KINDS: [(&str, Kind); 4] = [
    ("belongsTo", Kind::BelongsTo),
    ("hasOne", Kind::HasOne),
    ("hasMany", Kind::HasMany),
    ("belongsToMany", Kind::BelongsToMany),
];

pub fn read(model: &mut Model, id: ResourceId, definitions: &[Entry]) -> DefinitionResult<()> {
    let resource = &definitions[id];
    let declared = resource.get("relationships").members()?;
    let input = model[id].schema.as_ref().and_then(|schema| schema.input.as_ref()).filter(|_| !declared.is_empty());
    let sent = input.map(fields_of).unwrap_or_default();
    for (name, entry) in declared {
        if url_path(&entry, name)? != name || name.contains(['.', '/']) {
            return entry.fail("the name of a relationship can't hold \".\" or \"/\".");
        }
        let target = find(model, &entry.get("target"))?;
        let writable = entry.get("writable");
        writable.keys(&["create", "update"])?;
        let registered = resource.get("$related").get(name);
        let mut relationship = Relationship {
            name: name.to_owned(),
            target,
            link: link(model, id, target, &entry)?,
            on_create: write_mode(&writable.get("create"))?,
            on_update: write_mode(&writable.get("update"))?,
            select: select(&model[target], &entry.get("select"))?,
            connect_key: Vec::new(),
            deletes_orphans: entry.get("orphans").choice(&[("delete", ())])?.is_some(),
            clearable: true,
            in_schema: sent.contains_key(name),
            internal: false,
            joins: None,
            custom_operations: operations::read(&registered)?,
        };
        let (holder, key) = model.keys_of(&model[id], &relationship)[0];
        relationship.clearable = holder.fields.get(key).is_none_or(Field::can_be_cleared);
        operations::check_abilities(&model[target], &relationship.custom_operations, &registered)?;
        check_writable(model, &relationship, &writable)?;
        check_orphans(&model[target], &relationship, &entry.get("orphans"))?;
        relationship.connect_key = connect_key(model, &relationship, definitions, &entry.get("connectBy"))?;
        model.resources[target].is_connect_target |= !relationship.connect_key.is_empty();
        model.resources[id].relationships.insert(name.to_owned(), relationship);
    }
    Ok(())
}

fn find(model: &Model, entry: &Entry) -> DefinitionResult<ResourceId> {
    let name = entry.required_name()?;
    model.find(name).map(|resource| resource.id).ok_or_else(|| {
        let names =
            model.resources.iter().filter(|resource| !resource.is_junction()).map(|resource| resource.name.as_str());
        entry.mistake(format!("there is no resource \"{name}\".{}", hint(name, names)))
    })
}

fn link(model: &mut Model, owner: ResourceId, target: ResourceId, entry: &Entry) -> DefinitionResult<Link> {
    let allow = |more: &[&str]| {
        entry.keys(&[&["kind", "target", "foreignKey", "writable", "select", "connectBy"], more].concat())
    };
    allow(&["onDelete", "targetKey", "through", "orphans"])?;
    let Some(kind) = entry.get("kind").choice(&KINDS)? else {
        return entry.get("kind").expected("belongsTo, hasOne, hasMany or belongsToMany");
    };
    if entry.get("onDelete").is_set() && !matches!(kind, Kind::BelongsTo) {
        return entry.get("onDelete").fail("set it on the belongsTo relationship of the resource that holds the key.");
    }
    if entry.get("orphans").is_set() && !matches!(kind, Kind::HasOne | Kind::HasMany) {
        return entry.get("orphans").fail("other records may share the target, so only hasOne and hasMany take it.");
    }
    let (foreign_key, target_key) = (entry.get("foreignKey"), entry.get("targetKey"));
    Ok(match kind {
        Kind::BelongsTo => {
            allow(&["onDelete"])?;
            let foreign_key = key(model, owner, target, &foreign_key)?;
            let on_delete = on_delete(&model[owner], &model[target], &foreign_key, &entry.get("onDelete"))?;
            Link::BelongsTo { foreign_key, on_delete }
        }
        Kind::HasOne => {
            allow(&["orphans"])?;
            Link::HasOne { foreign_key: key(model, target, owner, &foreign_key)? }
        }
        Kind::HasMany => {
            allow(&["targetKey", "orphans"])?;
            let child = &model[target];
            let address = target_key.name()?.unwrap_or(&child.id_field).to_owned();
            check_field(child, &target_key, &address)?;
            if child.hides(&address) {
                return target_key.fail(format!("\"{address}\" is hidden, and URLs would tell what it holds."));
            }
            Link::HasMany { foreign_key: key(model, target, owner, &foreign_key)?, target_key: address }
        }
        Kind::BelongsToMany => {
            if foreign_key.required_name()? == target_key.required_name()? {
                return target_key.fail("it must differ from \"foreignKey\".");
            }
            let through = junction::find_or_add(
                model,
                &entry.get("through"),
                [(foreign_key.required_name()?, owner), (target_key.required_name()?, target)],
            )?;
            let foreign_key = key(model, through, owner, &foreign_key)?;
            Link::BelongsToMany { through, foreign_key, target_key: key(model, through, target, &target_key)? }
        }
    })
}

/// Checks a foreign key, a field of `holder` that holds the id of `target`, and records it in the model.
fn key(model: &mut Model, holder: ResourceId, target: ResourceId, entry: &Entry) -> DefinitionResult<String> {
    let name = entry.required_name()?;
    let (from, to) = (&model[holder], &model[target]);
    check_field(from, entry, name)?;
    let numeric = |kind: Option<&FieldKind>| kind.is_some_and(FieldKind::is_numeric);
    let (kind, id_kind) = (from.kind_of(name), to.kind_of(&to.id_field));
    if from.table().is_some() && id_kind.is_some() && numeric(kind) != numeric(id_kind) {
        return entry.fail(format!("\"{name}\" and the id of {} must both be strings, or both numbers.", to.name));
    }
    if let Some(other) = from.foreign_keys.get(name).filter(|other| **other != target) {
        return entry.fail(format!("\"{name}\" of {} already holds the id of {}.", from.name, model[*other].name));
    }
    model.resources[holder].foreign_keys.insert(name.to_owned(), target);
    Ok(name.to_owned())
}

fn on_delete(owner: &Resource, target: &Resource, key: &str, entry: &Entry) -> DefinitionResult<OnDelete> {
    let choices = [("restrict", OnDelete::Restrict), ("cascade", OnDelete::Cascade), ("setNull", OnDelete::SetNull)];
    let Some(choice) = entry.choice(&choices)? else { return Ok(OnDelete::Restrict) };
    if owner.table().is_none() || target.table().is_none() {
        return entry.fail("the database carries it out, so both resources must be in the built-in store.");
    }
    if choice == OnDelete::SetNull && owner.fields.get(key).is_some_and(|field| !field.can_be_cleared()) {
        return entry.fail(format!("\"{key}\" is required. Make it optional or nullable."));
    }
    Ok(choice)
}

fn select(target: &Resource, entry: &Entry) -> DefinitionResult<Option<Vec<String>>> {
    let names = entry.names()?;
    if let Some(name) = names.iter().find(|name| target.hides(name)) {
        return entry.fail(format!("\"{name}\" is hidden by {}, so it is never sent.", target.name));
    }
    Ok(entry.is_set().then_some(names))
}
