//! Turns what the app wrote into plain JSON Schema 2020-12.

use serde_json::Value;

use crate::pattern::portable;
use crate::references::{localize, referred};
use crate::subschemas::{Keywords, listed, mistake, walk};

const DRAFTS: [&str; 2] = ["json-schema.org/draft/2020-12/schema", "json-schema.org/draft-07/schema"];
const TYPES: [&str; 7] = ["string", "number", "integer", "boolean", "null", "array", "object"];

pub fn normalize(mut root: Value) -> Result<Value, String> {
    walk(&mut root, "", &mut |keywords, at| {
        check(keywords, at)?;
        upgrade(keywords);
        if let Some(Value::String(pattern)) = keywords.get_mut("pattern") {
            *pattern = portable(pattern);
        }
        Ok(())
    })?;
    localize(&mut root)?;
    // A recursive type is often a bare reference to its definition. Its fields are needed at the root.
    if let Some(Value::Object(target)) = referred(&root, &root).cloned()
        && let Value::Object(keywords) = &mut root
        && keywords.keys().all(|key| ["$ref", "$defs", "definitions"].contains(&key.as_str()))
        && !target.contains_key("$defs")
        && !target.contains_key("definitions")
    {
        keywords.shift_remove("$ref");
        keywords.extend(target);
    }
    Ok(root)
}

fn check(keywords: &Keywords, at: &str) -> Result<(), String> {
    if let Some(Value::String(draft)) = keywords.get("$schema")
        && !DRAFTS.iter().any(|known| draft.trim_end_matches('#').ends_with(known))
    {
        return Err(mistake(at, &format!("$schema is \"{draft}\". Write the schema in draft 2020-12")));
    }
    if keywords.get("nullable").is_some_and(|nullable| nullable == true) {
        let advice = r#"Allow null by the type, as in ["string", "null"], or by an option of anyOf"#;
        return Err(mistake(
            at,
            &format!("nullable belongs to OpenAPI 3.0, and JSON Schema would ignore it. {advice}"),
        ));
    }
    let types = keywords.get("type").into_iter().flat_map(|written| listed(written).chain([written]));
    match types.filter_map(Value::as_str).find(|name| !TYPES.contains(name)) {
        Some(name) => Err(mistake(at, &format!("JSON has no type \"{name}\". Use one of: {}", TYPES.join(", ")))),
        None => Ok(()),
    }
}

/// Renames the keywords of draft 7, in which TypeBox writes its tuples.
fn upgrade(keywords: &mut Keywords) {
    keywords.shift_remove("$schema");
    if keywords.get("items").is_some_and(Value::is_array) {
        let items = keywords.shift_remove("items").filter(|items| listed(items).next().is_some());
        let rest = keywords.shift_remove("additionalItems");
        keywords.extend(items.map(|items| ("prefixItems".to_owned(), items)));
        keywords.extend(rest.map(|rest| ("items".to_owned(), rest)));
    }
    if let Some(Value::Object(dependencies)) = keywords.shift_remove("dependencies") {
        for (key, dependency) in dependencies {
            let keyword = if dependency.is_array() { "dependentRequired" } else { "dependentSchemas" };
            if let Value::Object(members) = keywords.entry(keyword).or_insert(Value::Object(Keywords::new())) {
                members.insert(key, dependency);
            }
        }
    }
    if keywords.get("format").is_some_and(|format| format == "url") {
        keywords.insert("format".to_owned(), "uri".into());
    }
}
