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
            let other = format!("SELECT 1 FROM {place} WHERE NOT {} LIMIT 1", holds_file(&name));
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

    /// A column whose field or resource was removed may be taken back, so its files still count as referred to. So do
    /// those in a table that SQL has renamed or copied, which is found by the column's name.
    pub fn file_statements(&mut self) -> Option<FileStatements> {
        let declared = self.file_columns();
        if declared.is_empty() {
            return None;
        }
        let mut references: Vec<String> = declared.iter().map(|(table, column)| values(&table.place, column)).collect();
        for (table, column) in self.history.columns_with(Event::File) {
            for place in self.tables_with(column, table) {
                let statement = values(&place, column);
                if !references.contains(&statement) {
                    references.push(statement);
                }
            }
        }
        Some(FileStatements { prefix: self.history.select_detail(Event::FilePrefix), references })
    }

    /// The tables that have the column, in the schema of the table `known`.
    fn tables_with(&mut self, column: &str, known: &str) -> Vec<TableName> {
        let schema = match self.layout.tables.iter().flatten().find(|table| table.name == known) {
            Some(table) => table.place.schema.clone(),
            None => TableName::declared(known, self.layout.history.schema.as_deref(), self.dialect).schema,
        };
        let rows = self.ask_all(self.dialect.tables_with_column_sql(schema.as_deref(), column));
        rows.iter().map(|row| TableName { schema: schema.clone(), name: row[0].clone() }).collect()
    }
}

fn values(table: &TableName, column: &str) -> String {
    let column = format!("_table.{}", quote(column));
    format!("SELECT CAST({column} AS text) FROM {} AS _table WHERE {}", table.sql(), holds_file(&column))
}

/// Whether the column's JSON has a key of the form that hydro makes.
fn holds_file(column: &str) -> String {
    format!(r#"CAST({column} AS text) LIKE '%"key"%"{}.{}"%'"#, "_".repeat(16), "_".repeat(36))
}
