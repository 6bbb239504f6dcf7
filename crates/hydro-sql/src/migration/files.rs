//! What a database remembers of uploaded files: the prefix of their keys, and the columns that refer to them.

use super::history::Event;
use super::plan::FileStatements;
use super::planner::Planner;
use crate::dialect::quote;
use crate::layout::Table;
use crate::table_name::TableName;

impl<'a> Planner<'a> {
    /// Each file's table and column.
    fn file_columns(&self) -> Vec<(&'a Table, &'a str)> {
        let columns =
            |table: &'a Table| table.files.iter().map(move |field| (table, table.columns[field].name.as_str()));
        self.layout.tables.iter().flatten().flat_map(columns).collect()
    }

    /// A table with files, if the database has no prefix for their keys yet.
    fn table_without_prefix(&self) -> Option<&'a Table> {
        let (table, _) = self.file_columns().into_iter().next()?;
        (!self.history.has_named(Event::FilePrefix, "")).then_some(table)
    }

    pub fn record_files(&mut self) {
        if let Some(table) = self.table_without_prefix() {
            self.note(table, "choose a prefix for the keys of files".to_owned());
            self.records.push(self.history.record_computed(Event::FilePrefix, "", "", self.dialect.random_hex()));
        }
        for (table, column) in self.file_columns() {
            self.record(Event::File, table, column, "");
        }
    }

    /// Values of an earlier field would be hidden as no files, and then overwritten by uploads.
    pub fn check_new_files(&mut self, table: &'a Table) {
        for field in &table.files {
            let column = &table.columns[field];
            let is_new = !self.history.has(Event::File, table, &column.name);
            let Some(stored) = self.sources(table, column).into_iter().next().filter(|_| is_new) else { continue };
            let (name, place) = (quote(&stored.name), table.place.sql());
            let other = format!(r#"SELECT 1 FROM {place} WHERE CAST({name} AS text) NOT LIKE '%"key"%' LIMIT 1"#);
            if self.ask(other).is_some() {
                let reason = format!(
                    "\"{field}\" is a file, and the column \"{}\" holds other values. \
                     Give the file a column of its own with `columns: {{ {field}: '{field}_file' }}`.",
                    stored.name
                );
                self.stop(table, &reason);
            }
        }
    }

    pub fn verify_files(&mut self) {
        if let Some(table) = self.table_without_prefix() {
            self.stop(table, "it has files, and the database has no prefix for their keys yet.");
        }
    }

    /// A column whose field or resource was removed may be taken back, so its files still count as referred to.
    pub fn file_statements(&mut self) -> Option<FileStatements> {
        let declared = self.file_columns();
        if declared.is_empty() {
            return None;
        }
        let mut references: Vec<String> = declared.iter().map(|(table, column)| values(&table.place, column)).collect();
        for (table, column) in self.history.columns_with(Event::File) {
            let statement = self.place_of(table, column).map(|place| values(&place, column));
            references.extend(statement.filter(|statement| !references.contains(statement)));
        }
        Some(FileStatements { prefix: self.history.select_detail(Event::FilePrefix), references })
    }

    /// Where a table is, if it still exists and has the column.
    fn place_of(&mut self, name: &str, column: &str) -> Option<TableName> {
        if let Some(table) = self.layout.tables.iter().flatten().find(|table| table.name == name) {
            return self.find(table, column).map(|_| table.place.clone());
        }
        let place = TableName::declared(name, self.layout.history.schema.as_deref(), self.dialect);
        let tables = self.dialect.table_names_sql(place.schema.as_deref());
        let wanted = self.dialect.literal(&place.name);
        self.ask(format!("SELECT 1 FROM ({tables}) AS _table WHERE _table.name = {wanted}")).map(|_| place)
    }
}

fn values(table: &TableName, column: &str) -> String {
    let column = format!("_table.{}", quote(column));
    format!("SELECT CAST({column} AS text) FROM {} AS _table WHERE {column} IS NOT NULL", table.sql())
}
