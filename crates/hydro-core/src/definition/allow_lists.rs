//! What clients may filter and sort by.

use indexmap::IndexSet;

use super::entry::{Entry, Outcome};
use super::fields::fields_of;
use super::resource::check_field;
use crate::model::{Model, Resource, ResourceId};

pub fn read(model: &mut Model, id: ResourceId, definition: &Entry) -> Outcome<()> {
    let resource = &model[id];
    let (filters, sortable) = (definition.get("filters"), definition.get("sortable"));
    let visible = || resource.fields.keys().filter(|field| !resource.hides(field));

    let filterable = match resource.table() {
        Some(_) if !filters.is_set() => visible().cloned().collect(),
        _ => paths(model, resource, &filters, false)?,
    };
    let sortable = if sortable.is_set() {
        paths(model, resource, &sortable, true)?
    } else {
        // A transform hides a field's type. A provider sorts for itself, so the type that is sent will do.
        let input =
            resource.schema.as_ref().and_then(|schema| schema.input.as_ref()).filter(|_| resource.table().is_none());
        let sent = input.map(fields_of).unwrap_or_default();
        let scalar = |field: &&String| {
            [&resource.fields, &sent].iter().any(|side| side.get(*field).is_some_and(|field| field.kind.is_scalar()))
        };
        visible().filter(scalar).chain([&resource.id_field]).cloned().collect()
    };

    let resource = &mut model.resources[id];
    (resource.filters, resource.filters_written, resource.sortable) = (filterable, filters.is_set(), sortable);
    Ok(())
}

fn paths(model: &Model, resource: &Resource, entry: &Entry, sorts: bool) -> Outcome<IndexSet<String>> {
    let paths = entry.names()?;
    paths.iter().try_for_each(|path| check_path(model, resource, entry, path, sorts))?;
    Ok(paths.into_iter().collect())
}

fn check_path(model: &Model, resource: &Resource, entry: &Entry, path: &str, sorts: bool) -> Outcome<()> {
    let (head, rest) = path.split_once('.').map_or((path, None), |(head, rest)| (head, Some(rest)));
    let Some(relationship) = resource.relationship(head) else {
        if resource.hides(head) {
            return entry.fail(format!(
                "\"{head}\" is hidden by {}, and a client could work out what it holds.",
                resource.name
            ));
        }
        if resource.table().is_some() {
            check_field(resource, entry, path)?;
            if sorts && resource.kind_of(path).is_some_and(|kind| !kind.is_scalar()) {
                return entry.fail(format!("\"{path}\" is not a string, number, boolean or date, so it has no order."));
            }
        }
        return Ok(());
    };

    let target = &model[relationship.target];
    if let Some(obstacle) = model.obstacle(resource, relationship) {
        return entry.fail(format!("clients can't read through \"{head}\": {obstacle}."));
    }
    let holders = model.keys_of(resource, relationship).into_iter().map(|(holder, _)| holder);
    if let Some(outside) = holders.chain([target]).find(|other| resource.table().is_some() && other.table().is_none()) {
        return entry.fail(format!("\"{path}\" leads to {}, which isn't in the database.", outside.name));
    }
    match rest {
        _ if sorts && relationship.link.is_many() => {
            entry.fail(format!("\"{head}\" has many records, so it gives no order."))
        }
        None if sorts => entry.fail(format!("name a field of \"{head}\", as in \"{head}.{}\".", target.id_field)),
        None => Ok(()),
        Some(rest) => check_path(model, target, entry, rest, sorts),
    }
}
