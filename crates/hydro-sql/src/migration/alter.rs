//! The stages for a database that can alter its tables while other instances use them, which is PostgreSQL.
//!
//! Most of a migration is one transaction. `ALTER TABLE` blocks readers until its transaction ends, so where that
//! transaction is slow, new columns are added before it, and constraints after it.

use indexmap::IndexSet;

use super::ddl::{self, has_constant_default};
use super::diff::{Fill, TableDiff, Target};
use super::pass::When;
use super::plan::{Action, Resumed, Stage};
use super::planner::Planner;
use crate::catalog;
use crate::column::Column;
use crate::dialect::quote;
use crate::layout::Table;

/// A table with more rows takes too long to scan or update while it is locked.
const LARGE_ROWS: usize = 10_000;
/// The check that proves a column has no nulls without blocking anyone, so that `SET NOT NULL` needn't scan.
const NOT_NULL_CHECK: &str = "_hydro_not_null";

impl<'a> Planner<'a> {
    pub fn alter_stages(&mut self, new_tables: &[&'a Table], diffs: &mut [TableDiff<'a>]) -> Vec<Stage> {
        let large: Vec<bool> = diffs.iter().map(|diff| self.is_large(diff)).collect();
        // The app's functions may carry a column's values elsewhere. A write between that and the drop would be lost,
        // so such a table stays locked throughout.
        let calls_the_app = self.plans_again(diffs) || self.request.resumed.is_some();
        let stays_locked = |diff: &TableDiff| calls_the_app && !diff.dropped.is_empty();
        if self.request.resumed.is_some() {
            // Running instances keep adding rows without the new value, so a catch-up after the commit fills them.
            for (diff, _) in diffs.iter_mut().zip(&large).filter(|(diff, large)| **large && !stays_locked(diff)) {
                let is_caught_up = |column: &Column| diff.required.iter().any(|other| other.column.name == column.name);
                diff.targets.retain(|target: &Target| !is_caught_up(target.column));
            }
        }
        let is_slow = self.request.resumed.is_some_and(|resumed| resumed.is_slow)
            || diffs.iter().zip(&large).any(|(diff, large)| *large && diff.changes_rows());
        let is_long = self.request.resumed.is_none() && (is_slow || !self.due_scripts().is_empty());

        let (mut early, mut main, mut constraints, mut late) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        let mut locked = Vec::new();
        main.extend(self.missing_schemas(new_tables));
        main.extend(new_tables.iter().map(|table| Action::Sql(self.layout.create_table(table))));
        for (diff, large) in diffs.iter().zip(large) {
            let is_online = (large || is_slow) && !stays_locked(diff);
            let mut alterations = if is_online && is_long { Vec::new() } else { additions(diff) };
            if is_online && is_long {
                early.extend(additions(diff));
            }
            alterations.extend(collectors(diff));
            let (replacements, later) = (replacements(diff), self.constraints(diff));
            let is_constrained = !(is_online || later.is_empty() && diff.dropped.is_empty());
            let is_locked = is_constrained || !alterations.is_empty() || !replacements.is_empty();
            locked.extend(is_locked.then(|| diff.name()));
            main.extend(alterations);
            let constants = diff.constants.iter();
            main.extend(
                constants
                    .map(|(column, value)| Action::Sql(ddl::fill(diff.table, &quote(diff.stored_name(column)), value))),
            );
            main.extend(diff.pass(When::Migration).map(Action::Rows));
            main.extend(replacements);

            // The index of a small table that is locked anyway is quick to build, and then rolls back with the rest.
            let was_locked = self.request.resumed.is_some();
            if is_online {
                late.extend(self.online_constraints(diff).into_iter().chain(index_stages(diff, true)));
                late.push(Stage::transaction(self.drop_columns(diff)));
            } else if is_locked || was_locked {
                let indexes = index_stages(diff, false).into_iter().flat_map(|stage| stage.actions);
                constraints.extend(later.into_iter().chain(indexes).chain(self.drop_columns(diff)));
            } else {
                late.extend(index_stages(diff, true));
            }
        }
        for table in new_tables {
            main.extend(table.indexes.iter().map(|index| Action::Sql(table.create_index(index, ""))));
            let keys = table.references.keys().filter_map(|field| {
                let column = &table.columns[field];
                let reference = self.layout.reference(table, column)?;
                Some(alter(table, &format!("ADD FOREIGN KEY ({}){reference}", column.bare(""))))
            });
            // A foreign key locks its target against writers.
            if is_slow { late.insert(0, Stage::transaction(keys.collect())) } else { main.extend(keys) }
        }
        if !locked.is_empty() {
            // All at once, so that no work is done before a lock that may have to be waited for.
            main.insert(0, Action::Sql(format!("LOCK TABLE {}", locked.join(", "))));
        }
        main.extend(self.history_and_scripts(Vec::new(), Vec::new()));
        main.extend(self.plans_again(diffs).then_some(Action::PlanAgain(Resumed { is_slow })));
        main.extend(constraints);

        self.migration.continues_transaction = !main.is_empty();

        // Nothing is committed before every row is known to convert.
        let rehearsals = diffs.iter().filter(|_| !early.is_empty()).filter_map(|diff| diff.pass(When::Rehearsal));
        let stages = [rehearsals.map(Action::Rows).collect(), early, main].map(Stage::transaction);
        stages.into_iter().chain(late).filter(|stage| !stage.actions.is_empty()).collect()
    }

    /// `IF NOT EXISTS` would need the privilege even for a schema that is there.
    fn missing_schemas(&mut self, new_tables: &[&Table]) -> Vec<Action> {
        let places = new_tables.iter().map(|table| &table.place);
        let history = (!self.records.is_empty() || !self.new_scripts().is_empty()).then_some(&self.layout.history);
        let mut schemas: IndexSet<&String> = places.chain(history).filter_map(|place| place.schema.as_ref()).collect();
        schemas.retain(|schema| {
            self.ask(format!("SELECT 1 FROM pg_namespace WHERE nspname = {}", self.dialect.literal(schema))).is_none()
        });
        schemas.iter().map(|schema| Action::Sql(format!("CREATE SCHEMA {}", quote(schema)))).collect()
    }

    fn is_large(&mut self, diff: &TableDiff) -> bool {
        let changes = diff.changes_rows()
            || diff.changes_constraints()
            || !(diff.unvalidated_keys.is_empty() && diff.added_indexes.is_empty() && diff.dropped_indexes.is_empty())
            || !(diff.added.is_empty() && diff.relaxed.is_empty() && diff.dropped.is_empty());
        changes && self.ask(format!("SELECT 1 FROM {} LIMIT 1 OFFSET {LARGE_ROWS}", diff.name())).is_some()
    }

    /// The constraints of a table that is small enough to check while it is locked.
    fn constraints(&self, diff: &TableDiff) -> Vec<Action> {
        let table = diff.table;
        let mut actions = Vec::from_iter(drop_stray_check(diff));
        let required = diff.required.iter().map(|required| required.column.bare(""));
        actions.extend(required.map(|name| alter(table, &format!("ALTER COLUMN {name} SET NOT NULL"))));
        actions.extend(self.key_changes(diff, ""));
        actions.extend(diff.unvalidated_keys.iter().map(|key| validate(table, &key.name)));
        actions
    }

    /// Each constraint first holds for new rows only, which is quick. Checking the old rows then blocks nobody.
    fn online_constraints(&self, diff: &TableDiff<'a>) -> Vec<Stage> {
        let table = diff.table;
        let mut stages = vec![Stage::transaction(drop_stray_check(diff).into_iter().collect())];
        for required in &diff.required {
            let (name, check) = (required.column.bare(""), quote(NOT_NULL_CHECK));
            let drop_check = format!("ALTER TABLE {} DROP CONSTRAINT IF EXISTS {check}", diff.name());
            let catch_up = required.fill.as_ref().map(|fill| match fill {
                Fill::Constant(value) => Action::Sql(ddl::fill(table, &name, value)),
                Fill::Function => Action::Rows(diff.catch_up(required.column)),
            });
            let add_check = alter(table, &format!("ADD CONSTRAINT {check} CHECK ({name} IS NOT NULL) NOT VALID"));
            let set_not_null = alter(table, &format!("ALTER COLUMN {name} SET NOT NULL"));
            stages.push(Stage::transaction(vec![add_check]));
            for actions in [
                catch_up.into_iter().chain([validate(table, NOT_NULL_CHECK)]).collect(),
                vec![set_not_null, Action::Sql(drop_check.clone())],
            ] {
                stages.push(Stage { undo: Some(drop_check.clone()), ..Stage::transaction(actions) });
            }
        }
        stages.push(Stage::transaction(self.key_changes(diff, " NOT VALID")));
        let added = diff.added_keys.iter().map(|column| key_name(table, column));
        let names = added.chain(diff.unvalidated_keys.iter().map(|key| key.name.clone()));
        stages.push(Stage::transaction(names.map(|name| validate(table, &name)).collect()));
        stages
    }

    fn key_changes(&self, diff: &TableDiff, option: &str) -> Vec<Action> {
        let table = diff.table;
        // A partitioned target has a constraint for each partition, which goes with the first.
        let dropped = diff
            .dropped_keys
            .iter()
            .map(|key| alter(table, &format!("DROP CONSTRAINT IF EXISTS {}", quote(&key.name))));
        let added = diff.added_keys.iter().filter_map(|column| {
            let (name, reference) = (quote(&key_name(table, column)), self.layout.reference(table, column)?);
            Some(alter(table, &format!("ADD CONSTRAINT {name} FOREIGN KEY ({}){reference}{option}", column.bare(""))))
        });
        dropped.chain(added).collect()
    }
}

fn alter(table: &Table, change: &str) -> Action {
    Action::Sql(format!("ALTER TABLE {} {change}", table.place.sql()))
}

fn validate(table: &Table, constraint: &str) -> Action {
    alter(table, &format!("VALIDATE CONSTRAINT {}", quote(constraint)))
}

fn key_name(table: &Table, column: &Column) -> String {
    ddl::hashed_name(&[&table.name, &column.name], "fkey")
}

/// A migration that was killed may have left its check behind.
fn drop_stray_check(diff: &TableDiff) -> Option<Action> {
    let is_left = diff.found.checks.iter().any(|name| name == NOT_NULL_CHECK);
    is_left.then(|| alter(diff.table, &format!("DROP CONSTRAINT {}", quote(NOT_NULL_CHECK))))
}

/// The changes that take no time, and that instances of the earlier version don't notice.
fn additions(diff: &TableDiff) -> Vec<Action> {
    let mut changes = Vec::new();
    for added in &diff.added {
        let default = added.value.as_ref().map(|value| format!(" DEFAULT {value}")).unwrap_or_default();
        changes.push(format!("ADD COLUMN {}{default}", added.column.definition(added.not_null)));
        // The rows that exist keep the value, and an insert must be able to leave an optional field empty.
        if added.value.is_some() && !added.not_null {
            changes.push(format!("ALTER COLUMN {} DROP DEFAULT", added.column.bare("")));
        }
    }
    for column in &diff.relaxed {
        changes.push(format!("ALTER COLUMN {} DROP NOT NULL", quote(&column.name)));
        changes
            .extend(has_constant_default(column).then(|| format!("ALTER COLUMN {} DROP DEFAULT", quote(&column.name))));
    }
    changes.iter().map(|change| alter(diff.table, change)).collect()
}

fn collectors(diff: &TableDiff) -> Vec<Action> {
    let add = |(column, name): (&Column, String)| {
        alter(diff.table, &format!("ADD COLUMN {} {}", quote(&name), column.own_type()))
    };
    diff.rewritten().map(add).collect()
}

/// Gives the columns their new types and names.
fn replacements(diff: &TableDiff) -> Vec<Action> {
    let table = diff.table;
    let mut actions: Vec<Action> = diff
        .replaced_indexes
        .iter()
        .map(|(old, _)| Action::Sql(format!("DROP INDEX {}", table.place.beside(&old.name))))
        .collect();

    // One statement rewrites the table once for all of them.
    let mut retypes = Vec::new();
    for column in &diff.widened {
        retypes.push(format!("ALTER COLUMN {} TYPE {}", quote(diff.stored_name(column)), column.own_type()));
    }
    for (column, collector) in diff.rewritten() {
        let (name, collector) = (quote(diff.stored_name(column)), quote(&collector));
        retypes.push(format!("ALTER COLUMN {name} DROP DEFAULT"));
        retypes.push(format!("ALTER COLUMN {name} TYPE {} USING {collector}", column.own_type()));
    }
    // A foreign key can't follow its column to another type.
    let is_in_the_way = |key: &&&catalog::ForeignKey| diff.is_rewritten(&key.column);
    let keys = diff.dropped_keys.iter().filter(is_in_the_way);
    actions.extend(keys.map(|key| alter(table, &format!("DROP CONSTRAINT IF EXISTS {}", quote(&key.name)))));
    actions.extend((!retypes.is_empty()).then(|| alter(table, &retypes.join(", "))));
    actions.extend(diff.rewritten().map(|(_, collector)| alter(table, &format!("DROP COLUMN {}", quote(&collector)))));

    actions.extend(
        diff.renamed()
            .map(|(old, column)| alter(table, &format!("RENAME COLUMN {} TO {}", quote(old), column.bare("")))),
    );
    for (old, index) in &diff.renamed_indexes {
        actions.push(Action::Sql(format!(
            "ALTER INDEX {} RENAME TO {}",
            table.place.beside(&old.name),
            quote(&table.index_name(index))
        )));
    }
    let replaced = diff.replaced_indexes.iter().filter_map(|(_, index)| *index);
    actions.extend(replaced.map(|index| Action::Sql(table.create_index(index, ""))));
    actions
}

fn index_stages(diff: &TableDiff, concurrently: bool) -> Vec<Stage> {
    let table = diff.table;
    // PostgreSQL can't build or drop the index of a partitioned table concurrently.
    let how = if concurrently && !diff.found.is_partitioned { "CONCURRENTLY " } else { "" };
    let drop = |name: &str| format!("DROP INDEX {how}IF EXISTS {}", table.place.beside(name));
    let alone = |sql: String, undo| Stage { in_transaction: false, actions: vec![Action::Sql(sql)], undo };
    let dropped = diff.dropped_indexes.iter().map(|index| alone(drop(&index.name), None));
    // A build that fails leaves an invalid index, which slows writes down and may refuse some.
    let added = diff
        .added_indexes
        .iter()
        .map(|index| alone(table.create_index(index, how), Some(drop(&table.index_name(index)))));
    let superseded = diff.superseded_indexes.iter().map(|index| alone(drop(&index.name), None));
    dropped.chain(added).chain(superseded).collect()
}
