//! The manual order of a resource's records.

use super::entry::{DefinitionResult, Entry};
use super::schema::check_field;
use crate::model::{FieldKind, Position, Resource, Table};

pub fn read(resource: &mut Resource, table: &mut Table, entry: &Entry) -> DefinitionResult<()> {
    if !entry.is_set() {
        return Ok(());
    }
    entry.keys(&["field", "scope"])?;
    let (field_entry, scope_entry) = (entry.get("field"), entry.get("scope"));
    let (field, scope) = (field_entry.required_name()?, scope_entry.name()?);

    check_field(resource, &field_entry, field)?;
    let declared = &resource.fields[field];
    if !matches!(declared.kind, FieldKind::Integer | FieldKind::Number) || field == resource.id_field {
        return field_entry.fail(format!("\"{field}\" must be a number, and not the id."));
    }
    if declared.default.as_ref().is_some_and(|default| *default != 0 && !default.is_null()) {
        return field_entry
            .fail(format!("hydro numbers the records from 1, so the default of \"{field}\" can only be 0."));
    }
    if table.unique.iter().flatten().any(|unique| unique == field) {
        return field_entry
            .fail(format!("\"{field}\" can't be in \"unique\": records share a number while they are moved."));
    }
    if let Some(scope) = scope {
        check_field(resource, &scope_entry, scope)?;
        if scope == field || !resource.fields[scope].kind.is_scalar() {
            return scope_entry
                .fail(format!("\"{scope}\" must be another field, with a string, number, boolean or date."));
        }
    }

    let index: Vec<_> = scope.into_iter().chain([field]).map(str::to_owned).collect();
    table.indexes.extend((!table.indexes.contains(&index)).then_some(index));
    resource.read_only.push(field.to_owned());
    resource.position = Some(Position { field: field.to_owned(), scope: scope.map(str::to_owned) });
    Ok(())
}
