//! The stage for a database that changes a column by copying its table, which is SQLite. It is one transaction.

use super::ddl::{self, has_constant_default};
use super::diff::{Addition, TableDiff};
use super::pass::When;
use super::plan::{Action, Resumed, Stage};
use super::planner::Planner;
use crate::catalog;
use crate::definition::TableDefinition;
use crate::dialect::quote;
use crate::layout::Table;
use crate::tokens::mentions_keyword;

/// The name of a table while its rows are copied out of it.
const OLD_TABLE: &str = "_hydro_old";
const NEW_TABLE: &str = "_hydro_new";

impl<'a> Planner<'a> {
    pub fn rebuild_stages(&mut self, new_tables: &[&'a Table], diffs: &[TableDiff<'a>]) -> Vec<Stage> {
        let (plans_again, has_scripts) = (self.plans_again(diffs), !self.due_scripts().is_empty());
        let mut actions: Vec<Action> =
            new_tables.iter().map(|table| Action::Sql(self.layout.create_table(table))).collect();
        let (mut renames, mut constraints, mut rebuilt) = (Vec::new(), Vec::new(), Vec::new());
        for diff in diffs {
            actions.extend(self.additions(diff));
            actions.extend(diff.pass(When::Migration).map(Action::Rows));

            // A copy is slow, so all changes share one unless the app's functions must run between them.
            let tightens = diff.changes_constraints();
            let is_early = diff.rewritten().next().is_some() || (has_scripts && !diff.relaxed.is_empty());
            if is_early || (!plans_again && (tightens || !diff.relaxed.is_empty())) {
                actions.extend(self.rebuild(diff, !plans_again));
                rebuilt.push(diff.table);
            }
            if plans_again && (tightens || (!is_early && !diff.relaxed.is_empty())) {
                constraints.extend(self.rebuild(diff, true));
            }
            renames.extend(renamed_columns_and_indexes(diff));

            let dropped = diff.dropped_indexes.iter().chain(&diff.superseded_indexes);
            constraints
                .extend(dropped.map(|index| Action::Sql(format!("DROP INDEX IF EXISTS {}", quote(&index.name)))));
            constraints.extend(diff.added_indexes.iter().map(|index| Action::Sql(diff.table.create_index(index, ""))));
            constraints.extend(self.drop_columns(diff));
            self.migration.needs_backup |= self.migration.rebuilds || !diff.dropped.is_empty();
        }
        actions.extend(renames);
        for table in new_tables {
            actions.extend(table.indexes.iter().map(|index| Action::Sql(table.create_index(index, ""))));
        }

        let lacks_foreign_keys = self.migration.rebuilds && has_scripts;
        let (before, after) = if lacks_foreign_keys { self.delete_triggers() } else { (Vec::new(), Vec::new()) };
        actions.extend(self.history_and_scripts(before, after));
        if lacks_foreign_keys {
            actions.push(self.foreign_key_check(None));
        } else if !rebuilt.is_empty() {
            actions.push(self.foreign_key_check(Some(&rebuilt)));
        }
        actions.extend(plans_again.then_some(Action::PlanAgain(Resumed { is_slow: false })));
        actions.extend(constraints);
        self.migration.continues_transaction = true;
        Vec::from_iter((!actions.is_empty()).then(|| Stage::transaction(actions)))
    }

    fn additions(&self, diff: &TableDiff<'a>) -> Vec<Action> {
        let add = |definition: String| format!("ALTER TABLE {} ADD COLUMN {definition}", diff.name());
        let mut statements = Vec::new();
        for added in &diff.added {
            statements.push(add(self.added_definition(diff.table, added)));
            // An insert must be able to leave an optional field empty, so its column has no default.
            let value = added.value.as_ref().filter(|_| !added.not_null);
            statements.extend(value.map(|value| ddl::fill(diff.table, &added.column.bare(""), value)));
        }
        let constants = diff.constants.iter();
        statements
            .extend(constants.map(|(column, value)| ddl::fill(diff.table, &quote(diff.stored_name(column)), value)));
        statements
            .extend(diff.rewritten().map(|(column, name)| add(format!("{} {}", quote(&name), column.own_type()))));
        statements.into_iter().map(Action::Sql).collect()
    }

    fn added_definition(&self, table: &Table, added: &Addition) -> String {
        let default = added.value.as_ref().filter(|_| added.not_null).map(|value| format!(" DEFAULT {value}"));
        let reference = self.layout.reference(table, added.column).filter(|_| added.has_reference);
        [Some(added.column.definition(added.not_null)), default, reference].into_iter().flatten().collect()
    }

    /// The table's definition with this migration's changes, under the columns' old names.
    fn new_definition(&self, diff: &TableDiff<'a>, tightens: bool) -> Option<TableDefinition> {
        let mut definition = TableDefinition::parse(diff.found.definition.as_ref()?)?;
        for added in &diff.added {
            definition.add_column(&self.added_definition(diff.table, added));
        }
        for (column, _) in diff.rewritten() {
            definition.set_type(diff.stored_name(column), column.own_type());
            definition.remove_constraint(diff.stored_name(column), "DEFAULT");
        }
        for column in &diff.relaxed {
            definition.remove_constraint(&column.name, "NOT");
            if has_constant_default(column) {
                definition.remove_constraint(&column.name, "DEFAULT");
            }
        }
        for key in &diff.dropped_keys {
            definition.remove_foreign_key(&key.column);
        }
        if tightens {
            for required in &diff.required {
                definition.remove_constraint(diff.stored_name(required.column), "NULL");
                definition.add_constraint(diff.stored_name(required.column), "NOT NULL");
            }
            for column in &diff.added_keys {
                definition.add_constraint(diff.stored_name(column), &self.layout.reference(diff.table, column)?);
            }
        }
        Some(definition)
    }

    /// With foreign keys off and the legacy rename, children and views keep naming the table, and so find the new one.
    fn rebuild(&mut self, diff: &TableDiff<'a>, tightens: bool) -> Vec<Action> {
        let Some(definition) = self.new_definition(diff, tightens) else {
            self.stop(diff.table, "hydro can't read its definition, so it can't rebuild it. Change the table by hand.");
            return Vec::new();
        };
        self.migration.rebuilds = true;
        let (found, name) = (diff.found, diff.table.name.as_str());

        let stored = found.columns.iter().filter(|column| !column.generated).map(|column| column.name.as_str());
        let mut copied: Vec<(String, String)> = Vec::new();
        // A full-text index may refer to the rows by their rowid. An integer key is the rowid already.
        let key: Vec<_> = found.columns.iter().filter(|column| column.in_key).collect();
        if found.has_rowid && !matches!(key[..], [id] if id.defaulted && id.default.is_none()) {
            copied.push(("_rowid_".to_owned(), "_rowid_".to_owned()));
        }
        for column in stored.chain(diff.added.iter().map(|added| added.column.name.as_str())) {
            let collector = diff.rewritten().find(|(other, _)| diff.stored_name(other) == column);
            copied.push((quote(column), quote(collector.as_ref().map_or(column, |(_, collector)| collector))));
        }
        let (columns, values): (Vec<String>, Vec<String>) = copied.into_iter().unzip();

        let copy = |from: &str, to: &str, definition: String| {
            let (source, target) = (quote(from), quote(to));
            // The counter must not go back to the highest id that is left.
            let counter = mentions_keyword(&definition, "AUTOINCREMENT").then(|| {
                let [from, to] = [from, to].map(|name| format!("{} COLLATE NOCASE", self.dialect.literal(name)));
                format!("UPDATE sqlite_sequence SET name = (SELECT name FROM sqlite_schema WHERE name = {to}) WHERE name = {from}")
            });
            let rows = format!(
                "INSERT OR ABORT INTO {target} ({}) SELECT {} FROM {source}",
                columns.join(", "),
                values.join(", ")
            );
            let check = Action::Check {
                sql: format!("SELECT 1 WHERE (SELECT count(*) FROM {target}) = (SELECT count(*) FROM {source})"),
                message: format!("the copy of {} doesn't have all its rows", diff.name()),
            };
            let statements = [Some(definition), counter, Some(rows)].into_iter().flatten().map(Action::Sql);
            statements.chain([check, Action::Sql(format!("DROP TABLE {source}"))])
        };
        let rename = |from: &str, to: &str| {
            let rename = format!("ALTER TABLE {} RENAME TO {}", quote(from), quote(to));
            ["PRAGMA legacy_alter_table = ON".to_owned(), rename, "PRAGMA legacy_alter_table = OFF".to_owned()]
                .map(Action::Sql)
        };

        let mut actions = vec![
            self.is_as_planned(diff),
            Action::Check {
                sql: "SELECT 1 FROM pragma_foreign_keys WHERE NOT foreign_keys".to_owned(),
                message: format!("{} can't be rebuilt while foreign keys are on. Run the migration again", diff.name()),
            },
        ];
        if let Some(unqualified) = definition.without_own_name(NEW_TABLE) {
            // A table whose checks name it can't be moved aside, so the script drops it under its own name.
            actions.extend(copy(name, NEW_TABLE, unqualified).chain(rename(NEW_TABLE, name)));
            self.migration.is_unsafe_in_a_shell = true;
        } else {
            actions.extend(rename(name, OLD_TABLE).into_iter().chain(copy(OLD_TABLE, name, definition.sql())));
        }
        let is_kept = |index: &&catalog::Index| {
            let replaced = diff.replaced_indexes.iter().map(|(old, _)| old);
            let mut gone = replaced.chain(diff.renamed_indexes.iter().map(|(old, _)| old));
            !gone.any(|old| old.name == index.name)
        };
        let indexes = found.indexes.iter().filter(is_kept).filter_map(|index| index.sql.as_ref());
        actions.extend(indexes.chain(&found.triggers).cloned().map(Action::Sql));
        actions
    }

    /// Printed SQL may run on a table that has gained a column, an index or a trigger, which its copy would lack.
    fn is_as_planned(&self, diff: &TableDiff) -> Action {
        let (found, table) = (diff.found, self.dialect.literal(&diff.table.name));
        let stored = found.columns.iter().map(|column| column.name.clone());
        let added =
            diff.added.iter().map(|added| added.column.name.clone()).chain(diff.rewritten().map(|(_, name)| name));
        let names: Vec<String> = stored.chain(added).map(|name| self.dialect.literal(&name)).collect();
        let attached = found.triggers.len() + found.indexes.iter().filter(|index| index.sql.is_some()).count();
        Action::Check {
            sql: format!(
                "SELECT 1 WHERE (SELECT min(name IN ({})) AND count(*) = {} FROM pragma_table_xinfo({table})) \
                 AND (SELECT count(sql) FROM sqlite_schema WHERE type <> 'table' AND tbl_name = {table} COLLATE NOCASE) = {attached}",
                names.join(", "),
                names.len()
            ),
            message: format!("{} has changed since the migration was planned", diff.name()),
        }
    }

    /// Fails if more rows break a foreign key than before: in these tables and their children, or in any table.
    fn foreign_key_check(&mut self, tables: Option<&[&Table]>) -> Action {
        let among = tables.map_or_else(String::new, |tables| {
            let names: Vec<String> = tables.iter().map(|table| self.dialect.literal(&table.name)).collect();
            let is_one = format!("COLLATE NOCASE IN ({})", names.join(", "));
            format!(" AND (t.name {is_one} OR EXISTS (SELECT 1 FROM pragma_foreign_key_list(t.name) WHERE \"table\" {is_one}))")
        });
        let count = format!(
            "SELECT count(*) FROM sqlite_schema AS t CROSS JOIN pragma_foreign_key_check(t.name) WHERE t.type = 'table'{among}"
        );
        let before: u64 = self.ask(count.clone()).and_then(|count| count.parse().ok()).unwrap_or(0);
        Action::Check {
            sql: format!("SELECT 1 WHERE ({count}) <= {before}"),
            message: "it would leave rows that refer to a record that doesn't exist".to_owned(),
        }
    }

    /// While foreign keys are off, triggers do for a script's deletes what `ON DELETE` would. Gives the statements
    /// that make them, and those that remove them.
    fn delete_triggers(&self) -> (Vec<String>, Vec<String>) {
        let mut before = vec!["PRAGMA recursive_triggers = ON".to_owned()];
        let mut after = vec!["PRAGMA recursive_triggers = OFF".to_owned()];
        for child in self.layout.tables.iter().flatten() {
            for (field, (parent, declared)) in &child.references {
                let Ok(parent) = self.layout.table(*parent) else { continue };
                let (table, key, id) = (quote(&child.name), child.columns[field].bare(""), parent.id().bare("OLD"));
                // A table that exists has its old foreign keys until the scripts have run.
                let old_name = self.sources(child, &child.columns[field]).first().map(|column| &column.name);
                let on_delete = child.found.as_ref().map_or(Some(ddl::action(*declared)), |found| {
                    let key = found
                        .foreign_keys
                        .iter()
                        .find(|key| old_name.is_some_and(|name| self.dialect.same_name(&key.column, name)));
                    key.map(|key| key.on_delete.as_str())
                });
                let effect = match on_delete {
                    Some("CASCADE") => format!("DELETE FROM {table} WHERE {key} = {id}"),
                    Some("SET NULL") => format!("UPDATE {table} SET {key} = NULL WHERE {key} = {id}"),
                    _ => continue,
                };
                let name = format!("_hydro_on_delete_{}", after.len());
                before.push(format!(
                    "CREATE TEMP TRIGGER {name} AFTER DELETE ON main.{} BEGIN {effect}; END",
                    quote(&parent.name)
                ));
                after.push(format!("DROP TRIGGER IF EXISTS temp.{name}"));
            }
        }
        (before, after)
    }
}

fn renamed_columns_and_indexes(diff: &TableDiff) -> Vec<Action> {
    let renamed = diff.renamed_indexes.iter().map(|(old, index)| (*old, Some(*index)));
    let indexes: Vec<_> = diff.replaced_indexes.iter().copied().chain(renamed).collect();
    let dropped = indexes.iter().map(|(old, _)| format!("DROP INDEX IF EXISTS {}", quote(&old.name)));
    let columns = diff.renamed().map(|(old, column)| {
        format!("ALTER TABLE {} RENAME COLUMN {} TO {}", diff.name(), quote(old), column.bare(""))
    });
    let created = indexes.iter().filter_map(|(_, index)| Some(diff.table.create_index((*index)?, "")));
    dropped.chain(columns).chain(created).map(Action::Sql).collect()
}
