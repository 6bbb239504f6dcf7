//! What clients may filter, sort and search by.

use indexmap::IndexSet;

use super::entry::{DefinitionResult, Entry};
use super::schema::check_field;
use crate::model::{FieldKind, Model, Resource, ResourceId, fields_of};

#[derive(Clone, Copy, PartialEq)]
enum Use {
    Filter,
    Sort,
    Search,
}

pub fn read(model: &mut Model, id: ResourceId, definition: &Entry) -> DefinitionResult<()> {
    let resource = &model[id];
    let (filters, sortable) = (definition.get("filters"), definition.get("sortable"));
    let visible = || resource.value_names().filter(|field| !resource.hides(field));

    let filterable = if resource.is_queried_in_sql() && !filters.is_set() {
        visible().cloned().collect()
    } else {
        paths(model, resource, &filters, Use::Filter)?
    };
    let sortable = if sortable.is_set() {
        paths(model, resource, &sortable, Use::Sort)?
    } else {
        // The output type of a transformed field is unknown. A provider does its own sorting, so the input type is
        // enough.
        let input =
            resource.schema.as_ref().and_then(|schema| schema.input.as_ref()).filter(|_| resource.table().is_none());
        let sent = input.map(fields_of).unwrap_or_default();
        let scalar = |field: &&String| {
            resource
                .kind_of(field)
                .into_iter()
                .chain(sent.get(*field).map(|field| &field.kind))
                .any(FieldKind::is_scalar)
        };
        visible().filter(scalar).chain([&resource.id_field]).cloned().collect()
    };

    let search = paths(model, resource, &definition.get("search"), Use::Search)?;
    let crosses = |path: &&String| resource.relationship(path.split('.').next().unwrap_or(path)).is_some();
    if let Some(path) = search.iter().find(crosses).filter(|_| !resource.applies_where()) {
        return definition
            .get("search")
            .fail(format!("\"{path}\" goes through a relationship, so the provider needs `appliesWhere: true`."));
    }

    let resource = &mut model.resources[id];
    resource.search = search;
    (resource.filters, resource.filters_written, resource.sortable) = (filterable, filters.is_set(), sortable);
    Ok(())
}

fn paths(model: &Model, resource: &Resource, entry: &Entry, used: Use) -> DefinitionResult<IndexSet<String>> {
    let paths = entry.names()?;
    paths.iter().try_for_each(|path| check_path(model, resource, entry, path, used))?;
    Ok(paths.into_iter().collect())
}

fn check_path(model: &Model, resource: &Resource, entry: &Entry, path: &str, used: Use) -> DefinitionResult<()> {
    let sorts = used == Use::Sort;
    let (head, rest) = path.split_once('.').map_or((path, None), |(head, rest)| (head, Some(rest)));
    let Some(relationship) = resource.relationship(head) else {
        if resource.hides(head) {
            return entry.fail(format!(
                "\"{head}\" is hidden by {}, and a client could work out what it holds.",
                resource.name
            ));
        }
        if resource.has_getter(head) {
            return entry
                .fail(format!("a function computes \"{head}\" after the records are read, so a query can't use it."));
        }
        // The type of a transformed field is unknown, so a provider's field of unknown type may be text.
        let may_be_text =
            |kind: &FieldKind| *kind == FieldKind::Text || (*kind == FieldKind::Json && resource.table().is_none());
        if used == Use::Search && !resource.kind_of(path).is_none_or(may_be_text) {
            return entry.fail(format!("\"{path}\" is not a string, so it can't be searched."));
        }
        if resource.table().is_some() {
            if resource.kind_of(path).is_none() {
                check_field(resource, entry, path)?;
            }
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
        None if used != Use::Filter => {
            entry.fail(format!("name a field of \"{head}\", as in \"{head}.{}\".", target.id_field))
        }
        None => Ok(()),
        Some(rest) => check_path(model, target, entry, rest, used),
    }
}
