//! Decides which keys of a body are written: by `whitelist`, `blacklist`, `readOnly` and the values that the server
//! sets.

use indexmap::IndexMap;
use serde_json::{Map, Value};

use super::merge_patch::{merged, object};
use crate::json::Node;
use crate::model::{Link, Resource, WritableFields};
use crate::problem::{Kind, Problem};

/// The restrictions that apply at one level of a nested body.
#[derive(Clone, Default)]
pub struct KeyFilter<'a> {
    /// A key must be on every one of these lists.
    whitelists: Vec<Vec<&'a str>>,
    blacklist: Vec<&'a str>,
    values: Option<&'a Map<String, Value>>,
    /// The record is nested, so `values` are merged in here. The runtime has merged them into a top-level record
    /// already.
    nested: bool,
    server_keys: Vec<&'a str>,
    trusted: bool,
}

impl<'a> KeyFilter<'a> {
    pub fn new(writable: &'a WritableFields) -> Self {
        let server_keys = writable.server_keys.iter().flatten().map(String::as_str).collect();
        Self { server_keys, trusted: writable.trusted.unwrap_or(false), ..Self::default() }.and(writable)
    }

    fn and(mut self, writable: &'a WritableFields) -> Self {
        self.whitelists.extend(writable.whitelist.iter().map(|list| list.iter().map(String::as_str).collect()));
        self.blacklist.extend(writable.blacklist.iter().flatten().map(String::as_str));
        Self { values: writable.values.as_ref(), ..self }
    }

    /// Adds the `defaults` of a nested record's own resource.
    pub fn with_defaults(&self, defaults: &'a WritableFields) -> Self {
        if self.trusted { self.clone() } else { Self { nested: true, ..self.clone().and(defaults) } }
    }

    /// The filter for the records that are nested under `key`.
    pub fn for_relationship(&self, key: &str) -> Self {
        let deeper = |paths: &Vec<&'a str>| paths.iter().filter_map(|path| rest_of(path, key)).collect();
        Self {
            whitelists: self.whitelists.iter().filter(|paths| !paths.contains(&key)).map(deeper).collect(),
            blacklist: deeper(&self.blacklist),
            trusted: self.trusts(key),
            ..Self::default()
        }
    }

    pub fn server_keys(&self) -> Option<Vec<String>> {
        (!self.server_keys.is_empty()).then(|| self.server_keys.iter().map(|key| (*key).to_owned()).collect())
    }

    pub fn is_trusted(&self) -> bool {
        self.trusted
    }

    pub fn trusts(&self, key: &str) -> bool {
        self.trusted || self.server_keys.contains(&key)
    }

    /// Whether a client may set a key. A `belongsTo` and its foreign key set the same value, so blocking either blocks
    /// both.
    pub fn allows(&self, resource: Option<&Resource>, key: &str) -> bool {
        let listed = |paths: &Vec<&str>| paths.iter().any(|path| *path == key || rest_of(path, key).is_some());
        self.trusts(key) || (!self.blocks(resource, key) && self.whitelists.iter().all(listed))
    }

    /// Whether a key is read-only or on a blacklist, or its other name is set by the server.
    pub fn blocks(&self, resource: Option<&Resource>, key: &str) -> bool {
        let alias =
            resource.into_iter().flat_map(Resource::declared_relationships).find_map(|related| match &related.link {
                Link::BelongsTo { foreign_key, .. } if related.name == key => Some(foreign_key.as_str()),
                Link::BelongsTo { foreign_key, .. } if foreign_key == key => Some(related.name.as_str()),
                _ => None,
            });
        let blocked =
            |key: &str| self.blacklist.contains(&key) || resource.is_some_and(|resource| resource.is_read_only(key));
        blocked(key) || alias.is_some_and(|alias| blocked(alias) || self.trusts(alias))
    }

    /// Removes the keys that the client may not set, and fills in the server's values. Returns the new JSON text, with
    /// a filter that knows which keys the server set.
    /// `None` if the record needs no change.
    pub fn apply(&self, resource: Option<&Resource>, node: Node) -> Result<Option<(String, Self)>, Problem> {
        let restricts = !self.whitelists.is_empty() || !self.blacklist.is_empty() || !self.server_keys.is_empty();
        let fills = self.values.filter(|values| self.nested && !values.is_empty());
        if self.trusted
            || !node.is_object()
            || !(restricts || fills.is_some() || resource.is_some_and(|it| !it.read_only.is_empty()))
        {
            return Ok(None);
        }
        self.check_paths(resource, node)?;
        if fills.is_none() && node.keys().all(|key| self.allows(resource, &key)) {
            return Ok(None);
        }

        let mut members = IndexMap::new();
        for (key, value) in node.entries().filter(|(key, _)| self.allows(resource, key)) {
            let below = fills.and_then(|values| values.get(&*key));
            members.insert(
                key.into_owned(),
                below.map_or_else(|| value.text().to_owned(), |below| merged(below, value, false)),
            );
        }
        let mut key_filter = self.clone();
        let overridden = |key: &str, members: &IndexMap<String, String>| {
            let mut related = resource.into_iter().flat_map(Resource::declared_relationships);
            members.contains_key(key)
                || related.any(|it| {
                    matches!(&it.link, Link::BelongsTo { foreign_key, .. } if foreign_key == key)
                        && members.contains_key(&it.name)
                })
        };
        for (key, value) in self.values.into_iter().flatten() {
            if !overridden(key, &members) {
                members.insert(key.clone(), value.to_string());
                key_filter.server_keys.push(key);
            }
        }
        Ok(Some((object(members.into_iter()), key_filter)))
    }

    /// An embedded object is written whole, so a list that names a part of it can't be honoured.
    fn check_paths(&self, resource: Option<&Resource>, node: Node) -> Result<(), Problem> {
        let embedded =
            |key: &str| node.get(key).is_some() && resource.is_none_or(|resource| resource.relationship(key).is_none());
        let mut paths = self.whitelists.iter().flatten().chain(&self.blacklist);
        match paths.find(|path| path.split_once('.').is_some_and(|(key, _)| embedded(key) && !self.trusts(key))) {
            Some(path) => Err(Kind::InvalidQuery
                .because(format!("A whitelist or blacklist names \"{path}\", but a field is written whole."))),
            None => Ok(()),
        }
    }
}

fn rest_of<'a>(path: &'a str, key: &str) -> Option<&'a str> {
    path.strip_prefix(key)?.strip_prefix('.')
}
