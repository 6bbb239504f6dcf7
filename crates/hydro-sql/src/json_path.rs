//! A key inside a JSON column, such as `address.city`, as a column of its own.

use hydro_core::model::Resource;
use serde_json::Value;

use crate::column::Column;

#[derive(Debug, Clone)]
pub struct JsonPath {
    keys: Vec<String>,
    /// An object that is older than one of its keys is read with that key's default, so filters must see it too. Each
    /// default comes with the number of `keys` that lead to it.
    defaults: Vec<(usize, Value)>,
}

/// The column for one of the resource's `nested` paths. `whole` is the JSON column that the path leads into.
pub fn column(resource: &Resource, path: &str, whole: &Column) -> Column {
    let keys: Vec<String> = path[whole.field_name.len() + 1..].split('.').map(str::to_owned).collect();
    let default_at = |length: usize| {
        let field = &resource.nested[&format!("{}.{}", whole.field_name, keys[..length].join("."))];
        Some((length, field.default.clone().filter(|_| !field.optional)?))
    };
    let defaults = (1..=keys.len()).filter_map(default_at).collect();
    let kind = &resource.nested[path].kind;
    Column {
        field_name: path.to_owned(),
        name: whole.name.clone(),
        is_insensitive: resource.is_insensitive(path),
        json_path: Some(JsonPath { keys, defaults }),
        ..Column::derived(whole.dialect, kind.clone(), whole.dialect.json_value_type(kind))
    }
}

impl JsonPath {
    /// SQL for the value in `document`. A value of another type than the column's counts as null.
    pub fn value_in(&self, document: &str, column: &Column) -> String {
        let (dialect, keys) = (column.dialect, &self.keys);
        let stored = dialect.json_value(document, keys, column.kind());
        let fallback = |(length, default): &(usize, Value)| {
            format!(
                "WHEN {} = 'object' AND {} IS NULL THEN {}",
                dialect.json_type(document, &keys[..length - 1]),
                dialect.json_type(document, &keys[..*length]),
                dialect.json_value(&dialect.literal(&default.to_string()), &keys[*length..], column.kind())
            )
        };
        let fallbacks: Vec<String> = self.defaults.iter().map(fallback).collect();
        if fallbacks.is_empty() { stored } else { format!("(CASE {} ELSE {stored} END)", fallbacks.join(" ")) }
    }
}
