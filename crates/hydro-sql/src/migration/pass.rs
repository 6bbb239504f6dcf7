//! The statements of a pass over a table's rows.

use hydro_core::model::{FieldKind, JsonType, ResourceId};
use sea_query::{Expr, Query};

use super::ddl::literal;
use super::diff::{TableDiff, Target};
use super::plan::{PassSource, PassTarget, RowPass, Scan, ScanCell};
use crate::Outcome;
use crate::catalog;
use crate::column::{Column, IN_SAFE_RANGE};
use crate::dialect::{AnyQuery, quote};
use crate::layout::{Layout, Table};
use crate::meta::codec_of;

#[derive(Clone, Copy, PartialEq)]
pub enum When {
    /// Before anything has changed.
    Rehearsal,
    /// After the new columns have been added, and before any is renamed.
    Migration,
}

impl Layout {
    /// Reads every field of every row, as the app does.
    pub fn scan(&self, resource: ResourceId) -> Outcome<Scan> {
        let table = self.table(resource)?;
        let cells = table.columns.values().map(|column| (column.output(""), cell(table, column)));
        Ok(scan(table, &table.id().bare(""), cells.collect(), None))
    }
}

impl<'a> TableDiff<'a> {
    pub fn pass(&self, when: When) -> Option<RowPass> {
        (!self.targets.is_empty()).then(|| self.pass_with(&self.targets, &self.left_over(), when))
    }

    /// Fills a column, under its new name, in the rows that have been added since the migration's own pass.
    pub fn catch_up(&self, column: &'a Column) -> RowPass {
        let migrated: Vec<_> = self.table.columns.values().map(|column| (column, column.as_migrated())).collect();
        let mut diff = TableDiff::new(self.table, self.found);
        diff.stored = migrated
            .iter()
            .filter_map(|(column, migrated)| Some((column.field_name.as_str(), migrated.found.as_ref()?)))
            .collect();
        // The columns that are about to be renamed look unused to the new diff, so only this one's unused ones count.
        let unused = self.left_over();
        RowPass { is_catch_up: true, ..diff.pass_with(&[Target::filled(column)], &unused, When::Migration) }
    }

    fn pass_with(&self, targets: &[Target<'a>], unused: &[&catalog::Column], when: When) -> RowPass {
        let (table, dialect) = (self.table, self.table.id().dialect);
        let value = |column: &'a Column| match when {
            When::Rehearsal => self.value(column).unwrap_or_else(|| column.typed("NULL")),
            When::Migration => quote(self.stored_name(column)),
        };
        // Only a `fill` function needs the whole row.
        let reads_all = targets.iter().any(|target| target.fills);
        let is_earlier =
            |name: &str| targets.iter().flat_map(|target| &target.earlier).any(|(other, _)| other.name == name);

        let mut cells = Vec::new();
        for stored in unused.iter().filter(|stored| reads_all || is_earlier(&stored.name)) {
            let column = Column::as_stored(dialect, stored);
            cells.push((exact_output(&column, column.bare("")), cell(table, &column)));
        }
        let first_field = cells.len();
        for column in table.columns.values().chain(&table.extra) {
            let target = targets.iter().find(|target| target.column.name == column.name);
            let read_as = match self.stored_column(column) {
                Some(stored) if target.is_some_and(|target| target.is_rewritten) => Column::as_stored(dialect, stored),
                _ => self.served(column),
            };
            if reads_all || target.is_some() {
                let cell = ScanCell { codec: codec_of(&read_as), ..cell(table, column) };
                cells.push((exact_output(&read_as, value(column)), cell));
            }
        }

        let source = |name: &str, start: usize, converts: &Vec<JsonType>| PassSource {
            cell: start + cells[start..].iter().position(|(_, cell)| cell.name == name).unwrap_or_default(),
            converts: converts.clone(),
        };
        let describe = |target: &Target<'a>| PassTarget {
            field: target.column.field_name.clone(),
            codec: codec_of(&self.destination(target)),
            is_required: !target.column.clearable,
            own: source(&target.column.field_name, first_field, &target.converts),
            is_rewritten: target.is_rewritten,
            earlier: target.earlier.iter().map(|(column, converts)| source(&column.name, 0, converts)).collect(),
            default: target.column.field.default.clone(),
            fills: target.fills,
        };
        let described = targets.iter().map(describe).collect();

        let mut wanted = Vec::new();
        for target in targets {
            wanted.extend(target.is_rewritten.then(|| format!("{} IS NOT NULL", value(target.column))));
            wanted.extend(target.fills.then(|| format!("{} IS NULL", value(target.column))));
            wanted.extend(target.earlier.iter().map(|(column, _)| format!("{} IS NOT NULL", quote(&column.name))));
        }
        RowPass {
            scan: scan(table, &quote(self.stored_name(table.id())), cells, Some(wanted.join(" OR "))),
            targets: described,
            update: (when == When::Migration).then(|| self.update(targets)),
            updates_rows_as_json: dialect.features().inserts_rows_as_json,
            is_catch_up: false,
        }
    }

    /// The field in the column that it has while the rows are worked on.
    fn served(&self, column: &Column) -> Column {
        self.stored_column(column).map_or_else(|| column.as_new(&column.name), |stored| column.served_by(stored))
    }

    fn destination(&self, target: &Target) -> Column {
        match self.rewritten().find(|(column, _)| column.name == target.column.name) {
            Some((column, collector)) => column.as_new(&collector),
            None => self.served(target.column),
        }
    }

    fn update(&self, targets: &[Target]) -> String {
        let dialect = self.table.id().dialect;
        let takes_json = dialect.features().inserts_rows_as_json;
        let given = |at: usize, column: &Column| {
            if !takes_json {
                return dialect.placeholder(at + 1);
            }
            let value = dialect.input(column, Expr::cust(format!("(_hydro_given ->> {at})")));
            dialect.build(AnyQuery::Select(Query::select().expr(value))).sql["SELECT ".len()..].to_owned()
        };
        // A running instance may have written a value since the row was read, and that one stays.
        let assignment = |(at, target): (usize, &Target)| {
            let destination = self.destination(target);
            let (name, new) = (destination.bare(""), given(at, &destination));
            let default = target.column.field.default.as_ref().and_then(|value| literal(target.column, value));
            if target.is_rewritten {
                format!("{name} = {new}")
            } else if default.is_some() && !target.earlier.is_empty() {
                format!("{name} = coalesce({new}, {name})")
            } else {
                format!("{name} = coalesce({name}, {new})")
            }
        };
        let assignments: Vec<String> = targets.iter().enumerate().map(assignment).collect();
        let id = self.served(self.table.id());
        let rows = if takes_json { " FROM jsonb_array_elements($1::jsonb) AS _hydro_rows (_hydro_given)" } else { "" };
        let key = given(targets.len(), &id);
        format!("UPDATE {} SET {}{rows} WHERE {} = {key}", self.name(), assignments.join(", "), id.bare(""))
    }
}

/// A SQLite library rounds or refuses an integer beyond 2^53, so such a value is read as text, as PostgreSQL's are.
fn exact_output(column: &Column, sql: String) -> String {
    if *column.kind() != FieldKind::Integer || column.dialect.features().alters_columns {
        return column.dialect.output(column, sql);
    }
    format!("iif({sql} {IN_SAFE_RANGE}, {sql}, CAST({sql} AS TEXT))")
}

fn cell(table: &Table, column: &Column) -> ScanCell {
    ScanCell {
        name: column.field_name.clone(),
        codec: codec_of(column),
        omits_null: !column.field.nullable,
        is_extra: table.extra.as_ref().is_some_and(|extra| extra.name == column.name),
    }
}

fn scan(table: &Table, key: &str, cells: Vec<(String, ScanCell)>, condition: Option<String>) -> Scan {
    let dialect = table.id().dialect;
    let (outputs, cells): (Vec<String>, Vec<ScanCell>) = cells.into_iter().unzip();
    let rows = format!("SELECT {key}, {} FROM {} WHERE", outputs.join(", "), table.place.sql());
    let condition = condition.map_or("1 = 1".to_owned(), |condition| format!("({condition})"));
    let limit = |number| format!("ORDER BY 1 LIMIT CAST({} AS integer)", dialect.placeholder(number));
    Scan {
        resource: table.resource_id,
        first: format!("{rows} {condition} {}", limit(1)),
        next: format!("{rows} {key} > {} AND {condition} {}", dialect.placeholder(1), limit(2)),
        cells,
    }
}
