//! The statements that make and change tables.

use hydro_core::filter::time;
use hydro_core::model::{FieldKind, OnDelete};
use serde_json::Value;

use crate::catalog;
use crate::column::Column;
use crate::dialect::quote;
use crate::layout::{Index, Layout, STAMPS, Table};
use crate::storage::Storage;

/// An index has the same name in every database, so it fits the strictest limit, which is PostgreSQL's.
const MAX_NAME_BYTES: usize = 63;

pub fn action(on_delete: OnDelete) -> &'static str {
    match on_delete {
        // Checked when the statement ends, so one statement may delete a parent along with its children.
        OnDelete::Restrict => "NO ACTION",
        OnDelete::Cascade => "CASCADE",
        OnDelete::SetNull => "SET NULL",
    }
}

impl Layout {
    /// On PostgreSQL, foreign keys follow once every table exists.
    pub(super) fn create_table(&self, table: &Table) -> String {
        let define = |column: &Column| {
            let is_stamped = STAMPS.contains(&column.field_name.as_str()) && !column.field.nullable;
            let reference = self.reference(table, column).filter(|_| !self.dialect.features().alters_columns);
            let is_counter = table.counts_ids() && column.name == table.id().name;
            let identity = if is_counter { self.dialect.identity() } else { "" };
            format!("{}{}{identity}", column.definition(is_stamped || !column.clearable), reference.unwrap_or_default())
        };
        let mut parts: Vec<String> = table.columns.values().chain(&table.extra).map(define).collect();
        if !table.counts_ids() {
            let key: Vec<String> = table.key.iter().map(|field| table.columns[field].bare("")).collect();
            parts.push(format!("PRIMARY KEY ({})", key.join(", ")));
        }
        let has_given_key = table.key.len() > 1 || (table.id().kind().is_numeric() && !table.counts_ids());
        let options = if has_given_key { self.dialect.without_implicit_key() } else { "" };
        format!("CREATE TABLE {} (\n  {}\n){options}", table.place.sql(), parts.join(",\n  "))
    }

    /// The clause that makes a column a foreign key, with a space before it.
    pub(super) fn reference(&self, table: &Table, column: &Column) -> Option<String> {
        let (target, on_delete) = table.references.get(&column.field_name)?;
        let target = self.table(*target).ok()?;
        Some(format!(" REFERENCES {} ({}) ON DELETE {}", target.place.sql(), target.id().bare(""), action(*on_delete)))
    }
}

impl Column {
    pub(super) fn definition(&self, not_null: bool) -> String {
        format!("{} {}{}", self.bare(""), self.own_type(), if not_null { " NOT NULL" } else { "" })
    }

    /// The type that hydro gives a new column for this field.
    pub(super) fn own_type(&self) -> &'static str {
        self.dialect.type_for(self.kind())
    }

    /// `own_type` as a cast takes it.
    pub(super) fn cast_type(&self) -> &'static str {
        self.own_type().trim_end_matches(r#" COLLATE "C""#)
    }

    /// The column as it is after a migration, which replaces one whose type doesn't suit the field.
    pub(super) fn as_migrated(&self) -> Self {
        match &self.found {
            Some(found) if self.storage.suits(self.kind(), self.dialect) => self.served_by(found),
            _ => self.as_new(&self.name),
        }
    }

    /// This field in a column that hydro is about to make.
    pub(super) fn as_new(&self, name: &str) -> Self {
        let (name, type_name) = (name.to_owned(), self.cast_type().to_owned());
        self.served_by(&catalog::Column { name, type_name, ..catalog::Column::default() })
    }

    /// A literal that stands in for this column, and so needs its type.
    pub(super) fn typed(&self, literal: &str) -> String {
        if self.dialect.features().alters_columns {
            format!("CAST({literal} AS {})", self.cast_type())
        } else {
            literal.to_owned()
        }
    }

    /// Whether the column that was found has a type that hydro gives to some kind of field.
    pub(super) fn has_a_type_of_hydro(&self) -> bool {
        use FieldKind::{Boolean, Date, Day, Integer, Json, Number, Text};
        let found = self.found.as_ref().map_or("", |found| found.type_name.as_str());
        let is_its_type = |kind| self.dialect.type_for(kind).trim_end_matches(r#" COLLATE "C""#) == found;
        self.storage == Storage::ZonedTimestamp
            || [Text, Integer, Number, Boolean, Day, Date, Json].iter().any(is_its_type)
    }
}

/// A value of the field as SQL. None for null.
pub fn literal(column: &Column, value: &Value) -> Option<String> {
    let text = |text: &str| column.dialect.literal(text);
    Some(match (value, column.kind()) {
        (Value::Null, _) => return None,
        (value, FieldKind::List(_) | FieldKind::Json) => text(&value.to_string()),
        (Value::String(value), FieldKind::Date) => text(&time::instant_text(time::instant(value)?)),
        (Value::String(value), _) => text(value),
        (value, _) => value.to_string(),
    })
}

/// Whether a column's default is a constant, as those that hydro writes are.
pub fn has_constant_default(column: &catalog::Column) -> bool {
    column.default.as_ref().is_some_and(|sql| {
        sql.starts_with('\'') || sql.parse::<f64>().is_ok() || ["true", "false"].contains(&sql.to_lowercase().as_str())
    })
}

/// Gives a constant to the rows that have no value. `column` is quoted.
pub fn fill(table: &Table, column: &str, value: &str) -> String {
    format!("UPDATE {} SET {column} = {value} WHERE {column} IS NULL", table.place.sql())
}

/// Joins the parts and the suffix with a hash, which tells apart what they can't, such as `a_b(c)` and `a(b_c)`.
pub fn hashed_name(parts: &[&str], suffix: &str) -> String {
    let fnv = |hash: u32, byte| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193);
    let suffix = format!("_{:08x}_{suffix}", parts.join("\0").bytes().fold(0x811c_9dc5, fnv));
    let mut name = parts.join("_");
    while name.len() + suffix.len() > MAX_NAME_BYTES {
        name.pop();
    }
    name + &suffix
}

pub fn is_own_index(name: &str) -> bool {
    let mut parts = name.rsplit('_');
    matches!(parts.next(), Some("key" | "idx"))
        && parts.next().is_some_and(|hash| hash.len() == 8 && hash.bytes().all(|byte| byte.is_ascii_hexdigit()))
}

impl Table {
    pub fn index_name(&self, index: &Index) -> String {
        self.index_name_on(index, |column| &column.name)
    }

    /// The name that an index has if its columns have the given names.
    pub(super) fn index_name_on<'a>(&'a self, index: &Index, name_of: impl Fn(&'a Column) -> &'a str) -> String {
        let mut parts = vec![self.name.as_str()];
        parts.extend(index.fields.iter().map(|field| name_of(&self.columns[field])));
        parts.extend(self.ignored_by(index).into_iter().flat_map(|stamp| ["unless", name_of(stamp)]));
        let folded =
            index.fields.iter().map(|field| &self.columns[field]).filter(|it| index.folded && it.is_insensitive);
        parts.extend(folded.flat_map(|column| ["folded", name_of(column)]));
        hashed_name(&parts, if index.unique { "key" } else { "idx" })
    }

    /// The column that takes a row out of an index: a deleted record doesn't count for `unique`.
    pub(super) fn ignored_by(&self, index: &Index) -> Option<&Column> {
        self.deletion_stamp().filter(|_| index.unique)
    }

    /// A plain index ends with the key, as every sort does. `how` is empty, or `CONCURRENTLY` and a space.
    pub(super) fn create_index(&self, index: &Index, how: &str) -> String {
        let key = self.key.iter().filter(|field| !index.unique && !index.fields.contains(field));
        let term = |field: &String| {
            let column = &self.columns[field];
            let compared = column.dialect.comparable(&column.as_migrated(), column.bare(""));
            if index.folded && column.is_insensitive {
                column.sort_key("")
            } else if compared == column.bare("") || column.storage == Storage::Other {
                column.bare("")
            } else {
                format!("({compared})")
            }
        };
        let terms: Vec<String> = index.fields.iter().chain(key).map(term).collect();
        let unique = if index.unique { "UNIQUE " } else { "" };
        let (name, table) = (quote(&self.index_name(index)), self.place.sql());
        let rows = self.ignored_by(index).map(|stamp| format!(" WHERE {} IS NULL", stamp.bare(""))).unwrap_or_default();
        format!("CREATE {unique}INDEX {how}{name} ON {table} ({}){rows}", terms.join(", "))
    }
}
