use serde::{Deserialize, Serialize};
use serde_json::Value;
use ts_rs::TS;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(export_to = "model.ts")]
pub enum FieldKind {
    Text,
    Integer,
    /// A JavaScript `BigInt`. It crosses the boundary as decimal text, or as a number if that is exact.
    BigInt,
    Number,
    Boolean,
    /// A day, as text: `2024-01-31`.
    Day,
    /// An ISO date and time, as text, perhaps with an offset.
    DateTime,
    /// A JavaScript `Date`. It crosses the boundary as ISO text in UTC.
    Date,
    List(Box<FieldKind>),
    /// An object, a mixed union, or a value that the schema doesn't describe.
    Json,
}

impl FieldKind {
    pub fn is_time(&self) -> bool {
        matches!(self, Self::Day | Self::DateTime | Self::Date)
    }

    pub fn is_numeric(&self) -> bool {
        matches!(self, Self::Integer | Self::BigInt | Self::Number)
    }

    pub fn is_scalar(&self) -> bool {
        !matches!(self, Self::List(_) | Self::Json)
    }
}

/// One top-level key of a record, as it is after validation.
#[derive(Debug, Clone, PartialEq)]
pub struct Field {
    pub kind: FieldKind,
    /// A client must send it to create a record.
    pub required: bool,
    /// A record may lack the key.
    pub optional: bool,
    pub nullable: bool,
    /// The default, where it is a constant.
    pub default: Option<Value>,
}

impl Field {
    pub fn can_be_cleared(&self) -> bool {
        self.optional || self.nullable
    }
}

/// Whether `path` is the field, or leads into it.
pub fn is_within(path: &str, field: &str) -> bool {
    path.strip_prefix(field).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
}
