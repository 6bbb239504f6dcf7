//! Compares the tables that a model needs with those that a database has, and plans the migration between them.
//!
//! [`columns`], [`left_over`] and [`constraints`] find what must change in each table. [`alter`] or [`rebuild`] then
//! puts that into stages, as the database allows. The order is: add, convert, fill, rename, scripts, constraints, drop.

mod advice;
mod alter;
mod columns;
mod constraints;
mod ddl;
mod diff;
mod files;
mod history;
mod left_over;
mod pass;
mod plan;
mod planner;
mod rebuild;
mod script;
mod verify;

use diff::TableDiff;
use history::Event;
use pass::When;
use plan::{Action, Change};
pub use plan::{Migration, MigrationRequest, Scan};
use planner::{Planner, hints_of};

use crate::catalog;
use crate::dialect::quote;
use crate::layout::{Layout, Table};

impl Layout {
    pub fn migration(&self, request: &MigrationRequest) -> Migration {
        let mut planner = Planner::new(self, request);
        if !planner.migration.questions.is_empty() {
            return Migration { awaits_history: true, ..planner.migration };
        }
        planner.migration.files = planner.file_statements();
        if request.may_change { planner.plan() } else { planner.verify_all() }
    }
}

impl<'a> Planner<'a> {
    fn plan(mut self) -> Migration {
        let (mut new_tables, mut diffs) = (Vec::new(), Vec::new());
        for table in self.layout.tables.iter().flatten() {
            let mut names = table.columns.values().map(|column| &column.name).chain([&table.place.name]);
            let is_too_long =
                |name: &&String| self.dialect.features().max_name_bytes.is_some_and(|max| name.len() > max);
            if let Some(name) = names.find(is_too_long) {
                self.stop(table, &format!("\"{name}\" is too long a name for PostgreSQL."));
            } else if table.found.is_none() {
                self.create(table);
                new_tables.push(table);
            } else {
                diffs.extend(self.compare(table));
            }
        }
        self.record_files();
        if !self.create_change_log().is_empty() {
            let text = format!("create the table {}", catalog::CHANGE_LOG_TABLE);
            self.migration.changes.push(Change { subject: "Live queries".to_owned(), text, breaking: false });
            self.is_needed = true;
        }
        for script in self.due_scripts() {
            let (subject, text) = ("Scripts".to_owned(), format!("run {}", script.name));
            self.migration.changes.push(Change { subject, text, breaking: false });
        }
        let seeds_now = self.request.seeds && self.migration.is_new;
        self.records.extend(seeds_now.then(|| self.history.record(Event::Seed, "", "", "")));
        if seeds_now || self.history.has_named(Event::Seed, "") {
            self.migration.claim_seed = Some(self.history.forget(Event::Seed, "", ""));
        }

        let stages = if self.dialect.features().alters_columns {
            self.alter_stages(&new_tables, &mut diffs)
        } else {
            self.rebuild_stages(&new_tables, &diffs)
        };
        if self.migration.obstacles.is_empty() {
            self.migration.stages = stages;
            self.migration.rehearsals = diffs.iter().filter_map(|diff| diff.pass(When::Rehearsal)).collect();
            self.migration.is_optional = !self.is_needed && self.new_scripts().is_empty();
            let layout = self.layout;
            self.migration.write_sql(&|id| layout.table(id).map(|table| table.resource.clone()).unwrap_or_default());
        }
        self.migration
    }

    /// If the database can't be served, this also finds the SQL that would mend it.
    fn verify_all(mut self) -> Migration {
        for table in self.layout.tables.iter().flatten() {
            self.verify(table);
        }
        self.verify_files();
        for script in self.due_scripts() {
            let warning =
                format!("The script {} hasn't run, and autoMigrate is off. Run `hydro migrate`.", script.name);
            self.migration.warnings.push(warning);
        }
        let are_tables_usable = self.migration.obstacles.is_empty();
        self.migration.obstacles.extend(self.missing_change_log());
        // A whole plan might also change tables that aren't hydro's, and that serve as they are.
        if are_tables_usable {
            return self.migration;
        }
        let Migration { questions, sql, is_plain_sql, .. } = Planner::new(self.layout, self.request).plan();
        Migration { questions, sql, is_plain_sql, ..self.migration }
    }

    fn create(&mut self, table: &'a Table) {
        self.note(table, "create the table".to_owned());
        if self.history.mentions(table) {
            self.records.push(self.history.forget_table(&table.name));
        }
        self.record_hints(table, &[]);
        if let Some(old) = self.lookalike(table) {
            let warning = format!(
                "its new table has the same columns as \"{old}\", which no resource uses. If the resource was renamed, \
                 its rows are still there: set `tableName: '{old}'`."
            );
            self.warn(table, &warning);
        }
    }

    /// A table that no resource uses, and that has every column of this new one.
    fn lookalike(&mut self, table: &Table) -> Option<&'a str> {
        let list = |names: &mut dyn Iterator<Item = &String>| {
            names.map(|name| self.dialect.literal(name)).collect::<Vec<_>>().join(", ")
        };
        // Nearly every table has an id and one more column.
        if (table.columns.len() < 3 && table.key.len() == 1) || table.place.schema.is_some() {
            return None;
        }
        let sql = format!(
            "SELECT _table.name FROM ({}) AS _table WHERE _table.name NOT IN ({}) \
             AND (SELECT count(*) FROM ({}) AS _column WHERE _column.name IN ({})) = {} LIMIT 1",
            self.dialect.table_names_sql(None),
            list(&mut self.layout.tables.iter().flatten().map(|table| &table.name)),
            self.dialect.column_names_sql("_table.name"),
            list(&mut table.columns.values().map(|column| &column.name)),
            table.columns.len()
        );
        // One question spares an empty database one for each table.
        self.ask(format!("SELECT 1 FROM ({}) AS _table LIMIT 1", self.dialect.table_names_sql(None)))?;
        self.ask(sql)
    }

    fn compare(&mut self, table: &'a Table) -> Option<TableDiff<'a>> {
        let found = table.found.as_ref()?;
        if found.is_view {
            self.verify(table);
            return None;
        }
        let mut diff = TableDiff::new(table, found);
        for column in table.columns.values().chain(&table.extra) {
            diff.stored.extend(self.sources(table, column).first().map(|stored| (column.field_name.as_str(), *stored)));
        }
        if !table.key.iter().all(|field| diff.stored.get(field.as_str()).is_some_and(|column| column.in_key)) {
            let outdated = table.key.iter().find_map(|field| self.why_outdated(table, &table.columns[field]));
            let advice = if table.key.len() > 1 {
                "Give the relationship the keys that the table has, or another \"through\""
            } else {
                "Set \"idField\" or \"columns\" to match it, name the id's old column in a \"from\" hint, or turn autoMigrate off"
            };
            let reason = format!("its primary key isn't {}. {advice}.", table.key.join(" and "));
            self.stop(table, &outdated.unwrap_or(reason));
            return None;
        }
        self.warn_of_shared_ids(table);
        self.check_new_files(table);
        self.compare_columns(&mut diff);
        self.compare_left_over(&mut diff);
        self.compare_foreign_keys(&mut diff);
        self.compare_indexes(&mut diff);
        self.record_hints(table, &diff.dropped);
        Some(diff)
    }

    /// Every hint is spent after a migration, whether it had anything to act on or not. A column that is dropped now
    /// is recorded together with its drop.
    fn record_hints(&mut self, table: &'a Table, dropped: &[&catalog::Column]) {
        for column in table.columns.values() {
            let hints = hints_of(table, column);
            for earlier in &hints.from {
                self.record(Event::Renamed, table, earlier, &column.name);
            }
            let conversions = hints.convert.iter().map(|from| Event::Converted(*from));
            for event in conversions.chain(hints.fill.then_some(Event::Filled)) {
                self.record(event, table, &column.name, "");
            }
        }
        for name in &table.hints.drop {
            if !dropped.iter().any(|column| self.dialect.same_name(&column.name, name)) {
                self.record(Event::Dropped, table, name, "");
            }
        }
    }

    /// Whether the app's functions change rows, so that the constraints can only be planned afterwards.
    fn plans_again(&self, diffs: &[TableDiff]) -> bool {
        let calls_the_app = !self.due_scripts().is_empty() || diffs.iter().any(|diff| !diff.targets.is_empty());
        calls_the_app && self.request.resumed.is_none()
    }

    fn missing_change_log(&self) -> Option<String> {
        let statements =
            self.create_change_log().into_iter().map(|sql| format!("\n    {};", sql.replace('\n', "\n    ")));
        let (table, sql) = (catalog::CHANGE_LOG_TABLE, statements.reduce(|all, next| all + &next)?);
        Some(format!("Live queries need the table \"{table}\", and autoMigrate is off. Create it:\n{sql}"))
    }

    /// Empty unless the app needs the change log and the database lacks it.
    fn create_change_log(&self) -> Vec<String> {
        let missing = self.layout.change_log.as_ref().filter(|_| !self.layout.has_change_log);
        missing.map(|table| self.dialect.change_log(table).create).unwrap_or_default()
    }

    /// `before` and `after` are statements that surround the scripts.
    fn history_and_scripts(&self, before: Vec<String>, after: Vec<String>) -> Vec<Action> {
        let recorded =
            self.new_scripts().into_iter().map(|script| self.history.record(Event::Script, "", &script.name, ""));
        let records: Vec<String> = self.records.iter().cloned().chain(recorded).collect();
        let table =
            (!records.is_empty() && !self.layout.has_history).then(|| history::create_table(&self.history.table));
        let scripts = self.due_scripts().into_iter().map(|script| Action::Script(script.name.clone()));
        let start = table.into_iter().chain(self.create_change_log()).chain(records).chain(before).map(Action::Sql);
        start.chain(scripts).chain(after.into_iter().map(Action::Sql)).collect()
    }

    fn drop_columns(&self, diff: &TableDiff) -> Vec<Action> {
        let mut statements = Vec::from_iter(
            (!diff.dropped.is_empty() && !self.layout.has_history).then(|| history::create_table(&self.history.table)),
        );
        for column in &diff.dropped {
            statements.push(format!("ALTER TABLE {} DROP COLUMN {}", diff.name(), quote(&column.name)));
            statements.push(self.history.record(Event::Dropped, &diff.table.name, &column.name, ""));
        }
        statements.into_iter().map(Action::Sql).collect()
    }
}
