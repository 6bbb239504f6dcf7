//! Helpers for the names and descriptions in the document.

use heck::{ToTitleCase, ToUpperCamelCase};
use serde_json::Value;

use crate::model::Resource;

pub fn singular(resource: &Resource) -> String {
    resource.name.to_title_case()
}

pub fn plural(resource: &Resource) -> String {
    inflect(&singular(resource), 2)
}

pub fn inflect(words: &str, count: isize) -> String {
    let (head, last) = words.split_at(words.rfind(' ').map_or(0, |space| space + 1));
    format!("{head}{}", pluralizer::pluralize(last, count, false))
}

/// `PascalCase`, with only the characters that a component's name may have.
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

pub fn code_list<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    names.into_iter().map(|name| format!("`{name}`")).collect::<Vec<_>>().join(", ")
}

/// Adds a sentence to the description of a schema.
pub fn append_description(mut schema: Value, sentence: &str) -> Value {
    if let Some(keywords) = schema.as_object_mut() {
        let earlier = keywords.get("description").and_then(Value::as_str);
        let text = earlier.map_or_else(|| sentence.to_owned(), |earlier| format!("{earlier}\n\n{sentence}"));
        keywords.insert("description".to_owned(), text.into());
    }
    schema
}
