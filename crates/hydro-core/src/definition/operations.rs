//! Custom operations, and the URL paths that definitions choose.

use indexmap::IndexMap;

use super::entry::{Entry, Outcome};
use super::resource::schema;
use crate::model::{Crud, CustomOperation, Model, Resource, ResourceId, Scope};

const METHODS: [&str; 5] = ["GET", "POST", "PUT", "PATCH", "DELETE"];

/// The path without its outer slashes. It is matched undecoded, so it holds only what a URL leaves as it is.
pub fn url_path(entry: &Entry, path: &str) -> Outcome<String> {
    let path = path.trim_matches('/');
    let plain = |part: &str| {
        !matches!(part, "" | "." | "..")
            && part.chars().all(|letter| letter.is_ascii_alphanumeric() || "-_.~".contains(letter))
    };
    if path.split('/').all(plain) {
        return Ok(path.to_owned());
    }
    entry.fail(format!(
        "\"{path}\" is not a plain path. Use letters, digits, \"-\", \"_\", \".\" and \"/\", with no parameters."
    ))
}

pub fn read(entry: &Entry) -> Outcome<IndexMap<String, CustomOperation>> {
    entry.members()?.iter().map(|(key, operation)| Ok(((*key).to_owned(), read_one(key, operation)?))).collect()
}

fn read_one(key: &str, entry: &Entry) -> Outcome<CustomOperation> {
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
        input: schema(&entry.get("input"))?,
        output: schema(&entry.get("output"))?,
        load_entity,
    })
}

pub fn check_abilities(
    resource: &Resource,
    operations: &IndexMap<String, CustomOperation>,
    entry: &Entry,
) -> Outcome<()> {
    match operations.iter().find(|(_, operation)| operation.load_entity && !resource.can_look_up()) {
        Some((key, _)) => {
            entry.get(key).get("loadEntity").fail(format!("{} has no \"provider.get\" to load it with.", resource.name))
        }
        None => Ok(()),
    }
}

/// Checks that no URL of the resource could mean two things.
pub fn check_paths(model: &Model, id: ResourceId, entry: &Entry) -> Outcome<()> {
    let resource = &model[id];
    let mut above = resource.path.match_indices('/').filter_map(|(end, _)| model.find(&resource.path[..end]));
    if let Some(other) = above.find(|other| resource.path.starts_with(&format!("{}/", other.path))) {
        return entry
            .get("path")
            .fail(format!("it lies inside \"{}\", the path of {}. Choose another.", other.path, other.name));
    }
    if let Some(openapi) = &model.settings.openapi {
        let own = format!("/{}", resource.path);
        if openapi.spec_path == own || openapi.docs_path == Some(own) {
            return entry.get("path").fail("the API docs are served there. Choose another.");
        }
    }
    for (index, (key, operation)) in resource.custom_operations.iter().enumerate() {
        let entry = entry.get("customOperations").get(key);
        let same = |other: &CustomOperation| {
            (other.scope, &other.method, &other.path) == (operation.scope, &operation.method, &operation.path)
        };
        if let Some((other, _)) = resource.custom_operations.iter().take(index).find(|(_, other)| same(other)) {
            return entry.fail(format!("\"{other}\" has the same method and path. Change one of them."));
        }
        let head = operation.path.split('/').next().unwrap_or_default();
        if operation.scope == Scope::Item && resource.relationship(head).is_some() {
            return entry
                .fail(format!("the relationship \"{head}\" has its routes at that path. Give another \"path\"."));
        }
    }
    Ok(())
}
