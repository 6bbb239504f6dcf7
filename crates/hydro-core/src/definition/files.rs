//! A resource's `files` option.

use super::entry::{DefinitionResult, Entry};
use crate::file::{is_recognized, usual_name};
use crate::model::{Field, FieldKind, FileField, Limits, Link, Model, OnDelete, Resource, ResourceId, Scope};

/// The keys of a file that a query may use.
const KEYS: [(&str, FieldKind); 3] =
    [("name", FieldKind::Text), ("type", FieldKind::Text), ("size", FieldKind::Integer)];

/// Makes each file a read-only field with a JSON column.
pub fn read(resource: &mut Resource, definition: &Entry, limits: &Limits) -> DefinitionResult<()> {
    let optional = |kind| Field { kind, required: false, optional: true, nullable: false, default: None };
    for (name, entry) in definition.get("files").members()? {
        if resource.fields.contains_key(name) || definition.get("relationships").get(name).is_set() {
            return entry.fail("a field or a relationship has that name. A file isn't part of the schema.");
        }
        let is_plain = name.starts_with(|letter: char| letter.is_ascii_alphabetic())
            && name.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '_');
        if !is_plain || ["createdAt", "updatedAt", &resource.id_field].contains(&name) {
            return entry.fail("choose another name: a letter, and then letters, digits or \"_\".");
        }
        if !entry.is_set() {
            return entry.expected("an object");
        }
        entry.keys(&["types", "maxBytes"])?;
        let hints = definition.get("migrate").get(name);
        if hints.get("fill").is_set() || hints.get("convert").is_set() {
            return hints.fail("only an upload gives a record a file, so \"from\" is the only hint for one.");
        }
        let max_bytes = entry.get("maxBytes").count()?.map_or(limits.body_bytes, |bytes| bytes as usize);
        resource.files.insert(name.to_owned(), FileField { types: types(&entry.get("types"))?, max_bytes });
        resource.fields.insert(name.to_owned(), optional(FieldKind::Json));
        resource.nested.extend(KEYS.map(|(key, kind)| (format!("{name}.{key}"), optional(kind))));
        resource.read_only.push(name.to_owned());
    }
    Ok(())
}

/// `hidden` and `readOnly` are about the schema's fields.
pub fn refuse_as_schema_fields(definition: &Entry) -> DefinitionResult<()> {
    for (key, rule) in [("hidden", "read"), ("readOnly", "write")] {
        let list = definition.get(key);
        if let Some(name) = list.names()?.iter().find(|name| definition.get("files").get(name).is_set()) {
            return list.fail(format!(
                "\"{name}\" is a file. Give it a rule instead, as in `auth: {{ fields: {{ {name}: {{ {rule}: 'deny' }} }} }}`."
            ));
        }
    }
    Ok(())
}

fn types(entry: &Entry) -> DefinitionResult<Vec<String>> {
    let names = entry.names()?;
    if names.is_empty() && entry.is_set() {
        return entry.fail("the list is empty. Name a type, or leave \"types\" out to take any.");
    }
    let read = |name: &String| {
        let media_type = usual_name(&name.to_ascii_lowercase()).to_owned();
        if is_recognized(&media_type) {
            return Ok(media_type);
        }
        entry.fail(format!(
            "hydro judges a file by its content, and finds \"{name}\" in none. Name a type such as \"application/pdf\" \
             or \"image/*\". Any other text is \"text/plain\", and any other data \"application/octet-stream\"."
        ))
    };
    names.iter().map(read).collect()
}

/// Finds the cascades by which deleting a record also deletes files, however many steps away.
pub fn find_cascades(model: &mut Model) {
    let has_files = |resource: &&Resource| !resource.files.is_empty();
    let mut pending: Vec<ResourceId> = model.resources.iter().filter(has_files).map(|resource| resource.id).collect();
    while let Some(holder) = pending.pop() {
        let cascades = model[holder].relationships.values().filter_map(|related| match &related.link {
            Link::BelongsTo { foreign_key, on_delete: OnDelete::Cascade } => {
                Some((related.target, foreign_key.clone()))
            }
            _ => None,
        });
        for (target, key) in cascades.collect::<Vec<_>>() {
            let (known, cascade) = (&mut model.resources[target].file_cascades, (holder, key));
            if !known.contains(&cascade) {
                known.push(cascade);
                pending.push(target);
            }
        }
    }
}

pub fn check(model: &Model, id: ResourceId, definition: &Entry) -> DefinitionResult<()> {
    let resource = &model[id];
    for name in resource.files.keys() {
        let entry = definition.get("files").get(name);
        if !model.settings.dialects.rest {
            return entry.fail("a file has a REST URL. Add 'rest' to \"dialects\".");
        }
        if definition.get("$replaced").names()?.iter().any(|operation| operation == "update") {
            return entry.fail(
                "an upload is an update, and the action that replaces \"update\" can't store one. Use a hook instead.",
            );
        }
        let mut operations = resource.custom_operations.iter();
        let rival = operations.find(|(_, operation)| {
            operation.scope == Scope::Item
                && operation.path == *name
                && matches!(operation.method.as_str(), "GET" | "PUT" | "DELETE")
        });
        if let Some((key, _)) = rival {
            return entry
                .fail(format!("the operation \"{key}\" has the file's URL. Remove it, or change its \"path\"."));
        }
    }
    Ok(())
}
