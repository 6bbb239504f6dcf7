//! The errors that an operation answers with.

use serde_json::{Value, json};

use super::components::Components;
use super::operation::Operation;
use super::text::pascal;
use super::{rest, security};
use crate::model::Rule;
use crate::problem::{Kind, Problem, Violation};

/// The error responses that hydro itself gives, by status. `default` stands for the rest, such as what the app's code
/// throws.
pub fn of(components: &mut Components, operation: &Operation, has_body: bool) -> Vec<(String, Value)> {
    kinds(operation, has_body).map(|kind| (status(kind), response(components, kind))).collect()
}

pub fn kinds(operation: &Operation, has_body: bool) -> impl Iterator<Item = Kind> {
    let endpoint = operation.endpoint;
    let writes = endpoint.method != "GET";
    let rules = security::rules(operation);
    let validates =
        has_body || endpoint.operation == "add" || operation.custom().is_some_and(|custom| custom.input.is_some());
    let kinds = [
        (Kind::BadRequest, true),
        (Kind::Unauthorized, rules.iter().any(|rule| matches!(rule, Rule::Require(_)))),
        (Kind::Forbidden, writes || rules.iter().any(|rule| **rule != Rule::Public)),
        (Kind::NotFound, endpoint.segments.iter().any(|segment| operation.variable(segment).is_some())),
        (Kind::Conflict, writes && operation.custom().is_none()),
        (Kind::PreconditionFailed, rest::is_conditional(operation) || operation.upserts()),
        (Kind::PayloadTooLarge, has_body || operation.is_bulk()),
        (Kind::UnsupportedMediaType, has_body),
        (Kind::Validation, validates),
        (Kind::Internal, true),
    ];
    kinds.into_iter().filter(|(_, given)| *given).map(|(kind, _)| kind)
}

pub fn status(kind: Kind) -> String {
    if kind == Kind::Internal { "default".to_owned() } else { kind.status().to_string() }
}

fn response(components: &mut Components, kind: Kind) -> Value {
    let name = if kind == Kind::Internal { "OtherError".to_owned() } else { pascal(kind.code()) };
    if !components.responses.contains_key(&name) {
        let alike: Vec<_> =
            Kind::ALL.iter().filter(|other| other.status() == kind.status()).map(|other| other.title()).collect();
        let description = if kind == Kind::Internal { "Any other error".to_owned() } else { alike.join(", ") };
        let schema = components.schema("problem".to_owned(), "Problem", |_| schema());
        let content = json!({ "application/problem+json": { "schema": schema, "example": example(kind) } });
        components.responses.insert(name.clone(), json!({ "description": description, "content": content }));
    }
    json!({ "$ref": format!("#/components/responses/{name}") })
}

fn example(kind: Kind) -> Problem {
    if kind != Kind::Validation {
        return Problem { detail: None, ..kind.because("") };
    }
    let (property_path, message, code) = ("/title".to_owned(), "Too short".to_owned(), "too_small".to_owned());
    Problem::invalid(vec![Violation { property_path, message, code }])
}

fn schema() -> Value {
    let text = |description: &str| json!({ "type": "string", "description": description });
    json!({
        "type": "object",
        "description": "An error, as RFC 7807 describes it.",
        "properties": {
            "type": text("A URI that names the kind of error."),
            "title": text("The kind of error, in words."),
            "status": { "type": "integer" },
            "detail": text("What went wrong this time."),
            "instance": text("The URL of the request."),
            "violations": {
                "type": "array",
                "description": "What failed validation.",
                "items": {
                    "type": "object",
                    "properties": {
                        "propertyPath": text("A JSON pointer to the field, such as `/books/1/title`."),
                        "message": { "type": "string" },
                        "code": text("A stable name for the fault, such as `too_small`."),
                    },
                    "required": ["propertyPath", "message", "code"],
                },
            },
        },
        "required": ["type", "title", "status"],
    })
}
