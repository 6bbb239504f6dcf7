//! Names and sentences.

use heck::{ToLowerCamelCase, ToTitleCase, ToUpperCamelCase};
use serde_json::Value;

use super::operation::Operation;
use crate::model::{Resource, Scope};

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
    format!("{} {}", operation.endpoint.operation.to_title_case(), object(operation))
}

/// What the operation acts on.
fn object(operation: &Operation) -> String {
    let key = operation.endpoint.operation.as_str();
    let on_many = operation
        .custom()
        .map_or(matches!(key, "list" | "set") || operation.is_bulk(), |custom| custom.scope == Scope::Collection);
    let Some((parent, via)) = operation.via else {
        return if on_many { plural(operation.resource) } else { singular(operation.resource) };
    };
    let name = via.name.to_title_case();
    let name = if via.link.is_many() && !on_many { counted(&name, 1) } else { name };
    let joint = match key {
        "add" => "to",
        "remove" => "from",
        _ => "of",
    };
    format!("{name} {joint} {}", singular(parent))
}

pub fn singular(resource: &Resource) -> String {
    resource.name.to_title_case()
}

pub fn plural(resource: &Resource) -> String {
    counted(&singular(resource), 2)
}

fn counted(words: &str, count: isize) -> String {
    let (head, last) = words.split_at(words.rfind(' ').map_or(0, |space| space + 1));
    format!("{head}{}", pluralizer::pluralize(last, count, false))
}

/// Only what the name of a component may hold.
pub fn pascal(words: &str) -> String {
    words.to_upper_camel_case().chars().filter(char::is_ascii_alphanumeric).collect()
}

/// `wanted`, with a number after it if it is taken.
pub fn unique(wanted: &str, is_taken: impl Fn(&str) -> bool) -> String {
    let (mut name, mut number) = (wanted.to_owned(), 1);
    while is_taken(&name) {
        number += 1;
        name = format!("{wanted}{number}");
    }
    name
}

pub fn listing<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    names.into_iter().map(|name| format!("`{name}`")).collect::<Vec<_>>().join(", ")
}

/// Adds a sentence to the description of a schema.
pub fn note(mut schema: Value, sentence: &str) -> Value {
    if let Some(keywords) = schema.as_object_mut() {
        let earlier = keywords.get("description").and_then(Value::as_str);
        let text = earlier.map_or_else(|| sentence.to_owned(), |earlier| format!("{earlier}\n\n{sentence}"));
        keywords.insert("description".to_owned(), text.into());
    }
    schema
}
