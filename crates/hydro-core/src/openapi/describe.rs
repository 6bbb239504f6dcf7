//! Puts together the Operation Object of one endpoint.

use serde_json::{Value, json};

use super::components::Components;
use super::operation::Operation;
use super::{actions, custom, files, naming, parameters, problems, rest, security, without_nulls};

pub fn describe(operation: &Operation, components: &mut Components, id: &str) -> Value {
    let mut parameters = parameters::in_path(operation);
    let is_action = operation.endpoint.action.is_some();
    let (body, mut responses) = if is_action {
        parameters.extend(actions::parameters(components, operation));
        let (body, result) = match operation.custom() {
            Some(custom) => (
                custom::input(components, operation, custom, &mut parameters),
                Some(custom::result(components, operation, custom)),
            ),
            None => (actions::body(components, operation), None),
        };
        (body, actions::answer(components, operation, result.map(actions::data_of)))
    } else if let Some(custom) = operation.custom() {
        (custom::input(components, operation, custom, &mut parameters), custom::answer(components, operation, custom))
    } else if let Some(field) = operation.endpoint.file() {
        parameters.extend(parameters::in_query(components, operation));
        parameters.extend(files::parameters(operation));
        (files::body(operation, &operation.resource.files[field]), files::answer(components, operation))
    } else {
        parameters.extend(parameters::in_query(components, operation));
        parameters.extend(rest::precondition(operation));
        (rest::body(components, operation), rest::answer(components, operation))
    };
    let errors = if is_action { actions::errors } else { problems::of };
    responses.extend(errors(components, operation, body.is_some()));

    let bulk = || {
        operation
            .is_bulk()
            .then(|| "Changes every record that the filter matches, or none. It needs a filter.".to_owned())
    };
    let own = operation.custom().and_then(|custom| custom.description.clone()).or_else(bulk);
    let paragraphs: Vec<_> = own.into_iter().chain(security::description(operation)).collect();
    without_nulls(json!({
        "tags": [operation.owner().name],
        "summary": naming::summary(operation),
        "description": (!paragraphs.is_empty()).then(|| paragraphs.join("\n\n")),
        "operationId": id,
        "security": security::requirement(components, operation),
        "parameters": (!parameters.is_empty()).then_some(parameters),
        "requestBody": body,
        "responses": responses,
    }))
}
