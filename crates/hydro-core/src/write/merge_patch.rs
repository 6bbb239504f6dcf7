//! JSON Merge Patch (RFC 7396), as the plain PATCH that has the same effect.

use indexmap::IndexMap;
use serde_json::Value;

use crate::json::Node;
use crate::model::Resource;

/// Each embedded object is merged into the stored one. A removed field that has a default goes back to it.
pub fn as_plain_patch(resource: &Resource, stored: &Value, patch: Node) -> String {
    object(patch.entries().map(|(key, value)| {
        let default =
            resource.fields.get(&*key).filter(|field| !field.can_be_cleared()).and_then(|field| field.default.as_ref());
        let text = match default {
            Some(default) if value.is_null() => default.to_string(),
            _ if resource.relationships.contains_key(&*key) => value.text().to_owned(),
            _ => merged(&stored[&*key], value, true),
        };
        (key.into_owned(), text)
    }))
}

/// The patch's own values keep their text, so that no number is rounded before it is validated.
pub fn merged(stored: &Value, patch: Node, null_removes: bool) -> String {
    if !patch.is_object() {
        return patch.text().to_owned();
    }
    let kept = stored.as_object().into_iter().flatten();
    let mut members: IndexMap<String, Option<String>> =
        kept.map(|(key, value)| (key.clone(), Some(value.to_string()))).collect();
    for (key, value) in patch.entries() {
        members.insert(
            key.to_string(),
            (!(null_removes && value.is_null())).then(|| merged(&stored[&*key], value, null_removes)),
        );
    }
    object(members.into_iter().filter_map(|(key, text)| Some((key, text?))))
}

/// An object, from its keys and the JSON text of their values.
pub fn object(members: impl Iterator<Item = (String, String)>) -> String {
    format!("{{{}}}", members.map(|(key, text)| format!("{}:{text}", Value::from(key))).collect::<Vec<_>>().join(","))
}
