//! One field's column, and the SQL that reads, compares and writes it.

use hydro_core::model::{Field, FieldKind};
use sea_query::{Expr, ExprTrait};

use crate::dialect::quote;
use crate::storage::{Storage, type_for};
use crate::{Dialect, catalog};

#[derive(Debug)]
pub struct Column {
    pub dialect: Dialect,
    pub field_name: String,
    pub field: Field,
    pub name: String,
    /// The schema lets a stored record be without it.
    pub clearable: bool,
    /// None until a migration makes it.
    pub found: Option<catalog::Column>,
    pub storage: Storage,
}

impl Column {
    pub fn new(dialect: Dialect, field_name: &str, field: Field, name: &str, table: Option<&catalog::Table>) -> Self {
        let found = table.and_then(|table| table.columns.iter().find(|column| dialect.same_name(&column.name, name)));
        let storage = Storage::of(found.map_or(type_for(&field.kind, dialect), |found| &found.type_name), dialect);
        let (field_name, name, clearable) = (field_name.to_owned(), name.to_owned(), field.can_be_cleared());
        Self { dialect, field_name, field, name, clearable, found: found.cloned(), storage }
    }

    pub fn kind(&self) -> &FieldKind {
        &self.field.kind
    }

    pub fn holds_nulls(&self) -> bool {
        self.found.as_ref().is_none_or(|found| !found.not_null)
    }

    /// It has the type that hydro would give it, so a value is stored as it is sent.
    pub fn is_of_own_type(&self) -> bool {
        let own = type_for(self.kind(), self.dialect);
        self.found.as_ref().is_some_and(|found| found.type_name.eq_ignore_ascii_case(own))
    }

    /// The column of the table that goes by `alias`, or of the statement's only table if that is empty.
    pub fn bare(&self, alias: &str) -> String {
        if alias.is_empty() { quote(&self.name) } else { [alias, ".", &quote(&self.name)].concat() }
    }

    /// What the runtime is sent. PostgreSQL's JSON of a time is ISO, whatever the session's settings.
    pub fn output(&self, alias: &str) -> String {
        let column = self.bare(alias);
        match (self.dialect, self.storage) {
            (Dialect::Postgres, Storage::Day | Storage::Timestamp) => format!("to_json({column}) #>> '{{}}'"),
            (Dialect::Postgres, Storage::ZonedTimestamp) => format!("to_json({column} AT TIME ZONE 'UTC') #>> '{{}}'"),
            (_, Storage::Array) => format!("to_json({column})"),
            (Dialect::Sqlite, Storage::Integer) if *self.kind() == FieldKind::Text => format!("CAST({column} AS TEXT)"),
            _ => column,
        }
    }

    /// What filters and sorts compare. Indexes are made on the same expression, so it may never change.
    pub fn comparable(&self, alias: &str) -> String {
        let column = self.bare(alias);
        match (self.dialect, self.kind(), self.storage) {
            (Dialect::Sqlite, FieldKind::Date | FieldKind::DateTime, _) => sqlite_instant(&column),
            (Dialect::Postgres, FieldKind::Date | FieldKind::DateTime, Storage::Text) => postgres_instant(&column),
            (Dialect::Postgres, FieldKind::List(_) | FieldKind::Json, Storage::Array) => format!("to_jsonb({column})"),
            (Dialect::Postgres, FieldKind::List(_) | FieldKind::Json, _) => format!("CAST({column} AS jsonb)"),
            _ => column,
        }
    }

    /// Turns the text that the runtime sends into what PostgreSQL stores.
    pub fn input(&self, text: Expr) -> Expr {
        const ARRAY: &str = "(SELECT CASE WHEN list IS NOT NULL THEN ARRAY(SELECT jsonb_array_elements_text(list)) END \
            FROM CAST({} AS jsonb) AS list)";
        match self.found.as_ref().filter(|_| self.dialect == Dialect::Postgres) {
            Some(found) if self.storage == Storage::Array => {
                self.dialect.template(ARRAY, [text]).cast_as(found.type_name.clone())
            }
            Some(found) => text.cast_as(found.type_name.clone()),
            None => text,
        }
    }
}

/// SQLite would round the digits beyond the millisecond, where JavaScript drops them.
fn sqlite_instant(text: &str) -> String {
    format!(
        "julianday(CASE WHEN substr({text}, 20, 5) GLOB '.[0-9][0-9][0-9][0-9]' \
         THEN substr({text}, 1, 23) || ltrim(substr({text}, 24), '0123456789') ELSE {text} END)"
    )
}

/// A cast to a timestamp depends on the session, so it can't be indexed. The first branch is the quick, common one.
fn postgres_instant(text: &str) -> String {
    let at = |start: u8, length: u8| format!("substr({text}, {start}, {length})::int");
    let like = |pattern: &str| format!("coalesce(substring({text} FROM '{pattern}'), '0')");
    let day = format!("{}, {}, {}", at(1, 4), at(6, 2), at(9, 2));
    format!(
        "CASE WHEN {text} LIKE '____-__-__T__:__:__%Z' \
         THEN make_timestamp({day}, {}, {}, rtrim(substr({text}, 18, 6), 'Z')::float8) \
         ELSE make_timestamp({day}, {}::int, {}::int, {}::float8) \
         - make_interval(hours => {}::int, mins => ({} || {})::int) END",
        at(12, 2),
        at(15, 2),
        like("^.{11}([0-9]{2})"),
        like("^.{13}:([0-9]{2})"),
        like("^.{16}:([0-9]{2}(?:[.][0-9]{1,3})?)"),
        like("([+-][0-9]{2}):[0-9]{2}$"),
        like("([+-])[0-9]{2}:[0-9]{2}$"),
        like("[+-][0-9]{2}:([0-9]{2})$"),
    )
}
