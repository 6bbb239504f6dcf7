//! Column types: those that hydro makes, and those that it can serve.

use hydro_core::model::FieldKind;

use crate::Dialect;

/// A family of column types that are read and compared alike.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Storage {
    Text,
    Uuid,
    Integer,
    Real,
    Decimal,
    Boolean,
    Day,
    /// Without a zone, and so in UTC.
    Timestamp,
    ZonedTimestamp,
    Json,
    Array,
    /// Such as an enum, which is served as its text.
    Other,
}

/// The type of a column that hydro makes. Databases are kept for good, so none of these may change.
pub fn type_for(kind: &FieldKind, dialect: Dialect) -> &'static str {
    // "C" orders text by code point, as SQLite does, and its indexes outlive updates of the system's locales.
    const TEXT: &str = r#"text COLLATE "C""#;
    // SQLite keeps a value as text if the name of the type holds TEXT, and may turn it into a number otherwise.
    match kind {
        FieldKind::Text => dialect.pick("TEXT", TEXT),
        FieldKind::Integer => dialect.pick("INTEGER", "bigint"),
        FieldKind::Number => dialect.pick("REAL", "double precision"),
        FieldKind::Boolean => dialect.pick("BOOLEAN", "boolean"),
        FieldKind::Day => dialect.pick("DATE_TEXT", "date"),
        // A timestamp would forget the offset.
        FieldKind::DateTime => dialect.pick("DATETIME_TEXT", TEXT),
        FieldKind::Date => dialect.pick("DATETIME_TEXT", "timestamptz(3)"),
        // `jsonb` would forget the order of keys.
        FieldKind::List(_) | FieldKind::Json => dialect.pick("JSON_TEXT", "json"),
    }
}

impl Storage {
    pub fn of(type_name: &str, dialect: Dialect) -> Self {
        let name = type_name.to_ascii_lowercase();
        if dialect == Dialect::Sqlite {
            let families = [
                (&["json"][..], Self::Json),
                (&["bool"], Self::Boolean),
                (&["int"], Self::Integer),
                (&["datetime", "timestamp"], Self::Timestamp),
                (&["date"], Self::Day),
                (&["char", "clob", "text"], Self::Text),
                (&["real", "floa", "doub"], Self::Real),
                (&["numeric", "decimal"], Self::Decimal),
            ];
            let family = families.iter().find(|(parts, _)| parts.iter().any(|part| name.contains(part)));
            return family.map_or(Self::Other, |(_, storage)| *storage);
        }
        match name.trim_end_matches(r#" collate "c""#) {
            "text" | "character varying" | "bpchar" | "citext" => Self::Text,
            "uuid" => Self::Uuid,
            "smallint" | "integer" | "bigint" => Self::Integer,
            "real" | "double precision" => Self::Real,
            "numeric" => Self::Decimal,
            "boolean" => Self::Boolean,
            "date" => Self::Day,
            "timestamp without time zone" => Self::Timestamp,
            "timestamp with time zone" | "timestamptz(3)" => Self::ZonedTimestamp,
            "json" | "jsonb" => Self::Json,
            name if name.ends_with("[]") => Self::Array,
            _ => Self::Other,
        }
    }

    pub fn is_timestamp(self) -> bool {
        matches!(self, Self::Timestamp | Self::ZonedTimestamp)
    }

    /// Whether what such a column holds can be read as that kind.
    pub fn serves(self, kind: &FieldKind, dialect: Dialect) -> bool {
        let untyped = self == Self::Other && dialect == Dialect::Sqlite;
        untyped
            || match kind {
                FieldKind::Text => !matches!(self, Self::Json | Self::Boolean | Self::Array),
                FieldKind::Integer | FieldKind::Number => matches!(self, Self::Integer | Self::Real | Self::Decimal),
                FieldKind::Boolean => matches!(self, Self::Boolean | Self::Integer),
                FieldKind::Day => {
                    matches!(self, Self::Day | Self::Text) || (self == Self::Timestamp && dialect == Dialect::Sqlite)
                }
                FieldKind::DateTime | FieldKind::Date => self == Self::Text || self.is_timestamp(),
                FieldKind::List(_) | FieldKind::Json => matches!(self, Self::Json | Self::Array | Self::Text),
            }
    }

    /// Whether a schema that once made such a column may now have that kind, with every value old and new kept.
    pub fn suits(self, kind: &FieldKind, dialect: Dialect) -> bool {
        let sqlite = dialect == Dialect::Sqlite;
        self == Self::of(type_for(kind, dialect), dialect)
            || match kind {
                FieldKind::Text => {
                    matches!(self, Self::Uuid | Self::Other) || (sqlite && matches!(self, Self::Day | Self::Timestamp))
                }
                FieldKind::Number => self == Self::Decimal || (sqlite && self == Self::Integer),
                FieldKind::DateTime | FieldKind::Date => self.is_timestamp(),
                _ => false,
            }
    }
}
