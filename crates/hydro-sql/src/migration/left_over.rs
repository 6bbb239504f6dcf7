//! The columns that no field uses, and the values that they may be hiding.

use super::diff::TableDiff;
use super::history::Event;
use super::planner::Planner;
use crate::catalog;
use crate::column::Column;
use crate::dialect::quote;

impl<'a> Planner<'a> {
    pub fn compare_left_over(&mut self, diff: &mut TableDiff<'a>) {
        let table = diff.table;
        for column in diff.left_over() {
            let name = &column.name;
            if self.is_drop_due(diff, name) {
                diff.dropped.push(column);
                self.note_breaking(table, format!("drop \"{name}\""));
            } else if self.looks_like_own_table(diff) && !self.is_named_by_hint(diff, name) {
                self.record(Event::Left, table, name, "");
            }
            // Scripts run before a column is dropped, and their inserts lack it too.
            let is_in_the_way = !self.is_drop_due(diff, name) || !self.due_scripts().is_empty();
            if column.not_null && !column.defaulted && is_in_the_way {
                diff.relaxed.push(column);
                if !self.is_drop_due(diff, name) {
                    self.note(table, format!("keep the unused column \"{name}\", and make it optional"));
                }
            }
        }
    }

    /// Warns if a field uses a column again that was left with values in it.
    pub fn take_back(&mut self, diff: &TableDiff<'a>, column: &Column, stored: &catalog::Column) {
        let (table, name, field) = (diff.table, &stored.name, &column.field_name);
        if !self.history.has(Event::Left, table, name) {
            return;
        }
        self.records.push(self.history.forget(Event::Left, &table.name, name));
        if column.found.is_some() && self.has_values(diff, stored) {
            let warning = format!(
                "\"{field}\" takes back a column that still holds the values of a removed field. \
                 To start it empty, give it another column with `columns: {{ {field}: '{name}_2' }}`."
            );
            self.warn(table, &warning);
        }
    }

    /// Warns if the values that a new field was meant to have seem to be elsewhere in the table.
    pub fn warn_of_rename(&mut self, diff: &TableDiff<'a>, column: &Column) {
        let field = &column.field_name;
        if let Some(old) = self.twin(diff, column) {
            let warning = format!(
                "\"{old}\" is gone and \"{field}\" is new, which looks like a rename. If it is one, bring the values \
                 over with `migrate: {{ {field}: {{ from: '{old}' }} }}`. Until then they stay in their column."
            );
            self.warn(diff.table, &warning);
        }
    }

    /// Whether some row holds this name as a key that a loose schema didn't name.
    pub fn is_loose_key(&mut self, diff: &TableDiff, name: &str) -> bool {
        let extra = diff.table.extra.as_ref().filter(|extra| extra.found.is_some());
        let has_key = extra.map(|extra| diff.select_key(&self.dialect.json_has_key(&extra.bare(""), name)));
        has_key.and_then(|sql| self.ask(sql)).is_some()
    }

    /// The newest unused column that has values, and a type that suits a new field.
    pub fn twin(&mut self, diff: &TableDiff<'a>, column: &Column) -> Option<&'a str> {
        let mut unused = diff.left_over().into_iter().rev();
        let twin = unused.find(|other| {
            self.dialect.storage_of(&other.type_name).suits(column.kind(), self.dialect)
                && !other.generated
                && !self.is_named_by_hint(diff, &other.name)
                && !self.history.has(Event::Renamed, diff.table, &other.name)
                && self.has_values(diff, other)
        });
        twin.map(|twin| twin.name.as_str())
    }

    fn has_values(&mut self, diff: &TableDiff, column: &catalog::Column) -> bool {
        self.ask(diff.select_key(&format!("{} IS NOT NULL", quote(&column.name)))).is_some()
    }

    fn is_drop_due(&self, diff: &TableDiff, name: &str) -> bool {
        diff.table.hints.drop.iter().any(|other| self.dialect.same_name(other, name))
            && !self.history.has(Event::Dropped, diff.table, name)
    }

    fn is_named_by_hint(&self, diff: &TableDiff, name: &str) -> bool {
        let hints = &diff.table.hints;
        let mut names = hints.fields.values().flat_map(|field| &field.from).chain(&hints.drop);
        names.any(|other| self.dialect.same_name(other, name))
    }

    /// In a table that another program made, a column without a field was never one of the app's.
    fn looks_like_own_table(&self, diff: &TableDiff) -> bool {
        diff.found.columns.iter().all(|column| Column::as_stored(self.dialect, column).has_a_type_of_hydro())
    }
}
