//! What every part of the planning shares: the request, the history, and what has been found so far.

use hydro_core::model::{FieldHints, JsonType};

use super::history::{self, Event, History};
use super::plan::{Change, Migration, MigrationRequest, Script};
use crate::catalog;
use crate::column::Column;
use crate::dialect::SqlDialect;
use crate::layout::{Layout, Table};

static NO_HINTS: FieldHints = FieldHints { from: Vec::new(), fill: false, convert: Vec::new() };

pub struct Planner<'a> {
    pub layout: &'a Layout,
    pub dialect: &'static dyn SqlDialect,
    pub request: &'a MigrationRequest,
    pub history: History<'a>,
    pub migration: Migration,
    /// The statements that bring the history up to date, apart from those for scripts and dropped columns.
    pub records: Vec<String>,
    /// Something is planned that the app can't run without.
    pub is_needed: bool,
}

impl<'a> Planner<'a> {
    pub fn new(layout: &'a Layout, request: &'a MigrationRequest) -> Self {
        let is_new = layout.tables.iter().flatten().all(|table| table.found.is_none());
        let mut planner = Self {
            layout,
            dialect: layout.dialect,
            request,
            history: History { dialect: layout.dialect, table: layout.history.sql(), rows: &[] },
            migration: Migration { is_new, ..Migration::default() },
            records: Vec::new(),
            is_needed: false,
        };
        if layout.has_history {
            planner.history.rows = planner.ask_all(history::select(&planner.history.table));
        }
        planner
    }

    /// The rows of a statement. There are none until the runtime has answered it.
    pub fn ask_all(&mut self, sql: String) -> &'a [Vec<String>] {
        let answer = self.request.answers.get(&sql);
        if answer.is_none() && !self.migration.questions.contains(&sql) {
            self.migration.questions.push(sql);
        }
        answer.map_or(&[], Vec::as_slice)
    }

    /// The first cell that a statement gives.
    pub fn ask(&mut self, sql: String) -> Option<&'a str> {
        self.ask_all(sql).first().map(|row| row[0].as_str())
    }

    pub fn stop(&mut self, table: &Table, reason: &str) {
        self.migration.obstacles.push(format!("{} (table \"{}\"): {reason}", table.resource, table.name));
    }

    pub fn warn(&mut self, table: &Table, warning: &str) {
        self.migration.warnings.push(format!("{}: {warning}", table.resource));
    }

    pub fn note(&mut self, table: &Table, text: String) {
        self.is_needed = true;
        self.note_optional(table, text, false);
    }

    pub fn note_breaking(&mut self, table: &Table, text: String) {
        self.is_needed = true;
        self.note_optional(table, text, true);
    }

    pub fn note_optional(&mut self, table: &Table, text: String, breaking: bool) {
        self.migration.changes.push(Change { subject: table.resource.clone(), text, breaking });
    }

    /// Records an event unless the history has it.
    pub fn record(&mut self, event: Event, table: &Table, column: &str, detail: &str) {
        if !self.history.has(event, table, column) {
            self.is_needed |= event != Event::Left;
            self.records.push(self.history.record(event, &table.name, column, detail));
        }
    }

    /// The scripts that this database hasn't had, in the order of their names.
    pub fn new_scripts(&self) -> Vec<&'a Script> {
        let is_new = |script: &&Script| !self.history.has_named(Event::Script, &script.name);
        let mut scripts: Vec<&Script> = self.request.scripts.iter().filter(is_new).collect();
        scripts.sort_by(|left, right| left.name.cmp(&right.name));
        scripts
    }

    /// Those of the new scripts that run, and aren't only recorded.
    pub fn due_scripts(&self) -> Vec<&'a Script> {
        self.new_scripts().into_iter().filter(|script| !(script.existing_only && self.migration.is_new)).collect()
    }

    pub fn find(&self, table: &'a Table, name: &str) -> Option<&'a catalog::Column> {
        table.found.as_ref()?.columns.iter().find(|column| self.dialect.same_name(&column.name, name))
    }

    /// The columns that hold a field's values now: its own, and then those of unspent `from` hints, the newest first.
    pub fn sources(&self, table: &'a Table, column: &Column) -> Vec<&'a catalog::Column> {
        let is_earlier = |other: &&catalog::Column| {
            hints_of(table, column).from.iter().any(|name| self.dialect.same_name(name, &other.name))
                && !self.history.has(Event::Renamed, table, &other.name)
        };
        let earlier = table.found.iter().flat_map(|found| &found.columns).rev().filter(is_earlier);
        self.find(table, &column.name).into_iter().chain(earlier).collect()
    }

    /// Whether a hint has acted on a field, under its present name or an earlier one.
    pub fn is_spent(&self, event: Event, table: &Table, column: &Column) -> bool {
        let mut names = [&column.name].into_iter().chain(&hints_of(table, column).from);
        names.any(|name| self.history.has(event, table, name))
    }

    /// The types that the field's `convert` hint has yet to act on, if `source` holds any of them.
    pub fn due_conversions(&self, table: &Table, column: &Column, source: &catalog::Column) -> Vec<JsonType> {
        let held = Column::as_stored(self.dialect, source).json_types();
        let is_own = self.dialect.same_name(&source.name, &column.name);
        let is_due = |from: &JsonType| {
            let event = Event::Converted(*from);
            let is_spent =
                if is_own { self.is_spent(event, table, column) } else { self.history.has(event, table, &source.name) };
            held.contains(from) && !is_spent
        };
        hints_of(table, column).convert.iter().copied().filter(is_due).collect()
    }
}

pub fn hints_of<'a>(table: &'a Table, column: &Column) -> &'a FieldHints {
    table.hints.fields.get(&column.field_name).unwrap_or(&NO_HINTS)
}

impl Column {
    /// The types that its values may have.
    pub fn json_types(&self) -> &'static [JsonType] {
        use hydro_core::model::FieldKind as Kind;
        match self.kind() {
            Kind::Text | Kind::Day | Kind::DateTime | Kind::Date => &[JsonType::String],
            Kind::Integer | Kind::BigInt | Kind::Number => &[JsonType::Number],
            Kind::Boolean => &[JsonType::Boolean],
            Kind::List(_) => &[JsonType::Array],
            Kind::Json => &JsonType::ALL,
        }
    }
}
