//! The parameters and the answer of an aggregate.

use serde_json::{Map, Value, json};

use super::compose::{list_parameter, or_null, schema_of};
use super::operation::Operation;
use crate::model::{AggregateFunction, FieldKind};
use crate::query::Period;

pub fn parameters(operation: &Operation) -> Vec<Value> {
    let sort = "What to sort the groups by: `count`, a name in `groupBy`, or one such as `sum.price`. A leading `-` \
                sorts downwards.";
    let described = |(part, values): (&str, Map<String, Value>)| {
        let names: Vec<String> = values.keys().cloned().collect();
        match part {
            "group" => list_parameter("groupBy", "What to group by. Without it, there is one group.", Some(&names)),
            _ => list_parameter(part, &format!("The fields whose `{part}` each group is to have."), Some(&names)),
        }
    };
    let named = parts(operation).filter(|(_, values)| !values.is_empty()).map(described);
    named.chain([list_parameter("sort", sort, None)]).collect()
}

/// The schema of one group in the answer.
pub fn group(operation: &Operation) -> Value {
    let object = |(part, values): (&str, _)| (part.to_owned(), json!({ "type": "object", "properties": values }));
    let mut properties: Map<_, _> = parts(operation).map(object).collect();
    properties.insert("count".to_owned(), json!({ "type": "integer" }));
    json!({ "type": "object", "properties": properties, "required": ["group", "count"] })
}

/// The schema of what a function gives.
pub fn result(function: AggregateFunction, kind: &FieldKind) -> Value {
    let schema = schema_of(Some(kind));
    if function.is_nullable() { or_null(&schema) } else { schema }
}

/// Each object in a group, with the schema of each name that can be asked for there.
fn parts(operation: &Operation) -> impl Iterator<Item = (&'static str, Map<String, Value>)> {
    let Operation { model, resource, .. } = *operation;
    let paths = resource.aggregate.iter().flatten().filter(|path| operation.can_name(path));
    let fields: Vec<_> = paths.filter_map(|path| Some((path, model.kind_at(resource, path)?))).collect();
    let mut groups = Map::new();
    for (path, kind) in &fields {
        groups.insert((*path).clone(), or_null(&schema_of(Some(kind))));
        let periods = Period::ALL.iter().filter(|_| kind.is_time());
        groups.extend(periods.map(|(unit, _)| (format!("{path}:{unit}"), or_null(&schema_of(None)))));
    }
    let functions = AggregateFunction::OF_FIELDS.map(|function| {
        let value = |(path, kind): &(&String, &FieldKind)| {
            Some(((*path).clone(), result(function, &function.result(kind).ok()?)))
        };
        (function.key(), fields.iter().filter_map(value).collect())
    });
    [("group", groups)].into_iter().chain(functions)
}
