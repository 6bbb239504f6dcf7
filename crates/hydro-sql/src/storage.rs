//! Families of column types, and the kinds of field that each can hold.

use hydro_core::model::FieldKind;

use crate::dialect::SqlDialect;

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

impl Storage {
    pub fn is_timestamp(self) -> bool {
        matches!(self, Self::Timestamp | Self::ZonedTimestamp)
    }

    /// The kind that reads such a column without changing any value.
    pub fn plain_kind(self, dialect: &dyn SqlDialect) -> FieldKind {
        match self {
            Self::Integer => FieldKind::Integer,
            Self::Real | Self::Decimal => FieldKind::Number,
            Self::Boolean => FieldKind::Boolean,
            Self::Json | Self::Array => FieldKind::Json,
            Self::Timestamp | Self::ZonedTimestamp if dialect.features().has_timestamps => FieldKind::DateTime,
            _ => FieldKind::Text,
        }
    }

    /// Whether what such a column holds can be read as that kind.
    pub fn serves(self, kind: &FieldKind, dialect: &dyn SqlDialect) -> bool {
        dialect.also_serves(self, kind)
            || match kind {
                FieldKind::Text => !matches!(self, Self::Json | Self::Boolean | Self::Array),
                FieldKind::Integer | FieldKind::Number => matches!(self, Self::Integer | Self::Real | Self::Decimal),
                FieldKind::BigInt => matches!(self, Self::Integer | Self::Decimal),
                FieldKind::Boolean => matches!(self, Self::Boolean | Self::Integer),
                FieldKind::Day => matches!(self, Self::Day | Self::Text),
                FieldKind::DateTime | FieldKind::Date => self == Self::Text || self.is_timestamp(),
                FieldKind::List(_) | FieldKind::Json => matches!(self, Self::Json | Self::Array | Self::Text),
            }
    }

    /// Whether a schema that once made such a column may now have that kind, with every value old and new kept.
    pub fn suits(self, kind: &FieldKind, dialect: &dyn SqlDialect) -> bool {
        self == dialect.storage_of(dialect.type_for(kind))
            || dialect.also_suits(self, kind)
            || match kind {
                FieldKind::Text => {
                    matches!(self, Self::Uuid | Self::Other)
                }
                FieldKind::Number => self == Self::Decimal,
                FieldKind::DateTime | FieldKind::Date => self.is_timestamp(),
                _ => false,
            }
    }
}
