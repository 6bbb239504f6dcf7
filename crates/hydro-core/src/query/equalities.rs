//! Plain equalities, such as `?title=Dune`: all that a provider without `appliesWhere` is given.

use indexmap::IndexMap;
use serde_json::{Value, json};

use super::Subject;
use crate::filter::{self, Operator, Origin, Where};
use crate::problem::Problem;

/// Each value is a string, or an array of them.
pub type Filters = IndexMap<String, Value>;

pub fn as_conditions(subject: Subject, filters: &Filters) -> Result<Vec<Where>, Problem> {
    let Subject { model, resource, bulk, .. } = subject;
    let condition = |(field, value): (&String, &Value)| {
        let op = if value.is_array() { Operator::In } else { Operator::Eq };
        let plain = |value: Value| Where::Condition { field: field.clone(), op, value };
        let kind = resource.kind_of(field).filter(|kind| kind.is_scalar());
        if let Some(typed) = kind.zip(value.as_str()).and_then(|(kind, text)| filter::typed(kind, text)) {
            return Ok(plain(typed));
        }
        match filter::parse(model, resource, &json!({ field: value }), Origin::Client) {
            // A provider without `appliesWhere` interprets the text itself, so hydro doesn't refuse it.
            Err(_) if !resource.applies_where() && !bulk => Ok(plain(value.clone())),
            parsed => parsed,
        }
    };
    filters.iter().map(condition).collect()
}

/// Adds the equalities in `condition` to `filters`. If the condition has anything else, the error names its field.
pub fn as_filters(condition: &Where, filters: &mut Filters) -> Result<(), String> {
    add(condition, "", filters)
}

fn add(condition: &Where, above: &str, filters: &mut Filters) -> Result<(), String> {
    match condition {
        Where::And { and } => and.iter().map(|part| add(part, above, filters)).fold(Ok(()), Result::and),
        Where::Relation { relation, some } if matches!(**some, Where::Condition { .. } | Where::Relation { .. }) => {
            add(some, &format!("{above}{relation}."), filters)
        }
        Where::Condition { field, op: Operator::Eq, value }
            if !(value.is_null() || value.is_array() || value.is_object()) =>
        {
            let text = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
            let path = format!("{above}{field}");
            if *filters.entry(path.clone()).or_insert_with(|| text.as_str().into()) == text {
                Ok(())
            } else {
                Err(path)
            }
        }
        Where::Condition { field: name, .. } | Where::Relation { relation: name, .. } => Err(format!("{above}{name}")),
        Where::Or { .. } => Err("$or".to_owned()),
        Where::Not { .. } => Err("$not".to_owned()),
    }
}
