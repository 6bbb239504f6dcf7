//! Checks the app's options and resource definitions, and turns them into the [`Model`].
//!
//! The runtime sends them as JSON, as they were written. The first mistake stops start-up.

mod admin;
mod aggregate;
mod allow_lists;
mod computed;
mod entry;
mod files;
mod hints;
mod junction;
mod lifecycle;
mod operations;
mod options;
mod paths;
mod position;
mod relationships;
mod resource;
mod rules;
mod schema;
mod soft_delete;
mod source;
mod table;
mod writable;

pub use schema::SchemaDescription;
use std::collections::HashMap;

use entry::{DefinitionResult, Entry};
pub use paths::plural_path;
use serde::Deserialize;
use serde_json::Value;
use ts_rs::TS;

use crate::model::Model;

/// What the app wrote. The options and resources are untyped here, so that each mistake in them gets its own message.
#[derive(Default, Deserialize, TS)]
#[serde(default, rename_all = "camelCase", deny_unknown_fields)]
#[ts(export_to = "definition.ts", optional_fields)]
pub struct Definitions {
    #[ts(type = "unknown")]
    pub options: Value,
    #[ts(type = "unknown[]")]
    pub resources: Vec<Value>,
    pub development: bool,
    /// The host is the dev server of Nuxt or Nitro, which always has the data browser.
    #[ts(as = "Option<bool>", optional)]
    pub dev_server: bool,
    /// The name of the session cookie, if the host has sessions.
    pub session_cookie: Option<String>,
}

/// Builds the model from [`Definitions`] as JSON text.
pub fn build(json: &str) -> DefinitionResult<Model> {
    let app: Definitions =
        serde_json::from_str(json).map_err(|error| format!("The definitions can't be read: {error}"))?;
    let options = Entry::root("hydro's options".to_owned(), &app.options);
    let (settings, access) = options::read(&options, app.development, app.session_cookie.as_deref())?;
    let entries: Vec<Entry> = app.resources.iter().enumerate().map(named).collect();

    let mut model = Model { settings, resources: Vec::new(), names: HashMap::new() };
    for entry in &entries {
        let resource = resource::read(entry, model.resources.len(), &model.settings.limits)?;
        for (key, name) in [("name", &resource.name), ("path", &resource.path)] {
            if let Some(other) = model.names.insert(name.clone(), resource.id).filter(|other| *other != resource.id) {
                let other = &model[other].name;
                return entry.get(key).fail(format!("\"{name}\" is taken by the resource {other}. Choose another."));
            }
        }
        model.settings.has_live_queries |= resource.live;
        model.resources.push(resource);
    }
    for id in 0..entries.len() {
        relationships::read(&mut model, id, &entries)?;
    }
    junction::connect(&mut model);
    files::find_cascades(&mut model);
    for id in 0..entries.len() {
        computed::read(&mut model, id, &entries)?;
    }
    for (id, entry) in entries.iter().enumerate() {
        rules::read(&mut model, id, entry, &access)?;
        allow_lists::read(&mut model, id, entry)?;
        aggregate::read(&mut model, id, &entries)?;
    }
    for (id, entry) in entries.iter().enumerate() {
        table::check_names(&model, id, entry)?;
        soft_delete::check(&model, id, entry)?;
        files::check(&model, id, entry)?;
        computed::check_filters(&model, id, entry)?;
        paths::check(&model, id, entry)?;
        lifecycle::check(&model, id, &entries)?;
        operations::check_transactions(&model, id, &entries)?;
    }
    lifecycle::check_global(&model, &options)?;
    model.settings.admin = admin::read(&model, &options, &entries, &access, app.dev_server)?;
    Ok(model)
}

fn named((index, definition): (usize, &Value)) -> Entry<'_> {
    let name = definition["name"].as_str();
    Entry::root(
        name.map_or_else(|| format!("Resource number {}", index + 1), |name| format!("Resource \"{name}\"")),
        definition,
    )
}
