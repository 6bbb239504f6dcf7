//! Compares the tables that a model needs with those that a database has. A migration only ever adds.

mod ddl;

use serde::Serialize;
use ts_rs::TS;

use crate::catalog;
use crate::column::Column;
use crate::dialect::quote;
use crate::layout::{Layout, STAMPS, Table};

#[derive(Debug, Default, Serialize, TS)]
#[ts(export_to = "store.ts")]
pub struct Migration {
    /// Any one of these stops start-up.
    obstacles: Vec<Obstacle>,
    steps: Vec<String>,
}

#[derive(Debug, Serialize, TS)]
#[ts(export_to = "store.ts")]
struct Obstacle {
    reason: String,
    /// SQL for the user to run.
    remedy: Option<String>,
    /// If there is one, the obstacle stands only if this gives a row.
    probe: Option<String>,
}

impl Layout {
    pub fn migration(&self, may_change: bool) -> Migration {
        let mut planner = Planner { layout: self, migration: Migration::default(), last_steps: Vec::new() };
        for table in self.tables.iter().flatten() {
            if may_change { planner.migrate(table) } else { planner.check(table) }
        }
        planner.migration.steps.append(&mut planner.last_steps);
        planner.migration
    }
}

struct Planner<'a> {
    layout: &'a Layout,
    migration: Migration,
    /// Foreign keys and indexes wait for every table, so tables may refer to each other in a cycle.
    last_steps: Vec<String>,
}

impl Planner<'_> {
    fn stop(&mut self, table: &Table, reason: &str, remedy: Option<String>, probe: Option<String>) {
        let reason = format!("{} (table \"{}\"): {reason}", table.resource, table.name);
        self.migration.obstacles.push(Obstacle { reason, remedy, probe });
    }

    /// Stops for a change that PostgreSQL makes with `alter`, and SQLite by copying the table.
    fn stop_for(&mut self, table: &Table, reason: &str, alter: String) {
        let remedy = if self.layout.dialect.features().alters_columns { alter } else { self.layout.rebuild(table) };
        self.stop(table, reason, Some(remedy), None);
    }

    fn check(&mut self, table: &Table) {
        let Some(found) = &table.found else {
            let reason = "there is no such table, and autoMigrate is off. Set \"tableName\", or create it.";
            return self.stop(table, reason, Some(self.layout.create_table(table, &table.name, Vec::new())), None);
        };
        for column in table.columns.values() {
            if column.found.is_none() {
                let hint =
                    hydro_core::spelling::hint(&column.name, found.columns.iter().map(|other| other.name.as_str()));
                let reason = format!(
                    "there is no column \"{}\", and autoMigrate is off. Name the field's column in \"columns\", or add it.{hint}",
                    column.name
                );
                self.stop(table, &reason, Some(self.layout.add_column(table, column, false)), None);
            } else if !column.storage.serves(column.kind(), self.layout.dialect) {
                self.stop(table, &mismatch(column), None, None);
            }
        }
    }

    fn migrate(&mut self, table: &Table) {
        let dialect = self.layout.dialect;
        let mut names = table.columns.values().map(|column| &column.name).chain([&table.name]);
        if let Some(name) = names.find(|name| dialect.features().max_name_bytes.is_some_and(|max| name.len() > max)) {
            return self.stop(table, &format!("\"{name}\" is too long a name for PostgreSQL."), None, None);
        }
        match &table.found {
            None => self.migration.steps.push(self.layout.create_table(table, &table.name, Vec::new())),
            Some(found) => self.alter(table, found),
        }
        for field in table.references.keys() {
            self.foreign_key(table, &table.columns[field]);
        }
        for index in &table.indexes {
            let name = table.index_name(index);
            if table.found.as_ref().is_none_or(|found| !found.indexes.contains(&name)) {
                self.last_steps.push(table.create_index(index));
            }
        }
    }

    fn alter(&mut self, table: &Table, found: &catalog::Table) {
        let (dialect, name) = (self.layout.dialect, quote(&table.name));
        let keyed = |field: &String| table.columns[field].found.as_ref().is_some_and(|column| column.in_key);
        if !table.key.iter().all(keyed) {
            let reason = format!(
                "its primary key isn't {}. Set \"idField\" or \"columns\" to match it, or turn autoMigrate off.",
                table.key.join(" and ")
            );
            return self.stop(table, &reason, None, None);
        }
        for column in table.columns.values().chain(&table.extra) {
            if column.found.is_some() { self.keep_column(table, column) } else { self.add_column(table, column) }
        }
        let is_left_over =
            |other: &&catalog::Column| table.row().all(|column| !dialect.same_name(&column.name, &other.name));
        for column in found.columns.iter().filter(is_left_over).filter(|column| column.not_null && !column.defaulted) {
            let reason = format!(
                "the schema has no field for the required column \"{}\". If the field was renamed, name its column in \"columns\".",
                column.name
            );
            self.stop_for(
                table,
                &reason,
                format!("ALTER TABLE {name} ALTER COLUMN {} DROP NOT NULL", quote(&column.name)),
            );
        }
    }

    fn keep_column(&mut self, table: &Table, column: &Column) {
        let (name, field, bare) = (quote(&table.name), &column.field_name, column.bare(""));
        let stamped = STAMPS.contains(&field.as_str()) && !column.field.nullable;
        if !column.storage.suits(column.kind(), self.layout.dialect) {
            self.stop_for(table, &mismatch(column), ddl::retype(table, column));
        } else if column.clearable && !column.holds_nulls() && !stamped {
            let reason = format!("\"{field}\" may now be left out or null, but its column is NOT NULL.");
            self.stop_for(table, &reason, format!("ALTER TABLE {name} ALTER COLUMN {bare} DROP NOT NULL"));
        } else if !column.clearable && column.holds_nulls() {
            let reason = format!("\"{field}\" is now required, but some rows have no value for it.");
            let probe = format!("SELECT 1 FROM {name} WHERE {bare} IS NULL LIMIT 1");
            self.stop(table, &reason, Some(fill(table, column)), Some(probe));
        }
    }

    fn add_column(&mut self, table: &Table, column: &Column) {
        let (layout, name) = (self.layout, quote(&table.name));
        let is_reference = table.references.contains_key(&column.field_name);
        match ddl::filling(column) {
            // SQLite adds a reference only with no default, and an insert must be able to leave an optional field empty.
            Some(_) if column.clearable || is_reference => {
                self.migration.steps.extend([layout.add_column(table, column, false), fill(table, column)]);
            }
            Some(value) => {
                self.migration.steps.push(format!("{} DEFAULT {value}", layout.add_column(table, column, true)));
            }
            None if column.clearable => self.migration.steps.push(layout.add_column(table, column, false)),
            None => {
                let reason = format!(
                    "the new field \"{}\" is required and has no constant default, so the rows that exist would lack it. \
                     Give it a default, make it optional, or fill it in.",
                    column.field_name
                );
                let mut remedy = vec![layout.add_column(table, column, false), fill(table, column)];
                if layout.dialect.features().alters_columns {
                    remedy.push(format!("ALTER TABLE {name} ALTER COLUMN {} SET NOT NULL", column.bare("")));
                }
                self.stop(table, &reason, Some(remedy.join(";\n")), Some(format!("SELECT 1 FROM {name} LIMIT 1")));
                self.migration.steps.push(layout.add_column(table, column, true));
            }
        }
    }

    fn foreign_key(&mut self, table: &Table, column: &Column) {
        let (layout, field) = (self.layout, &column.field_name);
        let (target, on_delete) = table.references[field];
        let Ok(target) = layout.table(target) else { return };
        let mut found = table.found.iter().flat_map(|found| &found.foreign_keys);
        let add = layout.add_foreign_key(table, column);
        match found.find(|key| layout.dialect.same_name(&key.column, &column.name)) {
            None if layout.dialect.features().alters_columns => self.last_steps.push(add),
            None if column.found.is_none() => {}
            None => self.stop_for(
                table,
                &format!("SQLite can't add a foreign key to the existing column of \"{field}\"."),
                add,
            ),
            Some(key) => {
                let action = if key.on_delete == "RESTRICT" { "NO ACTION" } else { &key.on_delete };
                if action != ddl::action(on_delete) || !layout.dialect.same_name(&key.target, &target.name) {
                    let reason =
                        format!("the foreign key of \"{field}\" has another target or onDelete than its relationship.");
                    let drop = format!("ALTER TABLE {} DROP CONSTRAINT {}", quote(&table.name), quote(&key.name));
                    self.stop_for(table, &reason, format!("{drop};\n{add}"));
                }
            }
        }
    }
}

fn fill(table: &Table, column: &Column) -> String {
    let (value, bare) = (ddl::filling(column).unwrap_or_else(|| "<value>".to_owned()), column.bare(""));
    format!("UPDATE {} SET {bare} = {value} WHERE {bare} IS NULL", quote(&table.name))
}

fn mismatch(column: &Column) -> String {
    let found = column.found.as_ref().map_or("", |found| &found.type_name);
    let wanted = column.dialect.type_for(column.kind());
    format!("the column of \"{}\" has the type {found}, but the schema needs one like {wanted}.", column.field_name)
}
