//! Whether the built-in store or the app's functions serve a resource, and the options that depend on what they
//! implement.

use super::entry::{DefinitionResult, Entry};
use super::table;
use crate::model::{Crud, Resource, Source, Upsert};
use crate::write::is_writable;

pub fn read(resource: &mut Resource, entry: &Entry) -> DefinitionResult<()> {
    abilities(resource, entry)?;
    resource.bulk = bulk(resource, entry)?;
    resource.etag = entry.get("etag").flag()?.unwrap_or(false);
    if resource.etag && !resource.can(Crud::Get) {
        return entry.get("etag").fail("it needs \"provider.get\", to tell whether a record has changed.");
    }
    resource.endpoints = endpoints(resource, &entry.get("endpoints"))?;
    resource.live = entry.get("live").flag()?.unwrap_or(false);
    if resource.live && !resource.endpoints.iter().any(|endpoint| matches!(endpoint, Crud::List | Crud::Get)) {
        return entry.get("live").fail("a live query is a list or a get, and this resource serves neither.");
    }
    resource.upsert = upsert(resource, &entry.get("upsert"))?;
    Ok(())
}

fn abilities(resource: &mut Resource, entry: &Entry) -> DefinitionResult<()> {
    let (provider, processor) = (entry.get("provider"), entry.get("processor"));
    provider.keys(&["list", "get", "getMany", "appliesWhere"])?;
    processor.keys(&["create", "update", "delete", "transaction"])?;
    provider.get("getMany").function()?;
    processor.get("transaction").function()?;

    let stored = !provider.is_set() && !processor.is_set() && resource.schema.is_some();
    if stored {
        table::read(resource, entry)?;
    } else {
        table::refuse_options(entry)?;
        resource.source = Source::Provider { applies_where: provider.get("appliesWhere").flag()?.unwrap_or(false) };
        if resource.applies_where() && entry.get("$adapter").is_set() {
            table::read_nested(resource);
            let fields = resource.fields.iter().chain(&resource.nested);
            resource.source = Source::Adapter {
                kinds: fields.map(|(name, field)| (name.clone(), field.kind.clone())).collect(),
                removable: resource.fields.keys().filter(|name| resource.is_removable(name)).cloned().collect(),
            };
        }
    }

    let replaced = entry.get("$replaced").names()?;
    for operation in Crud::ALL {
        let side = if matches!(operation, Crud::List | Crud::Get) { &provider } else { &processor };
        let own = side.get(operation.key()).function()?.is_some();
        let takes_body = matches!(operation, Crud::Create | Crud::Update);
        if takes_body && resource.schema.is_none() {
            if own {
                return entry
                    .get("schema")
                    .fail(format!("\"processor.{}\" needs one, to validate its input.", operation.key()));
            }
        } else if stored || own || replaced.iter().any(|key| key == operation.key()) {
            resource.abilities.push(operation);
        }
    }
    if resource.applies_where() && !resource.can(Crud::List) {
        return provider.get("appliesWhere").fail("it describes \"list\", which this provider lacks.");
    }
    Ok(())
}

fn bulk(resource: &Resource, definition: &Entry) -> DefinitionResult<bool> {
    let entry = definition.get("bulk");
    let bulk = entry.flag()?.unwrap_or(false);
    if bulk && resource.table().is_none() {
        if !definition.get("processor").get("transaction").is_set() {
            return entry.fail("a bulk write is all or nothing, so it needs \"processor.transaction\".");
        }
        if !resource.can(Crud::List) && (resource.can(Crud::Update) || resource.can(Crud::Delete)) {
            return entry.fail("it needs \"provider.list\", to find the records that a filter matches.");
        }
    }
    Ok(bulk)
}

fn upsert(resource: &Resource, entry: &Entry) -> DefinitionResult<Option<Upsert>> {
    if entry.flag()? != Some(true) {
        return Ok(None);
    }
    if !resource.endpoints.contains(&Crud::Update) {
        return entry.fail("PUT replaces a record, so it needs \"endpoints.update\".");
    }
    let creates =
        resource.endpoints.contains(&Crud::Create) && is_writable(resource, &resource.on_create, &resource.id_field);
    Ok(Some(if creates { Upsert::CreatesOrReplaces } else { Upsert::OnlyReplaces }))
}

fn endpoints(resource: &Resource, entry: &Entry) -> DefinitionResult<Vec<Crud>> {
    entry.keys(&Crud::ALL.map(Crud::key))?;
    let mut open = Vec::new();
    for operation in Crud::ALL {
        let endpoint = entry.get(operation.key());
        match (endpoint.flag()?, resource.can(operation)) {
            (Some(true), false) => {
                return endpoint
                    .fail(format!("nothing serves it. Add \"{}\" to the provider or processor.", operation.key()));
            }
            (Some(true) | None, true) => open.push(operation),
            _ => {}
        }
    }
    Ok(open)
}
