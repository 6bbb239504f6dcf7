//! Fields that have no column.

use serde::{Deserialize, Serialize};
use ts_rs::TS;

use super::{FieldKind, Schema};

#[derive(Debug, Serialize, TS)]
#[serde(tag = "kind", rename_all = "camelCase")]
#[ts(export_to = "model.ts", rename = "ComputedModel")]
pub enum Computed {
    Rollup(Rollup),
    /// The app's function computes it from the record.
    Getter {
        #[serde(skip)]
        schema: Box<Schema>,
    },
}

/// A value that the database computes from a record's related records, such as their count.
#[derive(Debug, Clone, Serialize, TS)]
#[ts(export_to = "model.ts")]
pub struct Rollup {
    pub function: AggregateFunction,
    pub relationship: String,
    /// The target's field that the function is applied to. `count` and `exists` have none.
    pub field: Option<String>,
    #[serde(skip)]
    pub result: FieldKind,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, TS)]
#[serde(rename_all = "lowercase")]
#[ts(export_to = "model.ts")]
pub enum AggregateFunction {
    Count,
    Exists,
    Sum,
    Avg,
    Min,
    Max,
}

impl AggregateFunction {
    pub const ALL: [Self; 6] = [Self::Count, Self::Exists, Self::Sum, Self::Avg, Self::Min, Self::Max];
    /// Those that are applied to a field.
    pub const OF_FIELDS: [Self; 4] = [Self::Sum, Self::Avg, Self::Min, Self::Max];

    pub fn key(self) -> &'static str {
        match self {
            Self::Count => "count",
            Self::Exists => "exists",
            Self::Sum => "sum",
            Self::Avg => "avg",
            Self::Min => "min",
            Self::Max => "max",
        }
    }

    /// The kind of the result for values of the given kind. The error says what the function takes instead.
    pub fn result(self, kind: &FieldKind) -> Result<FieldKind, &'static str> {
        match self {
            Self::Count => Ok(FieldKind::Integer),
            Self::Exists => Ok(FieldKind::Boolean),
            Self::Sum if *kind == FieldKind::BigInt => Ok(FieldKind::BigInt),
            Self::Sum | Self::Avg => kind.is_numeric().then_some(FieldKind::Number).ok_or("a number"),
            Self::Min | Self::Max if kind.is_scalar() && *kind != FieldKind::Boolean => Ok(kind.clone()),
            Self::Min | Self::Max => Err("a number, a string or a date"),
        }
    }

    /// Whether the result is null where there are no values.
    pub fn is_nullable(self) -> bool {
        matches!(self, Self::Avg | Self::Min | Self::Max)
    }
}
