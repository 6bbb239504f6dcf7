//! The rules that a schema is compiled to. They cover only the checks that are known to behave as in the schema's
//! library.

use indexmap::IndexMap;
use serde::Deserialize;
use serde_json::Value;
use ts_rs::TS;

use super::json_schema::Compiled;
use super::pattern::Pattern;
use crate::json::push_string;

#[derive(Debug, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(export_to = "validate.ts")]
pub enum Rule {
    /// Only the library can decide.
    Library,
    /// A whole JSON Schema. It is the only rule.
    JsonSchema(#[ts(type = "number")] Compiled),
    Any,
    Boolean,
    String(Vec<StringCheck>),
    Number(NumberRule),
    /// An enum or a literal.
    OneOf(#[ts(type = "unknown[]")] Vec<Value>),
    Nullable(usize),
    /// A wrapper, such as `optional`, that changes nothing for a value that is present.
    Same(usize),
    Array(ArrayRule),
    Object(ObjectRule),
    /// The first option that accepts the value.
    Union(Vec<usize>),
    Tagged(TaggedRule),
}

#[derive(Debug, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(export_to = "validate.ts")]
pub enum StringCheck {
    MinLength(usize),
    MaxLength(usize),
    Matches(#[ts(type = "string")] Pattern),
    Avoids(#[ts(type = "string")] Pattern),
    Trim,
    ToLowerCase,
    ToUpperCase,
}

#[derive(Debug, Deserialize, TS)]
#[serde(deny_unknown_fields)]
#[ts(export_to = "validate.ts", optional_fields)]
pub struct NumberRule {
    pub integer: bool,
    pub gte: Option<f64>,
    pub gt: Option<f64>,
    pub lte: Option<f64>,
    pub lt: Option<f64>,
}

#[derive(Debug, Deserialize, TS)]
#[serde(deny_unknown_fields)]
#[ts(export_to = "validate.ts", optional_fields)]
pub struct ArrayRule {
    pub element: usize,
    pub min: usize,
    pub max: Option<usize>,
    /// The schema has refinements, which the library must run on the output.
    pub refined: bool,
}

#[derive(Debug, Deserialize, TS)]
#[serde(deny_unknown_fields)]
#[ts(export_to = "validate.ts")]
pub struct ObjectRule {
    #[ts(as = "Vec<FieldRule>")]
    pub fields: Fields,
    pub rest: Rest,
    /// The schema has refinements, which the library must run on the output.
    pub refined: bool,
}

#[derive(Debug, Deserialize, TS)]
#[serde(deny_unknown_fields)]
#[ts(export_to = "validate.ts")]
pub struct FieldRule {
    pub key: String,
    pub rule: usize,
    pub absent: Absent,
    /// The key as JSON, with its colon.
    #[serde(skip)]
    pub label: String,
}

#[derive(Debug, Deserialize)]
#[serde(from = "Vec<FieldRule>")]
pub struct Fields(pub IndexMap<String, FieldRule>);

/// What becomes of a key that wasn't sent.
#[derive(Debug, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(export_to = "validate.ts")]
pub enum Absent {
    Skip,
    Fail,
    Library,
    Default(#[ts(type = "unknown")] Constant),
}

/// A value as JSON text.
#[derive(Debug, Deserialize)]
#[serde(from = "Value")]
pub struct Constant(pub String);

impl From<Value> for Constant {
    fn from(value: Value) -> Self {
        Self(value.to_string())
    }
}

/// What becomes of a key that isn't a field.
#[derive(Debug, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(export_to = "validate.ts")]
pub enum Rest {
    Strip,
    Refuse,
    Keep(usize),
}

#[derive(Debug, Deserialize, TS)]
#[serde(deny_unknown_fields)]
#[ts(export_to = "validate.ts")]
pub struct TaggedRule {
    pub key: String,
    #[ts(type = "[unknown, number][]")]
    pub options: Vec<(Value, usize)>,
}

impl From<Vec<FieldRule>> for Fields {
    fn from(fields: Vec<FieldRule>) -> Self {
        let labelled = fields.into_iter().map(|mut field| {
            push_string(&mut field.label, &field.key);
            field.label.push(':');
            (field.key.clone(), field)
        });
        Self(labelled.collect())
    }
}

impl Rule {
    pub fn references(&self) -> Vec<usize> {
        match self {
            Self::Library
            | Self::JsonSchema(_)
            | Self::Any
            | Self::Boolean
            | Self::String(_)
            | Self::Number(_)
            | Self::OneOf(_) => vec![],
            Self::Nullable(inner) | Self::Same(inner) => vec![*inner],
            Self::Array(array) => vec![array.element],
            Self::Object(object) => {
                let rest = if let Rest::Keep(rule) = object.rest { Some(rule) } else { None };
                object.fields.0.values().map(|field| field.rule).chain(rest).collect()
            }
            Self::Union(options) => options.clone(),
            Self::Tagged(tagged) => tagged.options.iter().map(|(_, rule)| *rule).collect(),
        }
    }
}
