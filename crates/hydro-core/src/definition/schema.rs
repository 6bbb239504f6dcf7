//! A schema as the runtime describes it, and the fields that it gives a record.

use indexmap::IndexMap;
use serde::Deserialize;
use serde_json::Value;
use ts_rs::TS;

use super::entry::{DefinitionResult, Entry};
use crate::model::{Field, Resource, Schema, fields_of};
use crate::spelling::hint;
use crate::validate::{Rule, Validator};

/// What the runtime sends in place of each of the app's schemas, under the key `$schema`.
#[derive(Deserialize, TS)]
#[serde(deny_unknown_fields)]
#[ts(export_to = "definition.ts")]
pub struct SchemaDescription {
    #[ts(as = "Vec<Rule>")]
    rules: Value,
    /// The JSON Schema of what a client sends, or null if the schema's library can't give it.
    #[ts(type = "unknown")]
    input: Option<Value>,
    /// The JSON Schema of the validated value, or null if the schema's library can't give it.
    #[ts(type = "unknown")]
    output: Option<Value>,
    /// What to tell the developer if the library can't give a JSON Schema.
    #[ts(optional)]
    pub undescribed: Option<String>,
}

pub fn description(entry: &Entry) -> DefinitionResult<Option<SchemaDescription>> {
    let described = entry.schema()?.map(SchemaDescription::deserialize).transpose();
    described.map_err(|error| entry.mistake(format!("unreadable schema description: {error}")))
}

pub fn read(entry: &Entry) -> DefinitionResult<Option<Schema>> {
    let Some(SchemaDescription { rules, input, output, .. }) = description(entry)? else { return Ok(None) };
    let validator = Validator::compile(&rules).map_err(|error| entry.mistake(error))?;
    Ok(Some(Schema { input: input.filter(Value::is_object), output: output.filter(Value::is_object), validator }))
}

pub fn record_fields(schema: &Schema) -> IndexMap<String, Field> {
    let sent = schema.input.as_ref().map(fields_of).unwrap_or_default();
    let mut fields = schema.output.as_ref().map(fields_of).unwrap_or_default();
    if fields.is_empty() {
        // After a transform of the whole record the output fields are unknown, so the input fields stand in for them.
        return sent;
    }
    for (name, field) in &mut fields {
        field.required = sent.get(name).is_some_and(|field| field.required);
    }
    fields
}

/// Checks that `name` is a field, as far as the schema can tell.
pub fn check_field(resource: &Resource, entry: &Entry, name: &str) -> DefinitionResult<()> {
    if resource.fields.is_empty() || resource.fields.contains_key(name) || name == resource.id_field {
        return Ok(());
    }
    let advice = hint(name, resource.fields.keys().map(String::as_str));
    entry.fail(format!("\"{name}\" is not a field in the schema of {}.{advice}", resource.name))
}
