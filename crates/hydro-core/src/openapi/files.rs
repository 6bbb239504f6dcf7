//! What the routes of a file take and answer.

use serde_json::{Map, Value, json};

use super::components::Components;
use super::operation::Operation;
use super::rest;
use super::text::code_list;
use crate::model::FileField;
use crate::route::Variant;

pub fn parameters(operation: &Operation) -> Vec<Value> {
    if operation.endpoint.variant == Some(Variant::Download) {
        return vec![
            text("Range", "header", "One range of bytes, such as `bytes=0-1023`."),
            text(
                "If-None-Match",
                "header",
                "The `ETag` of an earlier download. If it still holds, the answer is a 304.",
            ),
        ];
    }
    let uploads = operation.endpoint.variant == Some(Variant::Upload);
    let name = uploads.then(|| text("name", "query", "The file's name. It replaces the name that a form gives."));
    name.into_iter().chain(rest::precondition(operation)).collect()
}

pub fn body(operation: &Operation, file: &FileField) -> Option<Value> {
    let types = if file.types.is_empty() { "any".to_owned() } else { code_list(file.types.iter().map(String::as_str)) };
    let form = json!({ "type": "object", "properties": { "file": bytes() }, "required": ["file"] });
    (operation.endpoint.variant == Some(Variant::Upload)).then(|| {
        json!({
            "required": true,
            "description": format!("The file, of at most {} bytes. Its content decides its type: {types}.", file.max_bytes),
            "content": { "application/octet-stream": { "schema": bytes() }, "multipart/form-data": { "schema": form } },
        })
    })
}

pub fn answer(components: &mut Components, operation: &Operation) -> Map<String, Value> {
    if operation.endpoint.variant != Some(Variant::Download) {
        return rest::answer(components, operation);
    }
    let content = json!({ "*/*": { "schema": bytes() } });
    let responses = [
        ("200", json!({ "description": "The file", "content": content })),
        ("206", json!({ "description": "The part of the file that `Range` asks for", "content": content })),
        ("304", json!({ "description": "The file still has the tag in `If-None-Match`" })),
    ];
    responses.into_iter().map(|(status, response)| (status.to_owned(), response)).collect()
}

fn text(name: &str, place: &str, description: &str) -> Value {
    json!({ "name": name, "in": place, "description": description, "schema": { "type": "string" } })
}

fn bytes() -> Value {
    json!({ "type": "string", "format": "binary" })
}
