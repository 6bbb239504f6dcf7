//! The parameters of an operation, in its path and its query.

use serde_json::{Value, json};

use super::components::Components;
use super::compose::{any_of, list_parameter, query_parameter, schema_of};
use super::embed::AppSchema;
use super::operation::Operation;
use super::variants::variants_of;
use super::{aggregates, filters, text, without_nulls};
use crate::model::{Model, Relationship, Resource};
use crate::route::Segment;

/// Beyond this many, the paths that `include` takes aren't listed.
const MAX_INCLUDE_PATHS: usize = 50;

pub fn in_path(operation: &Operation) -> Vec<Value> {
    let parameter = |segment: &Segment| {
        let (name, resource, field) = operation.variable(segment)?;
        Some(json!({
            "name": name,
            "in": "path",
            "required": true,
            "description": format!("The `{field}` of the {}.", text::singular(resource).to_lowercase()),
            "schema": schema_of(resource.kind_of(field)),
        }))
    };
    operation.endpoint.segments.iter().filter_map(parameter).collect()
}

/// The query of a built-in operation.
pub fn in_query(components: &mut Components, operation: &Operation) -> Vec<Value> {
    let names = operation.subject().names();
    let lists = names.contains(&"sort");
    let mut own = match lists {
        true if operation.aggregates() => aggregates::parameters(operation),
        true => ordering(operation),
        false => Vec::new(),
    };
    own.extend(lists.then(|| paging(operation.resource)).into_iter().flatten());
    own.extend(names.contains(&"search").then(|| search(operation.resource)));
    own.extend((names.contains(&"cursor") && operation.resource.table().is_some()).then(cursor));
    own.extend(names.contains(&"deleted").then(deleted));
    own.extend(names.contains(&"fields").then(|| projection(operation)).into_iter().flatten());
    own.retain(|parameter| parameter["name"].as_str().is_some_and(|name| !operation.reads_as_filter(name)));
    if !names.contains(&"filter") {
        return own;
    }
    [filters::equalities(operation), own, filters::conditions(components, operation)].concat()
}

/// The input of a custom operation on GET.
pub fn from_input(components: &mut Components, app_schema: &AppSchema) -> Vec<Value> {
    let variants = variants_of(app_schema.root);
    let mut names: Vec<&String> = Vec::new();
    for name in variants.iter().flat_map(|variant| variant.properties.keys()) {
        names.extend((!names.contains(&name)).then_some(name));
    }
    let parameter = |name: &String| {
        let mut choices: Vec<&Value> = variants.iter().filter_map(|variant| variant.properties.get(name)).collect();
        choices.dedup();
        let schema = any_of(choices.into_iter().cloned().collect());
        let is_object = schema["type"] == "object";
        without_nulls(json!({
            "name": name,
            "in": "query",
            "required": variants.iter().all(|variant| variant.required.contains(name)).then_some(true),
            "description": schema["description"],
            "style": is_object.then_some("deepObject"),
            "explode": is_object.then_some(true),
            "schema": app_schema.embed(components, &schema),
        }))
    };
    names.into_iter().map(parameter).collect()
}

fn ordering(operation: &Operation) -> Vec<Value> {
    let fields: Vec<_> = operation.resource.sortable.iter().filter(|field| operation.can_name(field)).collect();
    let directions = json!({ "type": "string", "enum": ["asc", "desc"] });
    let order =
        |field: &&String| query_parameter(&format!("order[{field}]"), &format!("Sorts by `{field}`."), &directions);
    let keys: Vec<_> = fields.iter().flat_map(|field| [(*field).clone(), format!("-{field}")]).collect();
    let sort = list_parameter("sort", "The fields to sort by, in turn. A leading `-` sorts downwards.", Some(&keys));
    fields.iter().map(order).chain((!keys.is_empty()).then_some(sort)).collect()
}

/// A number out of range is clamped and not refused, so the schemas set no bounds.
fn paging(resource: &Resource) -> [Value; 2] {
    let sizes = resource.pagination;
    [
        query_parameter("page", "The number of the page, from 1.", &json!({ "type": "integer", "default": 1 })),
        query_parameter(
            "itemsPerPage",
            &format!("The size of a page. More than {0} counts as {0}.", sizes.max),
            &json!({ "type": "integer", "default": sizes.default }),
        ),
    ]
}

fn search(resource: &Resource) -> Value {
    let fields = text::code_list(resource.search.iter().map(String::as_str));
    query_parameter(
        "search",
        &format!("Words that must each be in one of {fields}, in any case."),
        &json!({ "type": "string" }),
    )
}

fn deleted() -> Value {
    let description = "Reads the deleted records in place of the others. The caller must be allowed to restore them.";
    query_parameter("deleted", description, &json!({ "type": "string", "enum": ["only"] }))
}

fn cursor() -> Value {
    let description = "Pages by key, in place of `page`: empty at first, and then the cursor that the last page gave.";
    let mut parameter = query_parameter("cursor", description, &json!({ "type": "string", "examples": [""] }));
    parameter["allowEmptyValue"] = true.into();
    parameter
}

fn projection(operation: &Operation) -> Vec<Value> {
    let Operation { model, resource, via, .. } = *operation;
    let text = json!({ "type": "string" });
    let mut parameters = vec![
        query_parameter("fields", "The only keys to send, with commas between them.", &text),
        query_parameter("except", "The keys to leave out, with commas between them.", &text),
    ];
    let via = via.map(|(_, via)| via);
    let direct: Vec<_> = includable(model, resource, via).map(|relationship| relationship.name.as_str()).collect();
    if !direct.is_empty() {
        let mut description =
            format!("The related records to send too: {}. A dot goes on to theirs.", text::code_list(direct));
        if let Some(Relationship { name, .. }) = includable(model, resource, via).find(|to| to.link.is_many()) {
            description = format!(
                "{description} A list of them takes options, for each record: `include[{name}][limit]`, \
                 `include[{name}][sort]` and `include[{name}][filter]`."
            );
        }
        parameters.push(list_parameter("include", &description, include_paths(model, resource, via).as_deref()));
    }
    parameters
}

fn includable<'a>(
    model: &'a Model,
    resource: &'a Resource,
    via: Option<&'a Relationship>,
) -> impl Iterator<Item = &'a Relationship> {
    let selected = via.and_then(|via| via.select.as_ref());
    resource.declared_relationships().filter(move |relationship| {
        model.obstacle(resource, relationship).is_none()
            && selected.is_none_or(|selected| selected.contains(&relationship.name))
    })
}

/// The paths that `include` takes, the shortest first. `None` if there are too many to list.
fn include_paths(model: &Model, resource: &Resource, via: Option<&Relationship>) -> Option<Vec<String>> {
    let mut found: Vec<_> = includable(model, resource, via).map(|last| (last.name.clone(), last, 1)).collect();
    let mut next = 0;
    while let Some((path, last, depth)) = found.get(next).cloned() {
        if found.len() > MAX_INCLUDE_PATHS {
            return None;
        }
        if depth < model.settings.limits.include_depth {
            let deeper = includable(model, &model[last.target], Some(last));
            found.extend(deeper.map(|last| (format!("{path}.{}", last.name), last, depth + 1)));
        }
        next += 1;
    }
    Some(found.into_iter().map(|(path, ..)| path).collect())
}
