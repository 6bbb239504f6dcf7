//! One field's column, and the SQL that reads, compares and writes it.

use hydro_core::model::{Field, FieldKind};

use serde::Serialize;
use ts_rs::TS;

use crate::catalog;
use crate::dialect::{SqlDialect, quote};
use crate::json_path::JsonPath;
use crate::storage::Storage;

/// Follows a value in SQL, and holds if a JavaScript number can keep that integer exactly.
pub const IN_SAFE_RANGE: &str = "BETWEEN -9007199254740991 AND 9007199254740991";

/// Which different texts a column takes as equal.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(export_to = "store.ts")]
pub enum Equality {
    Exact,
    IgnoresAsciiCase,
    IgnoresCase,
    IgnoresTrailingSpaces,
    /// `1.5` equals `1.50`.
    Numeric,
}

#[derive(Debug, Clone)]
pub struct Column {
    pub dialect: &'static dyn SqlDialect,
    pub field_name: String,
    pub field: Field,
    pub name: String,
    /// The schema lets a stored record be without it.
    pub clearable: bool,
    /// None until a migration makes it.
    pub found: Option<catalog::Column>,
    pub storage: Storage,
    pub equality: Equality,
    /// A foreign key is compared as the id that it holds. This is that id's collation, if its own is another.
    pub borrowed_collation: Option<&'static str>,
    /// Its text is sorted and searched without regard to case or accents.
    pub is_insensitive: bool,
    /// Set if this stands for a key inside the JSON column `name`.
    pub json_path: Option<JsonPath>,
}

impl Column {
    pub fn new(
        dialect: &'static dyn SqlDialect,
        field_name: &str,
        field: Field,
        name: &str,
        table: Option<&catalog::Table>,
    ) -> Self {
        let found = table.and_then(|table| table.columns.iter().find(|column| dialect.same_name(&column.name, name)));
        let storage = dialect.storage_of(found.map_or(dialect.type_for(&field.kind), |found| &found.type_name));
        let (field_name, name, clearable) = (field_name.to_owned(), name.to_owned(), field.can_be_cleared());
        let equality = table.zip(found).map_or(Equality::Exact, |(table, found)| dialect.equality_of(table, found));
        let found = found.cloned();
        Self {
            field_name,
            field,
            name,
            clearable,
            found,
            storage,
            equality,
            ..Self::derived(dialect, FieldKind::Text, "")
        }
    }

    /// A column of the database as it is, whatever field it serves.
    pub fn as_stored(dialect: &'static dyn SqlDialect, found: &catalog::Column) -> Self {
        let kind = dialect.storage_of(&found.type_name).plain_kind(dialect);
        let column = Self::derived(dialect, kind, &found.type_name).named(&found.name);
        Self { found: Some(found.clone()), ..column }
    }

    /// The column of a value that a statement computes. It has no name yet.
    pub fn derived(dialect: &'static dyn SqlDialect, kind: FieldKind, type_name: &str) -> Self {
        Self {
            dialect,
            field_name: String::new(),
            field: Field { kind, required: false, optional: true, nullable: false, default: None },
            name: String::new(),
            clearable: true,
            found: Some(catalog::Column { type_name: type_name.to_owned(), ..catalog::Column::default() }),
            storage: dialect.storage_of(type_name),
            equality: Equality::Exact,
            borrowed_collation: None,
            is_insensitive: false,
            json_path: None,
        }
    }

    /// The same values, as a column of a subquery.
    pub fn named(&self, name: &str) -> Self {
        Self { field_name: name.to_owned(), name: name.to_owned(), json_path: None, ..self.clone() }
    }

    /// This field, served by another column.
    pub fn served_by(&self, found: &catalog::Column) -> Self {
        let (field_name, field) = (self.field_name.clone(), self.field.clone());
        Self { field_name, field, clearable: self.clearable, ..Self::as_stored(self.dialect, found) }
    }

    pub fn kind(&self) -> &FieldKind {
        &self.field.kind
    }

    pub fn holds_nulls(&self) -> bool {
        self.found.as_ref().is_none_or(|found| !found.not_null)
    }

    /// It has the type that hydro would give it, so a value is stored as it is sent.
    pub fn is_of_own_type(&self) -> bool {
        let own = self.dialect.type_for(self.kind());
        self.found.as_ref().is_some_and(|found| found.type_name.eq_ignore_ascii_case(own))
    }

    /// The column of the table that goes by `alias`, or of the statement's only table if that is empty.
    pub fn bare(&self, alias: &str) -> String {
        let whole = if alias.is_empty() { quote(&self.name) } else { [alias, ".", &quote(&self.name)].concat() };
        match &self.json_path {
            Some(path) => path.value_in(&whole, self),
            None => whole,
        }
    }

    /// `bare`, in the collation by which it is compared.
    pub fn collated(&self, alias: &str) -> String {
        let value =
            if self.is_untyped_text() { format!("CAST({} AS TEXT)", self.bare(alias)) } else { self.bare(alias) };
        match self.borrowed_collation {
            Some(collation) => format!("{value} COLLATE {collation}"),
            None => value,
        }
    }

    /// A SQLite column with no type keeps `1` and `'1'` apart, while a string field reads both alike.
    pub fn is_untyped_text(&self) -> bool {
        *self.kind() == FieldKind::Text && self.found.as_ref().is_some_and(|found| found.type_name.is_empty())
    }

    /// Whether a value that was read from the column finds its own row again, and no other.
    pub fn reads_exactly(&self) -> bool {
        let is_rounded = matches!(self.kind(), FieldKind::Integer | FieldKind::Number)
            && matches!(self.storage, Storage::Decimal | Storage::Real);
        !is_rounded && !self.is_untyped_text()
    }

    /// What a sort orders by.
    pub fn sort_key(&self, alias: &str) -> String {
        if self.is_insensitive { self.dialect.fold(&self.collated(alias)) } else { self.exact_key(alias) }
    }

    /// What tells two values apart, in the order of their kind.
    pub fn exact_key(&self, alias: &str) -> String {
        self.dialect.sort_key(self, self.comparable(alias))
    }

    /// It may hold more digits than the field's values have.
    pub fn is_finer_than_field(&self) -> bool {
        let Some(found) = self.found.as_ref().filter(|_| self.dialect.features().has_timestamps) else { return false };
        match self.kind() {
            FieldKind::Date | FieldKind::DateTime => {
                self.storage.is_timestamp() && found.precision.is_some_and(|digits| digits > 3)
            }
            FieldKind::Number => self.storage == Storage::Decimal && found.precision.is_none_or(|digits| digits > 15),
            _ => false,
        }
    }

    /// What the runtime is sent.
    pub fn output(&self, alias: &str) -> String {
        self.dialect.output(self, self.bare(alias))
    }

    /// What filters, sorts and indexes compare.
    pub fn comparable(&self, alias: &str) -> String {
        self.dialect.comparable(self, self.collated(alias))
    }
}
