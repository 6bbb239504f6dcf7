//! The part of `hydro check` that finds filters which make the database read a whole table.

use hydro_core::audit::Finding;
use hydro_core::model::{FieldKind, Model, Resource};

use crate::column::Column;
use crate::layout::{Layout, Table};

impl Layout {
    /// Only filters that the app listed count. Without a list every field is one, and few of those are ever used.
    pub fn unindexed_filters(&self, model: &Model) -> Vec<Finding> {
        let listed = model.resources.iter().filter(|resource| resource.filters_written);
        let paths = listed.flat_map(|resource| resource.filters.iter().map(move |path| (resource, path)));
        let finding = |(resource, path): (&Resource, &String)| {
            let (table, column) = self.end_of(model, resource, path)?;
            // An index doesn't serve JSON, and gains little on two values.
            let could_gain = column.kind().is_scalar() && *column.kind() != FieldKind::Boolean;
            (could_gain && !is_indexed(table, column)).then(|| Finding {
                resource: resource.name.clone(),
                problem: format!("The filter \"{path}\" has no index, so it reads the whole table \"{}\".", table.name),
                advice: format!("Add '{}' to the \"indexes\" of {}.", column.field_name, table.resource),
            })
        };
        paths.filter_map(finding).collect()
    }

    fn end_of(&self, model: &Model, resource: &Resource, path: &str) -> Option<(&Table, &Column)> {
        if let Some((head, rest)) = path.split_once('.')
            && let Some(relationship) = resource.relationship(head)
        {
            return self.end_of(model, &model[relationship.target], rest);
        }
        let table = self.table(resource.id).ok()?;
        Some((table, table.columns.get(path)?))
    }
}

/// A column behind the first of an index counts if those before it are foreign keys, as a tenant's id is.
fn is_indexed(table: &Table, column: &Column) -> bool {
    let Some(found) = table.found.as_ref().filter(|found| !found.is_view) else { return true };
    let is_reference = |field: &&String| table.references.contains_key(*field);
    let is_declared = table.indexes.iter().any(|index| {
        let leading = index.fields.iter().take_while(is_reference).count();
        index.fields.iter().take(leading + 1).any(|field| *field == column.field_name)
            && found.indexes.iter().any(|other| other.valid && other.name == table.index_name(index))
    });
    let leads = |first: &str| column.dialect.same_name(first, &column.name);
    is_declared
        || table.key[0] == column.field_name
        || found
            .indexes
            .iter()
            .any(|index| index.valid && index.columns.first().and_then(Option::as_deref).is_some_and(leads))
}
