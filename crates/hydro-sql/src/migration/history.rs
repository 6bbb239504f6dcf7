//! What a database remembers of its migrations: the hints that are spent, and the scripts that have run.

use hydro_core::model::JsonType;

use crate::dialect::SqlDialect;
use crate::layout::{Layout, Table};

/// The names are stored, so none may change.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Event {
    /// The column is a field's earlier name. The detail is that field's column.
    Renamed,
    Dropped,
    Filled,
    Converted(JsonType),
    /// No field uses the column any more.
    Left,
    Script,
    /// The seed is due.
    Seed,
    /// The detail is the prefix of the keys of this database's files.
    FilePrefix,
    /// The column holds files.
    File,
}

impl Event {
    fn name(self) -> String {
        match self {
            Self::Renamed => "from",
            Self::Dropped => "drop",
            Self::Filled => "fill",
            Self::Converted(from) => return format!("convert {}", from.name()),
            Self::Left => "left",
            Self::Script => "script",
            Self::Seed => "seed",
            Self::FilePrefix => "file prefix",
            Self::File => "file",
        }
        .to_owned()
    }
}

pub struct History<'a> {
    pub dialect: &'static dyn SqlDialect,
    /// The history's table, as SQL.
    pub table: String,
    /// The rows that [`select`] gave.
    pub rows: &'a [Vec<String>],
}

pub fn select(table: &str) -> String {
    format!(r#"SELECT "event", "table", "name", "detail" FROM {table}"#)
}

pub fn create_table(table: &str) -> String {
    format!(
        "CREATE TABLE IF NOT EXISTS {table} (\n  \"event\" text NOT NULL,\n  \"table\" text NOT NULL,\n  \"name\" text NOT NULL,\n  \
         \"detail\" text NOT NULL,\n  \"at\" text NOT NULL,\n  PRIMARY KEY (\"event\", \"table\", \"name\")\n)"
    )
}

impl<'a> History<'a> {
    /// The detail of an event on one of the table's columns. A table that is made anew has no past.
    pub fn detail(&self, event: Event, table: &Table, column: &str) -> Option<&str> {
        let (event, same) = (event.name(), |left: &str, right: &str| self.dialect.same_name(left, right));
        let row = self.rows.iter().find(|row| row[0] == event && same(&row[1], &table.name) && same(&row[2], column));
        row.filter(|_| table.found.is_some()).map(|row| row[3].as_str())
    }

    pub fn has(&self, event: Event, table: &Table, column: &str) -> bool {
        self.detail(event, table, column).is_some()
    }

    /// For an event that concerns no table.
    pub fn has_named(&self, event: Event, name: &str) -> bool {
        self.rows.iter().any(|row| row[0] == event.name() && row[2] == name)
    }

    /// A table that no resource uses, on which this happened to a column of this name.
    pub fn other_table(&self, event: Event, column: &str, layout: &Layout) -> Option<&'a str> {
        let is_used = |name: &String| layout.tables.iter().flatten().any(|table| table.name == *name);
        let row = self.rows.iter().find(|row| row[0] == event.name() && row[2] == column && !is_used(&row[1]));
        row.map(|row| row[1].as_str())
    }

    /// The table and the column of each such event.
    pub fn columns_with(&self, event: Event) -> Vec<(&'a str, &'a str)> {
        self.rows.iter().filter(|row| row[0] == event.name()).map(|row| (row[1].as_str(), row[2].as_str())).collect()
    }

    pub fn select_detail(&self, event: Event) -> String {
        format!(r#"SELECT "detail" FROM {} WHERE "event" = {}"#, self.table, self.dialect.literal(&event.name()))
    }

    pub fn rename_table(&self, from: &str, to: &str) -> String {
        let [from, to] = [from, to].map(|name| self.dialect.literal(name));
        format!(r#"UPDATE {} SET "table" = {to} WHERE "table" = {from}"#, self.table)
    }

    pub fn mentions(&self, table: &Table) -> bool {
        self.rows.iter().any(|row| row[1] == table.name)
    }

    pub fn record(&self, event: Event, table: &str, name: &str, detail: &str) -> String {
        self.record_computed(event, table, name, &self.dialect.literal(detail))
    }

    /// `detail` is an SQL expression.
    pub fn record_computed(&self, event: Event, table: &str, name: &str, detail: &str) -> String {
        let values = [&event.name(), table, name].map(|text| self.dialect.literal(text)).join(", ");
        let table = &self.table;
        format!(
            "INSERT INTO {table} VALUES ({values}, {detail}, CAST(CURRENT_TIMESTAMP AS text)) ON CONFLICT DO NOTHING"
        )
    }

    pub fn forget(&self, event: Event, table: &str, name: &str) -> String {
        let [event, name] = [&event.name(), name].map(|text| self.dialect.literal(text));
        format!(r#"{} AND "event" = {event} AND "name" = {name}"#, self.forget_table(table))
    }

    pub fn forget_table(&self, table: &str) -> String {
        format!(r#"DELETE FROM {} WHERE "table" = {}"#, self.table, self.dialect.literal(table))
    }
}
