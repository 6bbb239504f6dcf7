//! Custom operations.

use indexmap::IndexMap;

use super::entry::{DefinitionResult, Entry};
use super::paths::url_path;
use super::schema;
use crate::model::{Crud, CustomOperation, Model, Resource, ResourceId, Scope};

const METHODS: [&str; 5] = ["GET", "POST", "PUT", "PATCH", "DELETE"];

pub fn read(entry: &Entry) -> DefinitionResult<IndexMap<String, CustomOperation>> {
    entry.members()?.iter().map(|(key, operation)| Ok(((*key).to_owned(), read_one(key, operation)?))).collect()
}

fn read_one(key: &str, entry: &Entry) -> DefinitionResult<CustomOperation> {
    if key == "destroy" || Crud::ALL.iter().any(|operation| operation.key() == key) {
        return entry
            .fail("that is a built-in operation. Choose another name, or replace its work with registerAction().");
    }
    if !entry.value.is_object() {
        return entry.expected("an object with a handler");
    }
    entry.keys(&[
        "name",
        "description",
        "method",
        "scope",
        "path",
        "input",
        "output",
        "loadEntity",
        "transaction",
        "middlewares",
        "handler",
    ])?;
    entry.get("handler").required_function()?;

    let method = entry.get("method").text()?.unwrap_or("POST").to_uppercase();
    if !METHODS.contains(&method.as_str()) {
        return entry.get("method").expected(&format!("one of {}", METHODS.join(", ")));
    }
    let load_entity = entry.get("loadEntity").flag()?.unwrap_or(false);
    let scope = entry.get("scope").choice(&[("item", Scope::Item), ("collection", Scope::Collection)])?;
    let scope = scope.unwrap_or(if load_entity { Scope::Item } else { Scope::Collection });
    if load_entity && scope == Scope::Collection {
        return entry.get("loadEntity").fail("a collection has no record to load. Set `scope: 'item'`.");
    }
    Ok(CustomOperation {
        name: entry.get("name").name()?.unwrap_or(key).to_owned(),
        description: entry.get("description").text()?.map(str::to_owned),
        method,
        scope,
        path: url_path(&entry.get("path"), entry.get("path").text()?.unwrap_or(key))?,
        input: schema::read(&entry.get("input"))?,
        output: schema::read(&entry.get("output"))?,
        load_entity,
        transaction: entry.get("transaction").flag()?.unwrap_or(false),
    })
}

pub fn check_abilities(
    resource: &Resource,
    operations: &IndexMap<String, CustomOperation>,
    entry: &Entry,
) -> DefinitionResult<()> {
    match operations.iter().find(|(_, operation)| operation.load_entity && !resource.can_look_up()) {
        Some((key, _)) => {
            entry.get(key).get("loadEntity").fail(format!("{} has no \"provider.get\" to load it with.", resource.name))
        }
        None => Ok(()),
    }
}

/// `transaction: true` needs a transaction that covers the operation's records.
pub fn check_transactions(model: &Model, id: ResourceId, definitions: &[Entry]) -> DefinitionResult<()> {
    let uses_store = model.resources.iter().any(|resource| resource.table().is_some());
    let own = (id, &model[id].custom_operations);
    let related = model[id].relationships.values().map(|related| (related.target, &related.custom_operations));
    for (target, operations) in related.chain([own]) {
        let Some((key, _)) = operations.iter().find(|(_, operation)| operation.transaction) else { continue };
        let resource = &model[target];
        // A resource that has only operations has no records of its own, so the store's transaction covers it.
        let in_store = resource.table().is_some() || (uses_store && resource.abilities.is_empty());
        if !in_store && !definitions[target].get("processor").get("transaction").is_set() {
            return definitions[id].get("customOperations").get(key).get("transaction").fail(format!(
                "{} isn't in the built-in store, so it needs \"processor.transaction\".",
                resource.name
            ));
        }
    }
    Ok(())
}
