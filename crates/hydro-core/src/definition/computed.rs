//! A resource's `computed` option.

use super::aggregate::check_unmasked;
use super::entry::{DefinitionResult, Entry};
use super::schema;
use crate::filter::{self, Origin};
use crate::model::{AggregateFunction, Computed, FieldKind, Model, Resource, ResourceId, Rollup};
use crate::spelling::hint;

pub fn read(model: &mut Model, id: ResourceId, definitions: &[Entry]) -> DefinitionResult<()> {
    for (name, entry) in definitions[id].get("computed").members()? {
        let resource = &model[id];
        if resource.fields.contains_key(name) || resource.relationships.contains_key(name) || name == resource.id_field
        {
            return entry.fail("a field or a relationship has that name. A computed field isn't part of the schema.");
        }
        if name.is_empty() || !name.chars().all(|letter| letter.is_alphanumeric() || letter == '_') {
            return entry.fail("use only letters, digits and \"_\" in its name.");
        }
        let keys = AggregateFunction::ALL.map(AggregateFunction::key);
        entry.keys(&[&keys[..], &["where", "schema", "get"]].concat())?;
        let mut functions = AggregateFunction::ALL.into_iter().filter(|function| entry.get(function.key()).is_set());
        let computed = match (functions.next(), functions.next(), entry.get("get").is_set()) {
            (None, _, true) => getter(&entry)?,
            (Some(function), None, false) => Computed::Rollup(rollup(model, resource, function, &entry, definitions)?),
            _ => {
                return entry.fail(format!("give just one of {}, or else \"get\" with a \"schema\".", keys.join(", ")));
            }
        };
        let resource = &mut model.resources[id];
        resource.computed.insert(name.to_owned(), computed);
        resource.read_only.push(name.to_owned());
    }
    Ok(())
}

fn getter(entry: &Entry) -> DefinitionResult<Computed> {
    entry.keys(&["schema", "get"])?;
    entry.get("get").required_function()?;
    match schema::read(&entry.get("schema"))? {
        Some(schema) => Ok(Computed::Getter { schema: Box::new(schema) }),
        None => entry.get("schema").expected("the schema of what \"get\" returns, such as `z.string()`"),
    }
}

fn rollup(
    model: &Model,
    owner: &Resource,
    function: AggregateFunction,
    computed: &Entry,
    definitions: &[Entry],
) -> DefinitionResult<Rollup> {
    computed.keys(&[function.key(), "where"])?;
    let entry = computed.get(function.key());
    let path = entry.required_name()?;
    let (name, field) = path.split_once('.').map_or((path, None), |(name, field)| (name, Some(field)));
    let Some(relationship) = owner.relationship(name) else {
        let advice = hint(name, owner.declared_relationships().map(|related| related.name.as_str()));
        return entry.fail(format!("{} has no relationship \"{name}\".{advice}", owner.name));
    };
    let target = &model[relationship.target];
    let holders = model.keys_of(owner, relationship).into_iter().map(|(holder, _)| holder);
    if let Some(outside) = holders.chain([owner, target]).find(|resource| resource.table().is_none()) {
        return entry.fail(format!(
            "the database computes it, and {} isn't in the built-in store. Use \"get\" with a \"schema\".",
            outside.name
        ));
    }
    if let Some(obstacle) = model.obstacle(owner, relationship) {
        return entry.fail(format!("clients can't read through \"{name}\": {obstacle}."));
    }

    let kind = match (AggregateFunction::OF_FIELDS.contains(&function), field) {
        (false, None) => &FieldKind::Json,
        (false, Some(_)) => {
            return entry.fail(format!("name only the relationship, \"{name}\". \"where\" narrows it."));
        }
        (true, None) => return entry.fail(format!("name a field of \"{name}\" too, as in \"{name}.amount\".")),
        (true, Some(field)) => {
            let Some(stored) = target.fields.get(field).or_else(|| target.nested.get(field)) else {
                let advice = hint(field, target.fields.keys().map(String::as_str));
                return entry.fail(format!("\"{field}\" is not a field in the schema of {}.{advice}", target.name));
            };
            if target.hides(field) || !relationship.selects(field) {
                return entry.fail(format!(
                    "\"{field}\" is hidden, or outside the \"select\" of \"{name}\", and this would tell what it holds."
                ));
            }
            check_unmasked(target, field, &definitions[target.id]).map_err(|reason| entry.mistake(reason))?;
            &stored.kind
        }
    };
    let result = function.result(kind).map_err(|needed| entry.mistake(format!("\"{path}\" must be {needed}.")))?;
    Ok(Rollup { function, relationship: name.to_owned(), field: field.map(str::to_owned), result })
}

/// Checks each `where` that is a filter. It may name the computed fields of other resources, so all must be read first.
pub fn check_filters(model: &Model, id: ResourceId, definition: &Entry) -> DefinitionResult<()> {
    for (name, entry) in definition.get("computed").members()? {
        let written = entry.get("where");
        if let Some(rollup) = model[id].rollup(name).filter(|_| written.is_set() && written.as_function().is_none()) {
            let target = &model[model[id].relationships[&rollup.relationship].target];
            filter::parse(model, target, written.value, Origin::Server)
                .map_err(|problem| written.mistake(problem.detail.unwrap_or_default()))?;
        }
    }
    Ok(())
}
