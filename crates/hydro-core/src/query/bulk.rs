//! Refuses a bulk update or delete whose filter is missing or matches every record.

use serde_json::Value;

use super::invalid;
use crate::filter::{Operator, Where};
use crate::problem::Problem;

pub fn check_filter(condition: Option<&Where>) -> Result<(), Problem> {
    match condition.map(constant_result) {
        None => Err(invalid("A change of many records needs a filter.")),
        Some(Some(true)) => Err(invalid("The filter is empty, so it would change every record.")),
        Some(_) => Ok(()),
    }
}

/// The result of a filter that is the same for every record, as when a form was sent blank. `None` if it depends on the
/// record.
fn constant_result(condition: &Where) -> Option<bool> {
    let joined = |parts: &[Where], decisive: bool| {
        let results: Vec<_> = parts.iter().map(constant_result).collect();
        if results.contains(&Some(decisive)) { Some(decisive) } else { (!results.contains(&None)).then_some(!decisive) }
    };
    let is_blank = |value: &Value| value == "" || value.as_array().is_some_and(Vec::is_empty);
    match condition {
        Where::And { and } => joined(and, false),
        Where::Or { or } => joined(or, true),
        Where::Not { not } => constant_result(not).map(|matches| !matches),
        Where::Relation { some, .. } => match &**some {
            // Asking for any related record at all is a filter.
            Where::And { and } if and.is_empty() => None,
            some => constant_result(some),
        },
        Where::Condition { op, value, .. } => match op {
            Operator::NotIn | Operator::NoneOf | Operator::Includes | Operator::StartsWith | Operator::EndsWith => {
                is_blank(value).then_some(true)
            }
            Operator::In | Operator::AnyOf => is_blank(value).then_some(false),
            _ => None,
        },
    }
}
