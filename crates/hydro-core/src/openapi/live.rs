//! Live queries: the stream that a read can answer with, and the route for several reads at once.

use serde_json::{Value, json};

use super::operation::Operation;
use crate::model::Model;
use crate::route::is_live;

const EVENTS: &str = "Server-sent events named `result`: one at once, and one after each change to the answer. Their \
                      data is JSON with the `status` and the `body` of that answer and, for a list, its `total`.";

/// Adds the stream to a read's 200 response.
pub fn add_stream(operation: &Operation, response: &mut Value) {
    let endpoint = operation.endpoint;
    if is_live(operation.resource, &endpoint.operation, endpoint.variant) {
        response["content"]["text/event-stream"] = stream(EVENTS);
    }
}

pub fn path_item(model: &Model) -> Value {
    let queries = json!({
        "type": "object",
        "description": "URLs without the prefix, by keys of your choice.",
        "additionalProperties": { "type": "string" },
        "minProperties": 1,
        "maxProperties": model.settings.limits.live_queries,
    });
    let once = json!({ "type": "boolean", "description": "Ends the stream after the first answers." });
    let body = json!({ "type": "object", "properties": { "queries": queries, "once": once }, "required": ["queries"] });
    json!({ "post": {
        "operationId": "_live",
        "summary": "Watch several queries",
        "requestBody": { "required": true, "content": { "application/json": { "schema": body } } },
        "responses": {
            "200": {
                "description": "The answers, as they change",
                "content": { "text/event-stream": stream(&format!("{EVENTS} Each also has its query's `key`.")) },
            },
            "default": {
                "description": "The stream was refused",
                "content": { "application/problem+json": { "schema": { "type": "object" } } },
            },
        },
    } })
}

fn stream(description: &str) -> Value {
    json!({ "schema": { "type": "string", "description": description } })
}
