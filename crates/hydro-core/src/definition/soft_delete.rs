//! A resource's `softDelete` option.

use super::entry::{DefinitionResult, Entry};
use crate::model::{FieldKind, Link, Model, OnDelete, RESTORE, Resource, ResourceId, Table};

pub fn read(resource: &mut Resource, table: &Table, entry: &Entry) -> DefinitionResult<()> {
    if *entry.value == true {
        return entry.fail("name the field that holds the time of the delete, as in `softDelete: 'deletedAt'`.");
    }
    let Some(name) = entry.name()? else { return Ok(()) };
    let fits = resource.fields.get(name).is_some_and(|field| {
        matches!(field.kind, FieldKind::Date | FieldKind::DateTime)
            && field.can_be_cleared()
            && field.default.as_ref().is_none_or(serde_json::Value::is_null)
    });
    if !fits || ["createdAt", "updatedAt", &resource.id_field].contains(&name) {
        return entry.fail(format!(
            "\"{name}\" must be a time of its own that a record can lack. In the schema, write `{name}: z.date().optional()`."
        ));
    }
    if table.unique.iter().flatten().any(|field| field == name) {
        return entry.fail(format!("take \"{name}\" out of \"unique\", which ignores deleted records already."));
    }
    resource.read_only.push(name.to_owned());
    resource.soft_delete = Some(name.to_owned());
    Ok(())
}

pub fn check(model: &Model, id: ResourceId, definition: &Entry) -> DefinitionResult<()> {
    let resource = &model[id];
    if resource.soft_delete.is_none() {
        return Ok(());
    }
    let inbound = model.resources.iter().flat_map(|owner| owner.relationships.values());
    let mut registered = inbound.filter(|related| related.target == id).map(|related| &related.custom_operations);
    if resource.custom_operations.contains_key(RESTORE)
        || resource.relationships.contains_key(RESTORE)
        || registered.any(|operations| operations.contains_key(RESTORE))
    {
        return definition.get("softDelete").fail("it adds the operation \"restore\". Remove or rename the app's own.");
    }
    for related in resource.declared_relationships() {
        if let Link::BelongsTo { on_delete: OnDelete::Cascade, .. } = related.link {
            return definition.get("relationships").get(&related.name).get("onDelete").fail(format!(
                "the database would remove these records for good, in spite of \"softDelete\". \
                 Use 'restrict', and delete them with `db` in a \"beforeDelete\" hook of {}.",
                model[related.target].name
            ));
        }
    }
    Ok(())
}
