//! A resource's `migrate` option: what comparing its schema with a database can't tell.

use indexmap::IndexMap;
use serde::Serialize;
use ts_rs::TS;

#[derive(Debug, Clone, Default)]
pub struct Hints {
    /// By field, in the order in which they were written.
    pub fields: IndexMap<String, FieldHints>,
    /// The columns to drop.
    pub drop: Vec<String>,
}

#[derive(Debug, Clone, Default)]
pub struct FieldHints {
    /// The field's earlier columns.
    pub from: Vec<String>,
    pub fill: bool,
    /// The types for which there is a function.
    pub convert: Vec<JsonType>,
}

/// The type of a value that isn't null.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, TS)]
#[serde(rename_all = "lowercase")]
#[ts(export_to = "migration.ts")]
pub enum JsonType {
    String,
    Number,
    Boolean,
    Array,
    Object,
}

impl JsonType {
    pub const ALL: [Self; 5] = [Self::String, Self::Number, Self::Boolean, Self::Array, Self::Object];

    pub fn name(self) -> &'static str {
        match self {
            Self::String => "string",
            Self::Number => "number",
            Self::Boolean => "boolean",
            Self::Array => "array",
            Self::Object => "object",
        }
    }
}
