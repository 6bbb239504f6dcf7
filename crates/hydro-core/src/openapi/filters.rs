//! The parameters that filter a list.

use heck::ToUpperCamelCase;
use serde_json::{Map, Value, json};

use super::components::{Components, key};
use super::compose::{array_of, bound_integer, one_or_many, or_null, query_parameter, schema_of};
use super::operation::Operation;
use super::text::pascal;
use crate::filter::{self, Operator};
use crate::model::{FieldKind, Model, Resource};

/// The operators that get a parameter of their own. A parameter for every operator would make the docs page unreadable.
const COMMON: [(Operator, &str); 6] = [
    (Operator::Gt, "is above"),
    (Operator::Gte, "is at least"),
    (Operator::Lt, "is below"),
    (Operator::Lte, "is at most"),
    (Operator::Includes, "holds, in any case,"),
    (Operator::AnyOf, "holds"),
];

/// A listed filter: a field, or a path through relationships.
struct Filter<'a> {
    path: &'a str,
    /// None where the schema doesn't say.
    kind: Option<&'a FieldKind>,
    /// The field holds an id, so it gets no parameters for comparisons.
    is_key: bool,
    /// The path ends at a relationship, and not at a field.
    is_link: bool,
}

impl<'a> Filter<'a> {
    fn new(model: &'a Model, mut resource: &'a Resource, path: &'a str) -> Self {
        let mut rest = path;
        while let Some((relationship, below)) =
            rest.split_once('.').and_then(|(name, below)| Some((resource.relationship(name)?, below)))
        {
            (resource, rest) = (&model[relationship.target], below);
        }
        if let Some(target) = resource.relationship(rest).map(|relationship| &model[relationship.target]) {
            return Self { path, kind: target.kind_of(&target.id_field), is_key: true, is_link: true };
        }
        let kind = resource.kind_of(rest).filter(|kind| resource.table().is_some() || **kind != FieldKind::Json);
        Self {
            path,
            kind,
            is_key: rest == resource.id_field || resource.foreign_keys.contains_key(rest),
            is_link: false,
        }
    }

    /// The schema of one value that the field is compared with.
    fn value(&self) -> Value {
        let mut schema = schema_of(self.kind);
        bound_integer(&mut schema);
        schema
    }

    fn operators(&self) -> impl Iterator<Item = (&'static str, Operator)> {
        filter::operators(self.kind).filter(|(_, operator)| {
            !self.is_link || matches!(operator, Operator::Eq | Operator::In | Operator::Exists | Operator::NotExists)
        })
    }
}

fn filters<'a>(operation: &Operation<'a>) -> impl Iterator<Item = Filter<'a>> {
    let listed = operation.resource.filters.iter().filter(|path| operation.can_name(path));
    listed.map(|path| Filter::new(operation.model, operation.resource, path))
}

/// `title=Dune`.
pub fn equalities(operation: &Operation) -> Vec<Value> {
    let equality = |filter: Filter| {
        let path = filter.path;
        let description = if operation.resource.applies_where() {
            format!("`{path}` equals this. The operators of `filter` go in brackets, as in `{path}[in]`.")
        } else {
            format!("Filters by `{path}`.")
        };
        query_parameter(path, &description, &filter.value())
    };
    filters(operation).filter(|filter| operation.reads_as_filter(filter.path)).map(equality).collect()
}

/// `filter={…}` and `year[gte]=1990`, where the resource takes more than equalities.
pub fn conditions(components: &mut Components, operation: &Operation) -> Vec<Value> {
    if !operation.resource.applies_where() || filters(operation).next().is_none() {
        return Vec::new();
    }
    let mut parameters = Vec::new();
    if !operation.reads_as_filter("filter") {
        parameters.push(json!({
            "name": "filter",
            "in": "query",
            "description": "Conditions as JSON, which `$and`, `$or` and `$not` combine.",
            "content": { "application/json": { "schema": tree(components, operation) } },
        }));
    }
    for filter in filters(operation).filter(|filter| !filter.is_key && operation.reads_as_filter(filter.path)) {
        let Some(kind) = filter.kind else { continue };
        for (name, operator) in filter.operators() {
            let common = COMMON.iter().find(|(common, _)| *common == operator);
            let is_unhelpful = matches!(kind, FieldKind::Text | FieldKind::Boolean) && operator != Operator::Includes;
            if let Some((_, meaning)) = common.filter(|_| !is_unhelpful) {
                let (path, name) = (filter.path, &name[1..]);
                parameters.push(query_parameter(
                    &format!("{path}[{name}]"),
                    &format!("`{path}` {meaning} this."),
                    &filter.value(),
                ));
            }
        }
    }
    parameters
}

fn tree(components: &mut Components, operation: &Operation) -> Value {
    let (key, name) = match operation.via.filter(|(_, via)| via.select.is_some()) {
        Some((parent, via)) => {
            (key(parent, &format!("filter {}", via.name)), format!("{}{}", parent.name, pascal(&via.name)))
        }
        None => (key(operation.resource, "filter"), operation.resource.name.clone()),
    };
    components.schema(key, &format!("{name}Filter"), |components| {
        let mut properties: Map<_, _> =
            filters(operation).map(|filter| (filter.path.to_owned(), condition(components, &filter))).collect();
        let itself = tree(components, operation);
        properties.extend([("$and".to_owned(), array_of(&itself)), ("$or".to_owned(), array_of(&itself))]);
        properties.insert("$not".to_owned(), itself);
        json!({ "type": "object", "properties": properties, "additionalProperties": false, "examples": [{}] })
    })
}

/// The schema of a condition: a value to equal, or operators with their operands. Fields of the same kind share the
/// schema.
fn condition(components: &mut Components, filter: &Filter) -> Value {
    let kind = filter.kind.map_or_else(|| "Any".to_owned(), |kind| format!("{kind:?}").to_upper_camel_case());
    let value = filter.value();
    let name = format!("{kind}Values");
    let values = components.schema(
        name.clone(),
        &name,
        |_| json!({ "anyOf": [value, { "type": "null" }, array_of(&or_null(&value))] }),
    );

    let name = format!("{kind}{}Condition", if filter.is_link { "Link" } else { "" });
    components.schema(name.clone(), &name, |_| {
        let operands: Map<_, _> =
            filter.operators().map(|(name, op)| (name.to_owned(), operand(op, &value, &values))).collect();
        let operators = json!({
            "type": "object",
            "title": "Operators",
            "properties": operands,
            "minProperties": 1,
            "additionalProperties": false,
        });
        json!({ "anyOf": [values, operators] })
    })
}

/// `values` is a value, null, or a list of those.
fn operand(operator: Operator, value: &Value, values: &Value) -> Value {
    use Operator as O;
    let pair = |end: &Value| json!({ "type": "array", "items": end, "minItems": 2, "maxItems": 2 });
    let period = json!({ "type": "string", "description": "A period, such as `2024`, `2024-01` or `2024-01-31`." });
    match operator {
        O::Eq | O::Ne | O::In | O::NotIn => values.clone(),
        O::Gt | O::Gte | O::Lt | O::Lte => value.clone(),
        O::Match | O::NotMatch | O::AnyOf | O::NoneOf => one_or_many(value),
        O::Between | O::NotBetween => pair(value),
        O::Includes | O::NotIncludes | O::StartsWith | O::NotStartsWith | O::EndsWith | O::NotEndsWith => {
            one_or_many(&json!({ "type": "string" }))
        }
        O::Empty
        | O::NotEmpty
        | O::Exists
        | O::NotExists
        | O::IsTruly
        | O::IsFalsy
        | O::ArrayEmpty
        | O::ArrayNotEmpty => {
            json!({ "type": "boolean" })
        }
        O::DateOn | O::DateNotOn | O::DateBefore | O::DateNotBefore | O::DateAfter | O::DateNotAfter => period,
        O::DateBetween => pair(&period),
    }
}
