//! Rewrites every reference as a JSON pointer from the root, which is the only form that the rest of hydro follows.

use std::collections::{HashMap, HashSet};

use jsonschema::uri;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use serde_json::Value;

use crate::subschemas::{Keywords, mistake, walk};

/// The base URI of a schema that has no `$id`.
const BASE: &str = "json-schema:///";
const META_SCHEMA: &str = "https://json-schema.org/draft/2020-12/schema";
const ESCAPED: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'/').remove(b'$').remove(b'~').remove(b'_').remove(b'-').remove(b'.');

#[derive(Default)]
struct Index {
    /// The pointer of each subschema.
    schemas: HashSet<String>,
    /// The pointer and the URI of each schema that has an `$id`, parents first.
    resources: Vec<(String, String)>,
    /// The pointer of each anchor, by the pointer of its resource and its name.
    anchors: HashMap<(String, String), String>,
    /// The keys in `anchors` of the dynamic ones.
    dynamic: Vec<(String, String)>,
}

pub fn localize(root: &mut Value) -> Result<(), String> {
    let mut index = Index { resources: vec![(String::new(), BASE.to_owned())], ..Index::default() };
    walk(root, "", &mut |keywords, at| index.add(keywords, at))?;
    let original = root.clone();
    walk(root, "", &mut |keywords, at| {
        let (keyword, to) = match (keywords.get("$ref"), keywords.get("$dynamicRef")) {
            (Some(_), Some(_)) => return Err(mistake(at, "$ref stands beside $dynamicRef. Put one of them in allOf")),
            (Some(Value::String(to)), _) if to != META_SCHEMA => ("$ref", to),
            (_, Some(Value::String(to))) => ("$dynamicRef", to),
            _ => return Ok(()),
        };
        let is_schema = |at: &String| index.schemas.contains(at) || original.pointer(at).is_some_and(Value::is_boolean);
        let Some(target) = index.target(to, at, keyword == "$dynamicRef")?.filter(is_schema) else {
            let advice = "hydro fetches no schema, so put what it means under $defs";
            return Err(mistake(at, &format!("the {keyword} \"{to}\" leads to no part of this schema. {advice}")));
        };
        keywords.shift_remove("$dynamicRef");
        keywords.insert("$ref".to_owned(), format!("#{}", utf8_percent_encode(&target, ESCAPED)).into());
        Ok(())
    })
}

/// The schema that a `$ref` leads to, once it is local.
pub fn referred<'a>(root: &'a Value, schema: &Value) -> Option<&'a Value> {
    root.pointer(&percent_decode_str(schema["$ref"].as_str()?.strip_prefix('#')?).decode_utf8().ok()?)
}

impl Index {
    /// Moves a schema's names into the index.
    fn add(&mut self, keywords: &mut Keywords, at: &str) -> Result<(), String> {
        self.schemas.insert(at.to_owned());
        if let Some(Value::String(id)) = keywords.shift_remove("$id") {
            let uri = join(&self.resource_of(at).1, id.trim_end_matches('#')).filter(|uri| !uri.contains('#'));
            let uri = uri.ok_or_else(|| mistake(at, &format!("the $id \"{id}\" is not a URI without a fragment")))?;
            self.resources.push((at.to_owned(), uri));
        }
        for keyword in ["$anchor", "$dynamicAnchor"] {
            if let Some(Value::String(name)) = keywords.shift_remove(keyword) {
                let key = (self.resource_of(at).0.clone(), name);
                self.dynamic.extend((keyword == "$dynamicAnchor").then(|| key.clone()));
                self.anchors.insert(key, at.to_owned());
            }
        }
        Ok(())
    }

    fn resource_of(&self, at: &str) -> &(String, String) {
        self.resources.iter().rfind(|(resource, _)| is_within(at, resource)).expect("the root is a resource")
    }

    /// The pointer that a reference at `at` leads to.
    fn target(&self, to: &str, at: &str, is_dynamic: bool) -> Result<Option<String>, String> {
        let (address, fragment) = to.split_once('#').unwrap_or((to, ""));
        let fragment = percent_decode_str(fragment).decode_utf8_lossy().into_owned();
        let own = self.resource_of(at);
        let uri = if address.is_empty() { Some(own.1.clone()) } else { join(&own.1, address) };
        // TypeBox repeats an `$id` wherever the type is used, so the copy around the reference is preferred.
        let copies = self.resources.iter().filter(|(_, other)| Some(other) == uri.as_ref());
        let Some((resource, _)) = copies.max_by_key(|(resource, _)| is_within(at, resource)) else { return Ok(None) };
        if fragment.is_empty() || fragment.starts_with('/') {
            return Ok(Some(format!("{resource}{fragment}")));
        }
        let mut key = (resource.clone(), fragment);
        if is_dynamic && self.dynamic.contains(&key) {
            // The outermost anchor wins, and the root is outermost on every way to the reference.
            if self.dynamic.contains(&(String::new(), key.1.clone())) {
                key.0.clear();
            } else if self.dynamic.iter().filter(|(_, name)| *name == key.1).count() > 1 {
                return Err(mistake(at, &format!("the $dynamicRef \"{to}\" has several targets. Use $ref")));
            }
        }
        Ok(self.anchors.get(&key).cloned())
    }
}

fn is_within(at: &str, parent: &str) -> bool {
    at.strip_prefix(parent).is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
}

fn join(base: &str, reference: &str) -> Option<String> {
    Some(uri::resolve_against(&uri::from_str(base).ok()?.borrow(), reference).ok()?.as_str().to_owned())
}
