//! The summary and the `operationId` of an operation.

use heck::{ToLowerCamelCase, ToTitleCase};

use super::operation::Operation;
use super::text::{inflect, pascal, plural, singular};
use crate::model::Scope;
use crate::route::Variant;

/// `List Books`, `Checkout`, `List Books of Author`.
pub fn summary(operation: &Operation) -> String {
    if let Some(id) = action_id(operation) {
        return id;
    }
    let Some(custom) = operation.custom() else { return in_full(operation) };
    let name = if custom.name.contains(' ') { custom.name.clone() } else { custom.name.to_title_case() };
    if operation.via.is_some() { format!("{name}: {}", object(operation)) } else { name }
}

/// `listBooks`, `checkoutBook`, `listBooksOfAuthor`.
pub fn id(operation: &Operation) -> String {
    pascal(&in_full(operation)).to_lower_camel_case()
}

/// `books:list`, `authors.books:add`.
pub fn action_id(operation: &Operation) -> Option<String> {
    let below = operation.via.map(|(_, via)| format!(".{}", via.name)).unwrap_or_default();
    Some(format!("{}{below}:{}", operation.owner().path, operation.endpoint.action.as_ref()?))
}

fn in_full(operation: &Operation) -> String {
    let verb = match operation.endpoint.variant {
        Some(Variant::Aggregate) => "aggregate",
        Some(Variant::Upsert) => "upsert",
        Some(Variant::Download) => "download",
        Some(Variant::Upload) => "upload",
        Some(Variant::RemoveFile) => "remove",
        None => &operation.endpoint.operation,
    };
    format!("{} {}", verb.to_title_case(), object(operation))
}

/// What the operation acts on.
fn object(operation: &Operation) -> String {
    if let Some(field) = operation.endpoint.file() {
        return format!("{} of {}", field.to_title_case(), singular(operation.resource));
    }
    let key = operation.endpoint.operation.as_str();
    let on_many = operation
        .custom()
        .map_or(matches!(key, "list" | "set") || operation.is_bulk(), |custom| custom.scope == Scope::Collection);
    let Some((parent, via)) = operation.via else {
        return if on_many { plural(operation.resource) } else { singular(operation.resource) };
    };
    let name = via.name.to_title_case();
    let name = if via.link.is_many() && !on_many { inflect(&name, 1) } else { name };
    let preposition = match key {
        "add" => "to",
        "remove" => "from",
        _ => "of",
    };
    format!("{name} {preposition} {}", singular(parent))
}
