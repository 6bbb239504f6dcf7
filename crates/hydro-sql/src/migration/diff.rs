//! What must change in one table that exists.

use hydro_core::model::JsonType;
use indexmap::IndexMap;

use crate::catalog;
use crate::column::Column;
use crate::dialect::quote;
use crate::layout::{Index, Table};

pub struct TableDiff<'a> {
    pub table: &'a Table,
    pub found: &'a catalog::Table,
    /// The column that holds each field's values before the migration. A new field has none.
    pub stored: IndexMap<&'a str, &'a catalog::Column>,

    pub added: Vec<Addition<'a>>,
    /// Fields whose rows without a value get this SQL literal.
    pub constants: Vec<(&'a Column, String)>,
    pub targets: Vec<Target<'a>>,
    /// Whole numbers that become any number, which the database can do by itself.
    pub widened: Vec<&'a Column>,
    pub relaxed: Vec<&'a catalog::Column>,

    pub required: Vec<Requirement<'a>>,
    pub dropped_keys: Vec<&'a catalog::ForeignKey>,
    pub added_keys: Vec<&'a Column>,
    pub unvalidated_keys: Vec<&'a catalog::ForeignKey>,
    /// Indexes that are in the way of a change to their columns, each with the one that takes its place.
    pub replaced_indexes: Vec<(&'a catalog::Index, Option<&'a Index>)>,
    /// Indexes whose names change with those of their columns.
    pub renamed_indexes: Vec<(&'a catalog::Index, &'a Index)>,
    pub added_indexes: Vec<&'a Index>,
    pub dropped_indexes: Vec<&'a catalog::Index>,
    /// Unique indexes that go once their successors exist, so that no duplicate can get in between the two.
    pub superseded_indexes: Vec<&'a catalog::Index>,
    pub dropped: Vec<&'a catalog::Column>,
}

pub struct Addition<'a> {
    pub column: &'a Column,
    /// What the rows that exist get, as SQL.
    pub value: Option<String>,
    pub not_null: bool,
    /// The column is added with its foreign key.
    pub has_reference: bool,
}

/// A field that gets values from a pass over the rows.
pub struct Target<'a> {
    pub column: &'a Column,
    /// Its values go into a new column of the field's type, which then takes the place of the old one.
    pub is_rewritten: bool,
    pub converts: Vec<JsonType>,
    pub earlier: Vec<(&'a catalog::Column, Vec<JsonType>)>,
    pub fills: bool,
}

/// A column that becomes `NOT NULL`.
pub struct Requirement<'a> {
    pub column: &'a Column,
    pub fill: Option<Fill>,
}

/// Where a row without a value gets one.
#[derive(Clone)]
pub enum Fill {
    /// As SQL.
    Constant(String),
    Function,
}

impl<'a> TableDiff<'a> {
    pub fn new(table: &'a Table, found: &'a catalog::Table) -> Self {
        Self {
            table,
            found,
            stored: IndexMap::new(),
            added: Vec::new(),
            constants: Vec::new(),
            targets: Vec::new(),
            widened: Vec::new(),
            relaxed: Vec::new(),
            required: Vec::new(),
            dropped_keys: Vec::new(),
            added_keys: Vec::new(),
            unvalidated_keys: Vec::new(),
            replaced_indexes: Vec::new(),
            renamed_indexes: Vec::new(),
            added_indexes: Vec::new(),
            dropped_indexes: Vec::new(),
            superseded_indexes: Vec::new(),
            dropped: Vec::new(),
        }
    }

    /// The table's name, as SQL.
    pub fn name(&self) -> String {
        self.table.place.sql()
    }

    pub fn stored_column(&self, column: &Column) -> Option<&'a catalog::Column> {
        self.stored.get(column.field_name.as_str()).copied()
    }

    /// The name of a field's column until the renames, which come after all work on the rows.
    pub fn stored_name(&self, column: &'a Column) -> &'a str {
        self.stored_column(column).map_or(&column.name, |stored| &stored.name)
    }

    /// The fields whose columns get another name, each with the old one.
    pub fn renamed(&self) -> impl Iterator<Item = (&'a str, &'a Column)> {
        let unnamed = self.table.columns.values().filter(|column| column.found.is_none());
        unnamed.filter_map(|column| Some((self.stored_column(column)?.name.as_str(), column)))
    }

    /// The fields that are rewritten, each with the column that collects its new values.
    pub fn rewritten(&self) -> impl Iterator<Item = (&'a Column, String)> {
        let rewritten = self.targets.iter().enumerate().filter(|(_, target)| target.is_rewritten);
        rewritten.map(|(at, target)| (target.column, format!("_hydro_new_{at}")))
    }

    pub fn is_target(&self, column: &Column) -> bool {
        self.targets.iter().any(|target| target.column.name == column.name)
    }

    pub fn is_rewritten(&self, name: &str) -> bool {
        self.rewritten().any(|(column, _)| column.dialect.same_name(self.stored_name(column), name))
    }

    /// The columns that hold no field's values.
    pub fn left_over(&self) -> Vec<&'a catalog::Column> {
        let is_used = |column: &catalog::Column| self.stored.values().any(|used| used.name == column.name);
        self.found.columns.iter().filter(|column| !is_used(column)).collect()
    }

    /// What a field will hold before any pass, as SQL that works on the table as it is now. None if that is nothing.
    pub fn value(&self, column: &Column) -> Option<String> {
        let added =
            self.added.iter().find(|added| added.column.name == column.name).and_then(|added| added.value.clone());
        let constant =
            self.constants.iter().find(|(other, _)| other.name == column.name).map(|(_, value)| value.clone());
        match (self.stored_column(column).map(|stored| quote(&stored.name)), added.or(constant)) {
            (Some(stored), Some(constant)) => Some(format!("coalesce({stored}, {constant})")),
            (Some(stored), None) => Some(stored),
            (None, constant) => constant.map(|constant| column.typed(&constant)),
        }
    }

    /// A row's key as text, for a message.
    pub fn key_text(&self) -> String {
        let part = |field: &String| format!("CAST({} AS text)", quote(self.stored_name(&self.table.columns[field])));
        self.table.key.iter().map(part).collect::<Vec<_>>().join(" || ', ' || ")
    }

    /// Gives the key of one row that matches.
    pub fn select_key(&self, condition: &str) -> String {
        format!("SELECT {} FROM {} WHERE {condition} LIMIT 1", self.key_text(), self.name())
    }

    pub fn changes_rows(&self) -> bool {
        !(self.targets.is_empty() && self.constants.is_empty() && self.widened.is_empty())
    }

    pub fn changes_constraints(&self) -> bool {
        !(self.required.is_empty() && self.added_keys.is_empty() && self.dropped_keys.is_empty())
    }
}
