//! The ids that `set`, `add`, `remove` and `toggle` are given, which NocoBase accepts in many formats.

use std::collections::HashSet;

use serde_json::Value;

use crate::json::{Document, Node};
use crate::model::Model;
use crate::problem::{Kind, Problem};
use crate::route::Route;

/// The body as the relationship takes it: a list for a to-many, and one member or null for a to-one.
pub fn link_values(model: &Model, route: &Route, body: &str) -> Result<String, Problem> {
    let body = body.trim();
    let limits = &model.settings.limits;
    let members = match Document::parse_body(body, limits.json_depth, limits.json_values) {
        Ok(document) => members(document.root())?,
        Err(problem) if body.starts_with(['[', '{', '"']) => return Err(problem),
        // The SDK sends a string as it is, with no quotes.
        Err(_) => split(body),
    };
    let members = members.ok_or_else(|| invalid("Name the records in \"filterByTk\", or in the body."))?;
    if route.via(model).is_some_and(|(_, via)| via.link.is_many()) {
        // NocoBase takes a record that is named twice as named once.
        let mut seen = HashSet::new();
        let distinct = members.iter().filter(|member| member.starts_with('{') || seen.insert(member.trim_matches('"')));
        return Ok(format!("[{}]", distinct.map(String::as_str).collect::<Vec<_>>().join(",")));
    }
    match &members[..] {
        [] => Ok("null".to_owned()),
        [only] => Ok(only.clone()),
        _ => Err(invalid("This relationship holds one record, and several were named.")),
    }
}

/// The JSON text of each record or id. `None` if the body names none, like the `{}` that NocoBase's SDK sends by
/// default.
fn members(node: Node) -> Result<Option<Vec<String>>, Problem> {
    if let Some(elements) = node.elements() {
        return elements.map(member).collect::<Result<_, _>>().map(Some);
    }
    match (node.as_str(), node.get("tk").or_else(|| node.get("tks"))) {
        (Some(text), _) => Ok(split(&text)),
        (_, Some(keys)) => members(keys),
        _ if node.is_null() => Ok(Some(Vec::new())),
        _ if node.is_object() && node.keys().next().is_none() => Ok(None),
        _ => Ok(Some(vec![node.text().to_owned()])),
    }
}

fn member(node: Node) -> Result<String, Problem> {
    if node.elements().is_some() {
        return Err(invalid(
            "A link holds only its two keys. To store more, create a record of the junction's resource.",
        ));
    }
    Ok(node.text().to_owned())
}

fn split(keys: &str) -> Option<Vec<String>> {
    (!keys.is_empty()).then(|| keys.split(',').map(|key| Value::from(key).to_string()).collect())
}

fn invalid(detail: &str) -> Problem {
    Kind::InvalidBody.because(detail)
}
