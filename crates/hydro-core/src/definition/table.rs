//! The table of a resource that the built-in store serves.

use heck::ToSnakeCase;
use indexmap::IndexMap;

use super::entry::{DefinitionResult, Entry};
use super::schema::{self, check_field};
use super::{hints, position, soft_delete};
use crate::model::{
    FieldKind, Hints, Model, Resource, ResourceId, Source, Table, fields_of, is_within, nested_fields_of,
};
use crate::spelling::hint;

const OPTIONS: [&str; 11] = [
    "tableName",
    "columns",
    "unique",
    "indexes",
    "position",
    "migrate",
    "aggregate",
    "upsert",
    "softDelete",
    "insensitive",
    "files",
];
const TIMESTAMPS: [&str; 2] = ["createdAt", "updatedAt"];

pub fn read(resource: &mut Resource, entry: &Entry) -> DefinitionResult<()> {
    let output = resource.schema.as_ref().and_then(|schema| schema.output.as_ref());
    if output.is_none_or(|output| fields_of(output).is_empty()) {
        let written = entry.get("schema");
        let advice = schema::description(&written)?.and_then(|description| description.undescribed);
        let advice = advice.as_deref().unwrap_or("Give an object schema, with no transform of the whole record.");
        return written.fail(format!("the built-in store can't tell its fields. {advice}"));
    }
    read_nested(resource);
    resource.insensitive = insensitive(resource, &entry.get("insensitive"))?;
    let id = &resource.id_field;
    match resource.kind_of(id) {
        Some(FieldKind::Text | FieldKind::Integer | FieldKind::BigInt | FieldKind::Number) => {}
        Some(_) => return entry.get("schema").fail(format!("the id \"{id}\" must be a string or a number.")),
        None => {
            return entry.get("schema").fail(format!(
                "the built-in store needs an id. Add `{id}: z.string().optional()`, or name another field in \"idField\"."
            ));
        }
    }

    let name = entry.get("tableName").name()?.map_or_else(|| resource.path.to_snake_case(), str::to_owned);
    let mut table = Table {
        name,
        columns: columns(resource, &entry.get("columns"))?,
        key: vec![id.clone()],
        unique: field_lists(resource, &entry.get("unique"))?,
        indexes: field_lists(resource, &entry.get("indexes"))?,
        hints: Hints::default(),
    };
    position::read(resource, &mut table, &entry.get("position"))?;
    soft_delete::read(resource, &table, &entry.get("softDelete"))?;
    table.hints = hints::read(resource, &table, &entry.get("migrate"))?;
    resource.source = Source::Store(Box::new(table));
    let stamped = TIMESTAMPS.into_iter().filter(|field| resource.fields.contains_key(*field));
    resource.read_only.extend(stamped.map(str::to_owned));
    Ok(())
}

/// Finds the keys inside object fields, by which a query can filter and sort.
pub fn read_nested(resource: &mut Resource) {
    let output = resource.schema.as_ref().and_then(|schema| schema.output.as_ref());
    let objects = resource.fields.iter().filter(|(_, field)| field.kind == FieldKind::Json).map(|(name, _)| name);
    let nested = output.map(|output| nested_fields_of(output, objects)).unwrap_or_default();
    resource.nested.extend(nested);
    resource
        .nested
        .retain(|path, _| !resource.fields.keys().any(|field| field.contains('.') && is_within(path, field)));
}

pub fn refuse_options(entry: &Entry) -> DefinitionResult<()> {
    match OPTIONS.iter().map(|key| entry.get(key)).find(|option| option.is_set() && *option.value != false) {
        Some(option) => {
            option.fail("only the built-in store uses it: a resource with a schema, and no provider or processor.")
        }
        None => Ok(()),
    }
}

fn insensitive(resource: &Resource, entry: &Entry) -> DefinitionResult<Vec<String>> {
    let is_text = |name: &&String| resource.kind_of(name) == Some(&FieldKind::Text) && **name != resource.id_field;
    let names = entry.names()?;
    if let Some(name) = names.iter().find(|name| !is_text(name)) {
        let texts = resource.value_names().filter(is_text).map(String::as_str);
        let advice = if resource.kind_of(name).is_none() { hint(name, texts) } else { String::new() };
        return entry.fail(format!("\"{name}\" must be a string field, and not the id.{advice}"));
    }
    Ok(names)
}

fn columns(resource: &Resource, entry: &Entry) -> DefinitionResult<IndexMap<String, String>> {
    let mut columns: IndexMap<_, _> = resource.fields.keys().map(|field| (field.clone(), field.clone())).collect();
    for (field, column) in entry.members()? {
        check_field(resource, entry, field)?;
        columns.insert(field.to_owned(), column.required_name()?.to_owned());
    }
    // SQLite compares names without regard to case.
    let mut seen = IndexMap::new();
    for (field, column) in &columns {
        if let Some(other) = seen.insert(column.to_lowercase(), field) {
            return entry
                .fail(format!("\"{other}\" and \"{field}\" would share the column \"{column}\". Rename one here."));
        }
    }
    Ok(columns)
}

fn field_lists(resource: &Resource, entry: &Entry) -> DefinitionResult<Vec<Vec<String>>> {
    let read = |list: &Entry| {
        let fields = list.one_or_more()?;
        if fields.is_empty() {
            return list.expected("a field or a list of at least one");
        }
        let field = |field: &Entry| {
            let name = field.required_name()?;
            check_field(resource, field, name).map(|()| name.to_owned())
        };
        fields.iter().map(field).collect()
    };
    entry.list()?.iter().map(read).collect()
}

pub fn check_names(model: &Model, id: ResourceId, entry: &Entry) -> DefinitionResult<()> {
    let Some(table) = model[id].table() else { return Ok(()) };
    let shares = |other: &&Resource| other.table().is_some_and(|other| other.name.eq_ignore_ascii_case(&table.name));
    match model.resources[id + 1..].iter().find(shares) {
        Some(other) => entry
            .get("tableName")
            .fail(format!("{} also uses the table \"{}\". Choose another.", other.name, table.name)),
        None => Ok(()),
    }
}
