//! Checks a database that hydro may not change.

use hydro_core::model::FieldKind;
use hydro_core::spelling::hint;

use super::advice::mismatch;
use super::constraints::quoted;
use super::planner::Planner;
use crate::catalog;
use crate::column::Column;
use crate::layout::{Index, Table};
use crate::pull::plain_schema;
use crate::storage::Storage;
use crate::tokens::index_mentions;

impl<'a> Planner<'a> {
    pub fn verify(&mut self, table: &'a Table) {
        let Some(found) = &table.found else {
            return self
                .stop(table, "there is no such table, and autoMigrate is off. Set \"tableName\", or create it.");
        };
        for column in table.columns.values() {
            if let Some(reason) = self.why_unusable(table, found, column) {
                self.stop(table, &reason);
            }
        }
        self.warn_of_shared_ids(table);
        for index in &found.indexes {
            self.warn_if_counting_deleted(table, index);
        }
        for index in table.indexes.iter().filter(|index| index.unique && !found.is_view) {
            if !self.is_unique(table, found, index) {
                let warning = format!(
                    "{} should be unique, but the table has no valid unique index for that, so duplicates can get in. \
                     Run `hydro migrate`, or: {};",
                    quoted(&index.fields),
                    table.create_index(index, "")
                );
                self.warn(table, &warning);
            }
        }
    }

    pub fn warn_of_shared_ids(&mut self, table: &Table) {
        let is_table = table.found.as_ref().is_some_and(|found| !found.is_view);
        if is_table && table.key.len() == 1 && table.id().found.is_some() && !table.has_unique_key() {
            let warning = format!(
                "nothing keeps its id \"{}\" unique in the table, and a write by an id that several rows have is refused. \
                 Give the column a unique index, or name a unique field in \"idField\".",
                table.key[0]
            );
            self.warn(table, &warning);
        }
    }

    fn why_unusable(&self, table: &'a Table, found: &catalog::Table, column: &Column) -> Option<String> {
        let (name, field) = (&column.name, &column.field_name);
        let Some(stored) = &column.found else {
            let hint = hint(name, found.columns.iter().map(|other| other.name.as_str()));
            return self.why_outdated(table, column).or(Some(format!(
                "there is no column \"{name}\", and autoMigrate is off. Name the field's column in \"columns\", or add it.{hint}"
            )));
        };
        // Another program may keep a time as a number, but hydro's own columns hold it as text.
        let is_own_time = column.has_a_type_of_hydro() && matches!(column.storage, Storage::Day | Storage::Timestamp);
        let is_number = matches!(column.kind(), FieldKind::Integer | FieldKind::Number);
        let serves = column.storage.serves(column.kind(), self.dialect) && !(is_own_time && is_number);
        // The values that this version wrote would be converted too.
        let awaits_conversion = !self.due_conversions(table, column, stored).is_empty();
        self.why_outdated(table, column)
            .or_else(|| {
                awaits_conversion.then(|| format!("\"{field}\" has yet to be converted, and autoMigrate is off."))
            })
            .or_else(|| {
                (!serves).then(|| {
                    format!(
                        "{} To serve the column as it is, use {}.",
                        mismatch(column, &stored.type_name),
                        plain_schema(column.storage)
                    )
                })
            })
    }

    /// Whether some index keeps these fields unique. One on only some of them does too.
    fn is_unique(&self, table: &Table, found: &catalog::Table, index: &Index) -> bool {
        let is_field =
            |name: &str| index.fields.iter().any(|field| self.dialect.same_name(&table.columns[field].name, name));
        let serves = |other: &catalog::Index| {
            let mentions = |field: &String| {
                let is_it = |name: &str| self.dialect.same_name(&table.columns[field].name, name);
                other.sql.as_ref().is_some_and(|sql| index_mentions(sql, &is_it))
            };
            // An expression, such as `lower(email)`, is taken to be at least as strict as its column.
            other.columns.iter().all(|name| name.as_deref().map_or_else(|| index.fields.iter().any(mentions), is_field))
        };
        found.has_key_among(is_field) || found.indexes.iter().any(|other| other.unique && other.valid && serves(other))
    }
}
