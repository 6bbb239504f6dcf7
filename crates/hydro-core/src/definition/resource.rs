//! The parts of a resource that don't depend on any other.

use indexmap::{IndexMap, IndexSet};

use super::entry::{DefinitionResult, Entry};
use super::paths::{has_irregular_plural, plural_path, url_path};
use super::schema::{self, check_field, record_fields};
use super::{files, operations, source};
use crate::model::{Limits, Pagination, Resource, ResourceId, Source, WritableFields};

const KEYS: &[&str] = &[
    "name",
    "path",
    "schema",
    "provider",
    "processor",
    "endpoints",
    "idField",
    "filters",
    "sortable",
    "pagination",
    "hidden",
    "readOnly",
    "relationships",
    "customOperations",
    "auth",
    "middlewares",
    "hooks",
    "defaults",
    "tableName",
    "columns",
    "unique",
    "indexes",
    "position",
    "migrate",
    "strictQuery",
    "search",
    "bulk",
    "etag",
    "live",
    "computed",
    "aggregate",
    "upsert",
    "softDelete",
    "insensitive",
    "files",
    // The runtime adds the registered actions under these keys.
    "$replaced",
    "$related",
    // It also says whether an adapter made the provider.
    "$adapter",
];

pub fn read(entry: &Entry, id: ResourceId, limits: &Limits) -> DefinitionResult<Resource> {
    if !entry.value.is_object() {
        return entry.expected("what defineResource() returns");
    }
    entry.keys(KEYS)?;
    let name = entry.get("name").required_name()?;
    if !name.chars().all(|letter| letter.is_ascii_alphanumeric() || "_-".contains(letter)) {
        return entry.get("name").fail("use only letters, digits, \"_\" and \"-\", as in \"BlogPost\".");
    }
    let path = match entry.get("path").text()? {
        Some(path) => url_path(&entry.get("path"), path)?,
        None => plural_path(name),
    };
    let schema = schema::read(&entry.get("schema"))?;
    let mut fields = schema.as_ref().map(record_fields).unwrap_or_default();
    for (relationship, _) in entry.get("relationships").members()? {
        fields.shift_remove(relationship);
    }

    let mut resource = Resource {
        irregular_plural: !entry.get("path").is_set() && has_irregular_plural(name),
        id_field: entry.get("idField").name()?.unwrap_or("id").to_owned(),
        schema,
        fields,
        pagination: pagination(&entry.get("pagination"))?,
        strict_query: entry.get("strictQuery").flag()?.unwrap_or(false),
        on_create: writable(&entry.get("defaults").get("create"))?,
        on_update: writable(&entry.get("defaults").get("update"))?,
        custom_operations: operations::read(&entry.get("customOperations"))?,
        ..empty(id, name, path)
    };
    files::refuse_as_schema_fields(entry)?;
    resource.hidden = field_names(&resource, &entry.get("hidden"))?;
    resource.read_only = field_names(&resource, &entry.get("readOnly"))?;
    if resource.hides(&resource.id_field) {
        return entry.get("hidden").fail("the id is part of every URL, so it can't be hidden.");
    }
    files::read(&mut resource, entry, limits)?;
    source::read(&mut resource, entry)?;
    operations::check_abilities(&resource, &resource.custom_operations, &entry.get("customOperations"))?;
    Ok(resource)
}

/// A resource with nothing in it.
pub fn empty(id: ResourceId, name: &str, path: String) -> Resource {
    Resource {
        id,
        name: name.to_owned(),
        path,
        irregular_plural: false,
        id_field: String::new(),
        schema: None,
        fields: IndexMap::new(),
        nested: IndexMap::new(),
        computed: IndexMap::new(),
        files: IndexMap::new(),
        file_cascades: Vec::new(),
        source: Source::Provider { applies_where: false },
        abilities: Vec::new(),
        endpoints: Vec::new(),
        filters: IndexSet::new(),
        filters_written: false,
        sortable: IndexSet::new(),
        search: IndexSet::new(),
        insensitive: Vec::new(),
        aggregate: None,
        upsert: None,
        soft_delete: None,
        is_connect_target: false,
        bulk: false,
        etag: false,
        live: false,
        position: None,
        pagination: Pagination { default: 30, max: 100 },
        hidden: Vec::new(),
        read_only: Vec::new(),
        strict_query: false,
        on_create: WritableFields::default(),
        on_update: WritableFields::default(),
        relationships: IndexMap::new(),
        custom_operations: IndexMap::new(),
        rules: IndexMap::new(),
        read_rules: IndexMap::new(),
        write_rules: IndexMap::new(),
        named_rules: Vec::new(),
        named_write_rules: Vec::new(),
        scoped: false,
        needs_whole_records: false,
        foreign_keys: IndexMap::new(),
    }
}

fn field_names(resource: &Resource, entry: &Entry) -> DefinitionResult<Vec<String>> {
    let names = entry.names()?;
    names.iter().try_for_each(|name| check_field(resource, entry, name))?;
    Ok(names)
}

fn writable(entry: &Entry) -> DefinitionResult<WritableFields> {
    let list = |key: &str| entry.get(key).is_set().then(|| entry.get(key).names()).transpose();
    let values = entry.get("values");
    if let Some((_, member)) = values.members()?.iter().find(|(_, member)| member.as_function().is_some()) {
        return member.fail("a default is a constant. Work a value out in a hook or a middleware.");
    }
    let values = values.value.as_object().cloned();
    Ok(WritableFields {
        whitelist: list("whitelist")?,
        blacklist: list("blacklist")?,
        values,
        ..WritableFields::default()
    })
}

fn pagination(entry: &Entry) -> DefinitionResult<Pagination> {
    entry.keys(&["default", "max"])?;
    let (default, max) = (entry.get("default").count()?, entry.get("max").count()?);
    let max = max.unwrap_or(default.unwrap_or(0).max(100));
    let default = default.unwrap_or(max.min(30));
    if default > max {
        return entry.fail(format!("\"default\" ({default}) is above \"max\" ({max}). Raise \"max\"."));
    }
    Ok(Pagination { default: default.into(), max: max.into() })
}
