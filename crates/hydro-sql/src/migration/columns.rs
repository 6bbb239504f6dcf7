//! Compares each field with its column.

use hydro_core::model::{FieldKind, JsonType};

use super::advice;
use super::ddl::literal;
use super::diff::{Addition, Fill, Requirement, TableDiff, Target};
use super::history::Event;
use super::planner::{Planner, hints_of};
use crate::catalog;
use crate::column::{Column, IN_SAFE_RANGE};
use crate::dialect::quote;
use crate::layout::{STAMPS, Table};
use crate::storage::Storage;

impl<'a> Planner<'a> {
    pub fn compare_columns(&mut self, diff: &mut TableDiff<'a>) {
        let table = diff.table;
        for column in table.columns.values().chain(&table.extra) {
            if let Some(reason) = self.why_outdated(table, column) {
                self.stop(table, &reason);
            } else if let Some(stored) = diff.stored_column(column) {
                self.keep(diff, column, stored);
            } else {
                self.add(diff, column);
            }
        }
        // A `fill` function sees what the hints above it have made.
        diff.targets.sort_by_key(|target| table.hints.fields.get_index_of(&target.column.field_name));
    }

    /// Why this version of the app can't use the field's column, if a later version has changed it.
    pub fn why_outdated(&self, table: &'a Table, column: &Column) -> Option<String> {
        let name = &column.name;
        let is_lost = |from: &JsonType| {
            self.history.has(Event::Converted(*from), table, name)
                && !hints_of(table, column).convert.contains(from)
                && (*column.kind() != FieldKind::Json || matches!(from, JsonType::Array | JsonType::Object))
                && column.found.as_ref().is_some_and(|found| self.due_conversions(table, column, found).is_empty())
                && !column.storage.suits(column.kind(), self.dialect)
        };
        let change = if let Some(new_name) = self.history.detail(Event::Renamed, table, name) {
            format!("renamed the column \"{name}\" to \"{new_name}\"")
        } else if self.history.has(Event::Dropped, table, name) {
            format!("dropped the column \"{name}\"")
        } else if column.json_types().iter().any(is_lost) {
            format!("converted the column \"{name}\" to another type")
        } else {
            return None;
        };
        let field = &column.field_name;
        Some(format!(
            "a migration has {change}, so this looks like an older version of the app. Run the newer one. \
             If \"{field}\" is a new field, give it another column with `columns: {{ {field}: '{name}_2' }}`."
        ))
    }

    fn add(&mut self, diff: &mut TableDiff<'a>, column: &'a Column) {
        let (table, field) = (diff.table, &column.field_name);
        let fill = self.fill_for(table, column);
        let is_required = !column.clearable;
        let some_row = if is_required || fill.is_some() { self.ask(diff.select_key("1 = 1")) } else { None };
        if !hints_of(table, column).fill && self.is_loose_key(diff, field) {
            return self.stop(table, &advice::loose_key(column));
        }
        let mut addition = Addition { column, value: None, not_null: false, has_reference: false };
        let mut text = format!("add \"{field}\"");
        match &fill {
            Some(Fill::Constant(value)) => {
                (addition.value, addition.not_null) = (Some(value.clone()), is_required);
            }
            _ if some_row.is_none() => addition.not_null = is_required,
            Some(Fill::Function) => {
                diff.targets.push(Target::filled(column));
                text += " and fill it";
            }
            None if self.due_scripts().is_empty() => {
                let twin = self.twin(diff, column);
                self.stop(table, &advice::new_required(column, twin));
            }
            None => {}
        }
        if is_required && !matches!(fill, Some(Fill::Constant(_))) {
            // The inserts of older instances lack it.
            self.note_breaking(table, text);
        } else {
            self.note(table, text);
        }
        if is_required && !addition.not_null {
            diff.required.push(Requirement { column, fill });
        }
        if !hints_of(table, column).fill && (!is_required || addition.value.is_some()) {
            self.warn_of_rename(diff, column);
        }
        diff.added.push(addition);
    }

    fn keep(&mut self, diff: &mut TableDiff<'a>, column: &'a Column, stored: &'a catalog::Column) {
        let (table, field) = (diff.table, &column.field_name);
        if column.found.is_none() {
            self.note_breaking(table, format!("rename \"{}\" to \"{}\"", stored.name, column.name));
        }
        self.take_back(diff, column, stored);

        let sources = self.sources(table, column);
        let earlier = sources[1..].iter().map(|source| (*source, self.due_conversions(table, column, source)));
        let mut target = Target { earlier: earlier.collect(), fills: false, ..Target::filled(column) };
        for (source, _) in &target.earlier {
            self.note_breaking(table, format!("copy \"{}\" into \"{field}\" where that has no value", source.name));
        }
        self.compare_types(diff, &mut target, stored);

        let is_stamped = STAMPS.contains(&field.as_str()) && !column.field.nullable;
        if column.clearable && stored.not_null && !is_stamped {
            diff.relaxed.push(stored);
            self.note(table, format!("make \"{field}\" optional"));
        }
        let becomes_required = !column.clearable && !stored.not_null;
        let fill = self.fill_for(table, column).filter(|_| becomes_required || self.is_fill_due(table, column));
        if target.is_rewritten || !target.earlier.is_empty() {
            target.fills = fill.is_some() && hints_of(table, column).fill;
            diff.targets.push(target);
        } else if !stored.not_null && (becomes_required || fill.is_some()) {
            self.fill_gaps(diff, column, fill.clone());
        }
        if becomes_required {
            diff.required.push(Requirement { column, fill });
            self.note_optional(table, format!("make \"{field}\" required"), true);
        }
    }

    fn compare_types(&mut self, diff: &mut TableDiff<'a>, target: &mut Target<'a>, stored: &'a catalog::Column) {
        let (table, column) = (diff.table, target.column);
        let (field, held) = (&column.field_name, Column::as_stored(self.dialect, stored));
        let suits = held.storage.suits(column.kind(), self.dialect);
        // Where a `from` hint comes late, the field's own column already holds values of the new form.
        if !suits || target.earlier.is_empty() || column.found.is_none() {
            target.converts = self.due_conversions(table, column, stored);
        }
        if suits && target.converts.is_empty() {
            return;
        }
        let has_run = |from: &JsonType| self.history.other_table(Event::Converted(*from), &stored.name, self.layout);
        if let Some(old) = target.converts.iter().find_map(has_run).filter(|_| suits && !self.history.mentions(table)) {
            let sql = self.history.rename_table(old, &table.name);
            return self.stop(table, &advice::renamed_table(column, old, &sql, &self.history.forget_table(old)));
        }
        if table.key.contains(field) {
            return self.stop(table, &advice::key_type(column, stored));
        }
        if target.converts.is_empty() {
            let name = held.bare("");
            let is_widened = held.storage == Storage::Integer && *column.kind() == FieldKind::Number;
            let too_large = format!("{name} NOT {IN_SAFE_RANGE}");
            if is_widened && self.ask(diff.select_key(&too_large)).is_none() {
                diff.widened.push(column);
                return self.note_breaking(table, format!("let \"{field}\" hold fractions"));
            }
            let may_fit = held.json_types().iter().any(|held| column.json_types().contains(held));
            if let Some(row) = (!may_fit).then(|| self.ask(diff.select_key(&format!("{name} IS NOT NULL")))).flatten() {
                let is_spent = hints_of(table, column).convert.contains(&held.json_types()[0]);
                return self.stop(table, &advice::other_type(column, &held, row, is_spent));
            }
        }
        target.is_rewritten = true;
        let verb = if target.converts.is_empty() { "change the type of" } else { "convert" };
        self.note_breaking(table, format!("{verb} \"{field}\""));
    }

    /// Plans a value for the rows that lack one, or stops if a required field can't get any.
    fn fill_gaps(&mut self, diff: &mut TableDiff<'a>, column: &'a Column, fill: Option<Fill>) {
        let lacking = diff.select_key(&format!("{} IS NULL", quote(diff.stored_name(column))));
        let Some(row) = self.ask(lacking) else { return };
        match fill {
            Some(Fill::Constant(value)) => diff.constants.push((column, value)),
            Some(Fill::Function) => diff.targets.push(Target::filled(column)),
            None if self.due_scripts().is_empty() => return self.stop(diff.table, &advice::now_required(column, row)),
            None => return,
        }
        self.note(diff.table, format!("fill \"{}\"", column.field_name));
    }

    fn is_fill_due(&self, table: &Table, column: &Column) -> bool {
        hints_of(table, column).fill && !self.is_spent(Event::Filled, table, column)
    }

    /// The field's `fill` hint, or else its constant default.
    fn fill_for(&self, table: &Table, column: &Column) -> Option<Fill> {
        if !hints_of(table, column).fill {
            return literal(column, column.field.default.as_ref()?).map(Fill::Constant);
        }
        let mut constants = self.request.constants.iter();
        match constants.find(|constant| constant.resource == table.resource_id && constant.field == column.field_name) {
            Some(constant) => literal(column, &constant.value).map(Fill::Constant),
            None => Some(Fill::Function),
        }
    }
}

impl<'a> Target<'a> {
    pub fn filled(column: &'a Column) -> Self {
        Self { column, is_rewritten: false, converts: Vec::new(), earlier: Vec::new(), fills: true }
    }
}
