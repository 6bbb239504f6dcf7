//! The parameters, bodies and answers of NocoBase's URLs.

use serde_json::{Map, Value, json};

use super::components::Components;
use super::compose::{array_of, one_or_many, or_null, query_parameter, schema_of};
use super::inputs::Write;
use super::operation::Operation;
use super::rest::{self, content, request};
use super::{aggregates, parameters, problems, without_nulls};
use crate::model::{RESTORE, Scope};
use crate::problem::Kind;
use crate::route::{address_field, changes_links};

/// The action's name, unless a custom operation has taken it.
fn built_in<'a>(operation: &Operation<'a>) -> Option<&'a str> {
    operation.custom().is_none().then(|| operation.endpoint.action())
}

fn is_to_one(operation: &Operation) -> bool {
    operation.via.is_some_and(|(_, via)| !via.link.is_many())
}

/// The query parameters: only the record's id for a custom operation, and all of them for a built-in one.
pub fn parameters(components: &mut Components, operation: &Operation) -> Vec<Value> {
    let resource = operation.resource;
    let field = address_field(resource, operation.via.map(|(_, via)| via));
    let one = schema_of(resource.kind_of(field));
    let several = one_or_many(&one);
    let key = |name: &str, about: &str, schema: &Value, required: bool| {
        let mut parameter = query_parameter(name, &format!("The `{field}` of {about}."), schema);
        parameter["required"] = required.into();
        parameter
    };

    let on_item = operation.custom().is_some_and(|custom| custom.scope == Scope::Item);
    let mut found = Vec::from_iter(match built_in(operation) {
        _ if is_to_one(operation) => None,
        None => on_item.then(|| key("filterByTk", "the record", &one, true)),
        Some("get") => Some(key("filterByTk", "the record. Without it, the first that matches is sent", &one, false)),
        Some("update" | "destroy") => Some(key("filterByTk", "one record or of several", &several, !resource.bulk)),
        Some(RESTORE) => Some(key("filterByTk", "the record", &one, true)),
        Some("move") => Some(key("sourceId", "the record to move", &one, true)),
        Some(_) => None,
    });
    match built_in(operation) {
        None => {}
        Some("move") => {
            found.push(key("targetId", "the record whose place it takes", &one, false));
            found.extend(destinations(operation));
        }
        Some(action) if changes_links(action) => {
            let id = schema_of(resource.kind_of(&resource.id_field));
            let ids = if is_to_one(operation) { id } else { one_or_many(&id) };
            found.extend(
                takes_links(operation).then(|| query_parameter("filterByTk", "The ids, in place of a body.", &ids)),
            );
        }
        Some(action) => {
            // `filter` can express all that `year[gte]` or `title=` can, so those parameters are left out.
            let kept = ["filter", "sort", "page", "itemsPerPage", "search", "cursor", "fields", "except", "include"];
            let shared = parameters::in_query(components, operation).into_iter();
            let has_filter = resource.applies_where();
            let is_own = |name: &str| name == "deleted" && resource.soft_delete.is_some() || operation.aggregates();
            let is_kept = |name: &str| {
                kept.contains(&name)
                    || (is_own(name) && operation.subject().names().contains(&name))
                    || (!has_filter && resource.filters.contains(name))
            };
            found.extend(
                shared.filter(|parameter| parameter["name"].as_str().is_some_and(is_kept)).map(with_nocobase_name),
            );
            found.extend(others(action));
        }
    }
    found
}

fn with_nocobase_name(mut parameter: Value) -> Value {
    match parameter["name"].as_str() {
        Some("itemsPerPage") => parameter["name"] = "pageSize".into(),
        Some("include") => parameter["name"] = "appends".into(),
        _ => {}
    }
    parameter
}

fn others(action: &str) -> Vec<Value> {
    let text = json!({ "type": "string" });
    match action {
        "list" => {
            vec![query_parameter(
                "paginate",
                "`false` sends all the records.",
                &json!({ "type": "boolean", "default": true }),
            )]
        }
        "create" | "update" => vec![
            query_parameter("whitelist", "The only keys of the body to write, with commas between them.", &text),
            query_parameter("blacklist", "The keys of the body to leave out, with commas between them.", &text),
        ],
        _ => Vec::new(),
    }
}

fn destinations(operation: &Operation) -> impl Iterator<Item = Value> {
    let resource = operation.resource;
    let scope = resource.position.as_ref().and_then(|position| position.scope.as_ref()).map(|scope| {
        query_parameter(
            &format!("targetScope[{scope}]"),
            "Moves it to the end of this order.",
            &schema_of(resource.kind_of(scope)),
        )
    });
    let methods = json!({ "type": "string", "enum": ["insertAfter", "prepend"] });
    scope.into_iter().chain([
        query_parameter(
            "method",
            "`insertAfter` puts it after `targetId`, and `prepend` first in its order.",
            &methods,
        ),
        query_parameter("sticky", "Puts it first in its order.", &json!({ "type": "boolean" })),
    ])
}

fn takes_links(operation: &Operation) -> bool {
    !(is_to_one(operation) && operation.endpoint.operation == "remove")
}

pub fn body(components: &mut Components, operation: &Operation) -> Option<Value> {
    let (resource, via) = (operation.resource, operation.via.map(|(_, via)| via));
    match built_in(operation)? {
        "create" => rest::body(components, operation),
        "update" => {
            let one = components.input(resource, Write::Update, None);
            let each = rest::takes_arrays(operation).then(|| components.input(resource, Write::UpdateById, None));
            Some(request(&each.map_or(one.clone(), |each| json!({ "anyOf": [one, array_of(&each)] })), true))
        }
        "set" | "add" => Some(request(&components.members(via?, Write::Update), false)),
        "remove" | "toggle" if takes_links(operation) => {
            Some(request(&array_of(&components.reference(resource)), false))
        }
        _ => None,
    }
}

/// `result` is the schema of what a custom operation gives.
pub fn answer(components: &mut Components, operation: &Operation, result: Option<Value>) -> Map<String, Value> {
    let mut record = || operation.record(components);
    let data = match built_in(operation) {
        None => result,
        Some("list") => Some(array_of(&record())),
        Some("get") => Some(or_null(&record())),
        Some("aggregate") => Some(array_of(&aggregates::group(operation))),
        Some(RESTORE) => Some(record()),
        Some("create") => Some(rest::many_if_bulk(operation, record())),
        Some("update") if is_to_one(operation) => Some(record()),
        Some("update") => Some(array_of(&rest::many_if_bulk(operation, record()))),
        Some("destroy") => Some(json!({ "type": if operation.via.is_some() { "boolean" } else { "integer" } })),
        Some("move" | "toggle") => Some(json!({ "const": "ok" })),
        Some(_) => None,
    };
    let required = (data.is_some() && operation.custom().is_none()).then_some(["data"]);
    let meta = matches!(built_in(operation), Some("list" | "aggregate"))
        .then(|| components.schema("meta".to_owned(), "Meta", |_| meta()));
    let schema = json!({ "type": "object", "properties": without_nulls(json!({ "data": data, "meta": meta })), "required": required });
    Map::from_iter([(
        "200".to_owned(),
        json!({ "description": "The result", "content": content(&without_nulls(schema)) }),
    )])
}

/// The schema of a custom operation's `data`: its result, or the rows of that.
pub fn data_of(result: Value) -> Value {
    let rows = &result["properties"]["rows"];
    if rows["type"] == "array" { rows.clone() } else { result }
}

fn meta() -> Value {
    let number = json!({ "type": "integer" });
    json!({
        "type": "object",
        "description": "Where the total isn't known, `hasNext` takes the place of `count` and `totalPage`.",
        "properties": {
            "count": number,
            "page": number,
            "pageSize": number,
            "totalPage": number,
            "hasNext": { "type": "boolean" },
            "nextCursor": { "type": "string" },
        },
        "required": ["page", "pageSize"],
    })
}

pub fn errors(components: &mut Components, operation: &Operation, has_body: bool) -> Vec<(String, Value)> {
    let schema = components.schema("errors".to_owned(), "Errors", |_| {
        let text = json!({ "type": "string" });
        let properties = json!({ "message": text, "code": text, "propertyPath": text });
        let error = json!({ "type": "object", "properties": properties, "required": ["message", "code"] });
        json!({ "type": "object", "properties": { "errors": array_of(&error) }, "required": ["errors"] })
    });
    let response = json!({ "description": "An error", "content": content(&schema) });
    components.responses.insert("Errors".to_owned(), response);

    let can_miss = match built_in(operation) {
        Some("list" | "aggregate" | "get") => false,
        Some(action) => matches!(action, "move" | RESTORE) || operation.via.is_some(),
        None => operation.via.is_some() || operation.custom().is_some_and(|custom| custom.scope == Scope::Item),
    };
    let shared = problems::kinds(operation, has_body)
        .filter(|kind| !matches!(kind, Kind::Validation | Kind::Conflict | Kind::NotFound));
    let reference = |kind| (problems::status(kind), json!({ "$ref": "#/components/responses/Errors" }));
    can_miss.then_some(Kind::NotFound).into_iter().chain(shared).map(reference).collect()
}
