//! Writes a resource file. Names from the database appear only as quoted strings or plain identifiers.

use super::PulledResource;
use crate::layout::STAMPS;

impl PulledResource<'_> {
    pub(super) fn source(&self) -> String {
        let id = &self.fields[0];
        let schema = self.fields.iter().map(|field| {
            let presence = match field.column {
                _ if field.name == id.name => "",
                column if !column.not_null => ".nullish()",
                column if column.defaulted && !STAMPS.contains(&field.name.as_str()) => ".optional()",
                _ => "",
            };
            format!("{}: {}{presence}", property_name(&field.name), field.schema)
        });
        let renamed = self.fields.iter().filter(|field| field.name != field.column.name);
        let columns = renamed.map(|field| format!("{}: {}", property_name(&field.name), string(&field.column.name)));
        let generated = self.fields.iter().filter(|field| field.column.generated).map(|field| string(&field.name));
        let relationships = self.relationships.iter().map(|relationship| {
            let options: Vec<String> =
                relationship.options.iter().map(|(key, value)| format!("{key}: {value}")).collect();
            format!("{}: {{ {} }}", property_name(&relationship.name), options.join(", "))
        });

        let mut members = vec![format!("name: {}", string(&self.name))];
        members.extend(block(schema).map(|fields| format!("schema: z.object({fields})")));
        members.extend((id.name != "id").then(|| format!("idField: {}", string(&id.name))));
        members.push(format!("tableName: {}", string(&self.table.name)));
        members.extend(block(columns).map(|columns| format!("columns: {columns}")));
        members.extend(list(generated).map(|fields| format!("readOnly: {fields}")));
        members.extend(block(relationships).map(|relationships| format!("relationships: {relationships}")));
        if self.table.is_view {
            members.push("endpoints: { create: false, update: false, delete: false }".to_owned());
        } else if self.lacks_required {
            members.push("endpoints: { create: false }".to_owned());
        }
        members.push("// Nobody has access until you say who may.\n  auth: { default: 'deny' }".to_owned());
        format!(
            "import {{ defineResource }} from '@muffe/hydro/core'\nimport {{ z }} from 'zod'\n\n\
             export default defineResource({{\n  {},\n}})\n",
            members.join(",\n  ")
        )
    }
}

fn block(members: impl Iterator<Item = String>) -> Option<String> {
    let members: Vec<String> = members.collect();
    (!members.is_empty()).then(|| format!("{{\n    {},\n  }}", members.join(",\n    ")))
}

fn list(items: impl Iterator<Item = String>) -> Option<String> {
    let items: Vec<String> = items.collect();
    (!items.is_empty()).then(|| format!("[{}]", items.join(", ")))
}

/// A TypeScript string.
pub fn string(text: &str) -> String {
    let json = serde_json::Value::from(text).to_string();
    format!("'{}'", json[1..json.len() - 1].replace("\\\"", "\"").replace('\'', "\\'"))
}

/// A key of a TypeScript object.
pub fn property_name(name: &str) -> String {
    let is_plain = name.starts_with(|first: char| first.is_ascii_alphabetic())
        && name.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '_');
    if is_plain { name.to_owned() } else { string(name) }
}
