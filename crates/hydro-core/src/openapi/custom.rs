//! What a custom operation takes and answers.

use serde_json::{Map, Value, json};

use super::components::{Components, key};
use super::embed::{AppSchema, Role};
use super::operation::Operation;
use super::rest::{content, request};
use super::text::pascal;
use super::{naming, parameters, sample};
use crate::model::CustomOperation;
use crate::route::Endpoint;

/// The request body. For GET, the input is added to `parameters` instead.
pub fn input(
    components: &mut Components,
    operation: &Operation,
    custom: &CustomOperation,
    parameters: &mut Vec<Value>,
) -> Option<Value> {
    let anything = json!({});
    let root = custom.input.as_ref()?.input.as_ref().unwrap_or(&anything);
    let app_schema = app_schema(operation, root, "Input", Role::Input);
    if custom.method == "GET" {
        parameters.extend(parameters::from_input(components, &app_schema));
        return None;
    }
    let mut schema = app_schema.embed(components, root);
    // Without an example, the docs page would fill each integer in with its lowest value.
    if let Some(example) = sample::value(&schema).filter(|_| schema.get("examples").is_none()) {
        schema["examples"] = json!([example]);
    }
    Some(request(&schema, !may_be_absent(root)))
}

/// The schema of what the operation's handler returns.
pub fn result(components: &mut Components, operation: &Operation, custom: &CustomOperation) -> Value {
    let anything = json!({});
    let root = output_of(custom).unwrap_or(&anything);
    app_schema(operation, root, "Output", Role::Output(operation.resource)).embed(components, root)
}

pub fn answer(components: &mut Components, operation: &Operation, custom: &CustomOperation) -> Map<String, Value> {
    let schema = result(components, operation, custom);
    let mut responses = Map::new();
    responses.insert("200".to_owned(), json!({ "description": "The result", "content": content(&schema) }));
    if output_of(custom).is_none_or(may_be_absent) {
        responses.insert("204".to_owned(), json!({ "description": "Done, with no result" }));
    }
    responses
}

fn output_of(custom: &CustomOperation) -> Option<&Value> {
    custom.output.as_ref()?.output.as_ref()
}

fn app_schema<'a>(operation: &Operation, root: &'a Value, side: &str, role: Role<'a>) -> AppSchema<'a> {
    let Endpoint { relationship, operation: name, .. } = operation.endpoint;
    let key = key(operation.owner(), &format!("{side} of {relationship:?} {name}"));
    AppSchema { root, key, name: format!("{}{side}", pascal(&naming::id(operation))), role }
}

fn may_be_absent(root: &Value) -> bool {
    root["x-hydro-optional"] == true || *root == json!({})
}
