//! What a built-in operation takes and answers on a REST route.

use serde_json::{Map, Value, json};

use super::components::Components;
use super::compose::{array_of, one_or_many};
use super::inputs::Write;
use super::operation::Operation;
use super::{aggregates, live, text, without_nulls};
use crate::model::{Crud, Upsert};

pub fn body(components: &mut Components, operation: &Operation) -> Option<Value> {
    let via = operation.via.map(|(_, via)| via);
    match operation.endpoint.operation.as_str() {
        "create" => {
            Some(request(&many_if_bulk(operation, components.input(operation.resource, Write::Create, via)), true))
        }
        "update" if operation.upserts() => {
            Some(request(&components.input(operation.resource, Write::Replace, None), true))
        }
        "update" => {
            let mut body = request(&components.input(operation.resource, Write::Update, None), true);
            if operation.resource.can_look_up() {
                let description = "The same keys, as RFC 7396 reads them: objects are merged, and null removes a key.";
                body["content"]["application/merge-patch+json"] =
                    json!({ "schema": { "type": "object", "description": description } });
            }
            Some(body)
        }
        "set" => Some(request(&components.members(via?, Write::Update), true)),
        _ => None,
    }
}

pub fn answer(components: &mut Components, operation: &Operation) -> Map<String, Value> {
    let only = |status: &str, response: Value| Map::from_iter([(status.to_owned(), without_nulls(response))]);
    if operation.is_bulk() {
        let count =
            json!({ "type": "object", "properties": { "count": { "type": "integer" } }, "required": ["count"] });
        return only("200", json!({ "description": "How many records matched", "content": content(&count) }));
    }
    let crud = if operation.restores() { Some(Crud::Update) } else { operation.crud() };
    let Some(crud) = crud.filter(|crud| *crud != Crud::Delete) else {
        return only("204", json!({ "description": "Done" }));
    };
    let record = operation.record(components);
    let name = text::singular(operation.resource).to_lowercase();
    let (status, description, schema) = match crud {
        Crud::List if operation.aggregates() => {
            ("200", "The groups".to_owned(), array_of(&aggregates::group(operation)))
        }
        Crud::List => {
            ("200", format!("List of {}", text::plural(operation.resource).to_lowercase()), array_of(&record))
        }
        Crud::Create => ("201", format!("The new {name}"), many_if_bulk(operation, record)),
        Crud::Update => ("200", format!("The updated {name}"), record),
        _ => ("200", format!("The {name}"), record),
    };
    let headers = Some(headers(operation, crud)).filter(|headers| !headers.is_empty());
    let mut responses =
        only(status, json!({ "description": description, "headers": headers, "content": content(&schema) }));
    live::add_stream(operation, &mut responses[status]);
    if operation.upserts() && operation.resource.upsert == Some(Upsert::CreatesOrReplaces) {
        let (description, headers) = (format!("The new {name}"), self::headers(operation, Crud::Create));
        responses.insert(
            "201".to_owned(),
            json!({ "description": description, "headers": headers, "content": content(&schema) }),
        );
    }
    if crud == Crud::Get && operation.resource.etag {
        responses.insert("304".to_owned(), json!({ "description": "The answer still has the tag in `If-None-Match`" }));
    }
    responses
}

/// `If-None-Match` or `If-Match`.
pub fn precondition(operation: &Operation) -> Option<Value> {
    let (name, description) = match operation.crud().filter(|_| operation.resource.etag)? {
        Crud::Get => ("If-None-Match", "The `ETag` of an earlier answer. If it still holds, the answer is a 304."),
        _ if is_conditional(operation) => {
            ("If-Match", "The `ETag` that was read. A record that has changed since is a 412.")
        }
        _ => return None,
    };
    Some(json!({ "name": name, "in": "header", "description": description, "schema": { "type": "string" } }))
}

pub fn is_conditional(operation: &Operation) -> bool {
    operation.resource.etag && !operation.is_bulk() && matches!(operation.crud(), Some(Crud::Update | Crud::Delete))
}

pub fn many_if_bulk(operation: &Operation, one: Value) -> Value {
    if takes_arrays(operation) { one_or_many(&one) } else { one }
}

pub fn takes_arrays(operation: &Operation) -> bool {
    operation.resource.bulk && operation.via.is_none()
}

pub fn content(schema: &Value) -> Value {
    json!({ "application/json": { "schema": schema } })
}

pub fn request(schema: &Value, required: bool) -> Value {
    json!({ "required": required, "content": content(schema) })
}

fn headers(operation: &Operation, crud: Crud) -> Map<String, Value> {
    let (lists, resource) = (crud == Crud::List, operation.resource);
    let all = [
        (crud == Crud::Create, "Location", "string", "The URL of the new record."),
        (!lists && resource.etag, "ETag", "string", "The version of the record, for `If-Match` and `If-None-Match`."),
        (lists, "X-Total-Count", "integer", "How many records match, on all pages, where that is known."),
        (lists, "X-Has-More", "boolean", "Whether there is a next page."),
        (lists, "Link", "string", "The URLs of the pages around this one."),
        (
            lists && resource.table().is_some() && !operation.aggregates(),
            "X-Next-Cursor",
            "string",
            "With `cursor`, that of the next page.",
        ),
    ];
    let described = |(_, name, kind, description): (bool, &str, &str, &str)| {
        (name.to_owned(), json!({ "description": description, "schema": { "type": kind } }))
    };
    all.into_iter().filter(|(sent, ..)| *sent).map(described).collect()
}
