use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::Value;
use ts_rs::TS;

/// An empty `and` matches every record, an empty `or` none.
#[derive(Debug, Clone, PartialEq, Serialize, TS)]
#[serde(untagged)]
#[ts(export_to = "filter.ts")]
pub enum Where {
    Condition {
        field: String,
        op: Operator,
        #[ts(type = "unknown")]
        value: Value,
    },
    And {
        and: Vec<Where>,
    },
    Or {
        or: Vec<Where>,
    },
    Not {
        not: Box<Where>,
    },
    /// Some record reached through the relationship matches.
    Relation {
        relation: String,
        some: Box<Where>,
    },
}

/// Refuses a node that has unknown keys, or the keys of two variants, because ignoring a key would match more records.
/// A derived implementation would copy each level to try every variant, and its error would name no cause.
impl<'de> Deserialize<'de> for Where {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        #[serde(deny_unknown_fields)]
        struct Keys {
            field: Option<String>,
            op: Option<Operator>,
            #[serde(default, deserialize_with = "even_null")]
            value: Option<Value>,
            and: Option<Vec<Where>>,
            or: Option<Vec<Where>>,
            not: Option<Box<Where>>,
            relation: Option<String>,
            some: Option<Box<Where>>,
        }
        fn even_null<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Value>, D::Error> {
            Value::deserialize(deserializer).map(Some)
        }

        let Keys { field, op, value, and, or, not, relation, some } = Keys::deserialize(deserializer)?;
        Ok(match ((field, op, value), and, or, not, (relation, some)) {
            ((Some(field), Some(op), Some(value)), None, None, None, (None, None)) => {
                Self::Condition { field, op, value }
            }
            ((None, None, None), Some(and), None, None, (None, None)) => Self::And { and },
            ((None, None, None), None, Some(or), None, (None, None)) => Self::Or { or },
            ((None, None, None), None, None, Some(not), (None, None)) => Self::Not { not },
            ((None, None, None), None, None, None, (Some(relation), Some(some))) => Self::Relation { relation, some },
            _ => {
                return Err(D::Error::custom(
                    "a node of \"where\" has just { field, op, value }, { and }, { or }, { not } or { relation, some }",
                ));
            }
        })
    }
}

impl Where {
    /// The AND of `parts`. A single part is returned unwrapped.
    pub fn all(parts: Vec<Self>) -> Self {
        <[Self; 1]>::try_from(parts).map_or_else(|and| Self::And { and }, |[part]| part)
    }

    /// The OR of `parts`. A single part is returned unwrapped.
    pub fn any(parts: Vec<Self>) -> Self {
        <[Self; 1]>::try_from(parts).map_or_else(|or| Self::Or { or }, |[part]| part)
    }

    #[must_use]
    pub fn negated(self) -> Self {
        Self::Not { not: Box::new(self) }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(export_to = "filter.ts")]
pub enum Operator {
    Eq,
    Ne,
    In,
    NotIn,
    Gt,
    Gte,
    Lt,
    Lte,
    Between,
    NotBetween,
    Includes,
    NotIncludes,
    StartsWith,
    NotStartsWith,
    EndsWith,
    NotEndsWith,
    Empty,
    NotEmpty,
    Exists,
    NotExists,
    IsTruly,
    IsFalsy,
    Match,
    NotMatch,
    AnyOf,
    NoneOf,
    ArrayEmpty,
    ArrayNotEmpty,
    DateOn,
    DateNotOn,
    DateBefore,
    DateNotBefore,
    DateAfter,
    DateNotAfter,
    DateBetween,
}

impl Operator {
    /// For a negative operator: the operator that it negates, and whether it matches a null value, as `$not` would.
    pub fn negates(self) -> Option<(Self, bool)> {
        Some(match self {
            Self::Ne => (Self::Eq, true),
            Self::NotIn => (Self::In, true),
            Self::NotEmpty => (Self::Empty, true),
            Self::NotExists => (Self::Exists, true),
            Self::IsFalsy => (Self::IsTruly, true),
            Self::NoneOf => (Self::AnyOf, true),
            Self::ArrayNotEmpty => (Self::ArrayEmpty, true),
            Self::NotBetween => (Self::Between, false),
            Self::NotIncludes => (Self::Includes, false),
            Self::NotStartsWith => (Self::StartsWith, false),
            Self::NotEndsWith => (Self::EndsWith, false),
            Self::NotMatch => (Self::Match, false),
            Self::DateNotOn => (Self::DateOn, false),
            Self::DateNotBefore => (Self::DateBefore, false),
            Self::DateNotAfter => (Self::DateAfter, false),
            _ => return None,
        })
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, TS)]
#[serde(rename_all = "lowercase")]
#[ts(export_to = "filter.ts")]
pub enum Direction {
    Asc,
    Desc,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, TS)]
#[serde(deny_unknown_fields)]
#[ts(export_to = "filter.ts", optional_fields)]
pub struct SortKey {
    /// A field, or a path through to-one relationships such as `author.name`.
    pub field: String,
    pub direction: Direction,
    /// For each relationship on the path, the related records that the caller may see. Any other record sorts as null.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub within: Option<Vec<Where>>,
}
