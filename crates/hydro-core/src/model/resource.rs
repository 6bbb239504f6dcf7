use indexmap::{IndexMap, IndexSet};
use serde::Serialize;
use ts_rs::TS;

use super::{
    Computed, Crud, CustomOperation, Field, FieldKind, FileField, Hints, Relationship, ResourceId, Rollup, Rule,
    Schema, WritableFields,
};

/// One resource of the app, or a junction. The runtime gets the fields that serde doesn't skip.
#[derive(Debug, Serialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(export_to = "model.ts", rename = "ResourceModel")]
#[expect(clippy::struct_excessive_bools, reason = "they are independent options")]
pub struct Resource {
    pub id: ResourceId,
    pub name: String,
    /// Empty for a junction that hydro keeps itself, which has no routes.
    pub path: String,
    /// The app gave no `path`, and the name's plural is one that it may not expect.
    pub irregular_plural: bool,
    /// Empty for a junction that hydro keeps itself.
    pub id_field: String,
    #[serde(skip)]
    pub schema: Option<Schema>,
    /// The schema's keys, except for those that name a relationship.
    #[serde(rename = "fieldNames", serialize_with = "keys")]
    #[ts(rename = "fieldNames", type = "string[]")]
    pub fields: IndexMap<String, Field>,
    /// With the store or an adapter, the keys inside its object fields, by paths such as `address.city`.
    #[serde(skip)]
    pub nested: IndexMap<String, Field>,
    pub computed: IndexMap<String, Computed>,
    /// The fields that hold a file. They are among `fields` too, though the schema lacks them.
    pub files: IndexMap<String, FileField>,
    /// The foreign keys, each with its resource, by which deleting a record leads the database to delete files.
    pub file_cascades: Vec<(ResourceId, String)>,
    pub source: Source,
    /// The operations that the provider, the processor or the store implements.
    pub abilities: Vec<Crud>,
    /// Those of the `abilities` that have URLs.
    pub endpoints: Vec<Crud>,
    /// What a client may filter by: fields, and paths such as `author.name`.
    pub filters: IndexSet<String>,
    /// The app listed `filters` itself. A filter then takes precedence over a query parameter of the same name, such as
    /// `sort`, unless that name is reserved.
    #[serde(skip)]
    pub filters_written: bool,
    #[serde(skip)]
    pub sortable: IndexSet<String>,
    /// The fields and paths that `?search=` looks in.
    pub search: IndexSet<String>,
    /// The text fields that are sorted and searched without regard to case or accents.
    #[serde(skip)]
    pub insensitive: Vec<String>,
    /// What a client may group and aggregate by. `None` if there is no route for that.
    #[serde(skip)]
    pub aggregate: Option<IndexSet<String>>,
    pub upsert: Option<Upsert>,
    /// The field that a delete stamps, in place of removing the row.
    pub soft_delete: Option<String>,
    /// Some relationship matches nested objects to its records, by `connectBy`.
    pub is_connect_target: bool,
    pub bulk: bool,
    pub etag: bool,
    /// Its reads can be live queries.
    pub live: bool,
    pub position: Option<Position>,
    pub pagination: Pagination,
    pub hidden: Vec<String>,
    pub read_only: Vec<String>,
    #[serde(skip)]
    pub strict_query: bool,
    /// The `whitelist`, `blacklist` and `values` of `defaults`, which apply to nested writes too.
    #[serde(skip)]
    pub on_create: WritableFields,
    #[serde(skip)]
    pub on_update: WritableFields,
    pub relationships: IndexMap<String, Relationship>,
    pub custom_operations: IndexMap<String, CustomOperation>,
    /// The rule of each built-in and custom operation, including those that are registered on a relationship to this
    /// resource.
    pub rules: IndexMap<String, Rule>,
    /// Fields that only some callers may read.
    pub read_rules: IndexMap<String, Rule>,
    /// Fields that only some callers may write.
    pub write_rules: IndexMap<String, Rule>,
    /// The operations that have an entry of their own in `auth.operations`.
    #[serde(skip)]
    pub named_rules: Vec<String>,
    /// The fields for which `auth.fields` has a `write`, even a public one.
    #[serde(skip)]
    pub named_write_rules: Vec<String>,
    /// `auth.scope` limits the rows.
    #[serde(skip)]
    pub scoped: bool,
    /// A rule or a hook reads records, so the provider may not narrow them to `fields`.
    #[serde(skip)]
    pub needs_whole_records: bool,
    /// The fields that hold another record's id, whichever side declared the relationship.
    pub foreign_keys: IndexMap<String, ResourceId>,
}

fn keys<S: serde::Serializer>(fields: &IndexMap<String, Field>, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(fields.keys())
}

impl Resource {
    pub fn table(&self) -> Option<&Table> {
        match &self.source {
            Source::Store(table) => Some(table),
            Source::Provider { .. } | Source::Adapter { .. } => None,
        }
    }

    pub fn has_adapter(&self) -> bool {
        matches!(self.source, Source::Adapter { .. })
    }

    /// Whether hydro itself turns its queries into SQL, in the store or through an adapter.
    pub fn is_queried_in_sql(&self) -> bool {
        !matches!(self.source, Source::Provider { .. })
    }

    pub fn is_junction(&self) -> bool {
        self.path.is_empty()
    }

    /// The kind of a field, of a key inside one, or of a rollup.
    pub fn kind_of(&self, field: &str) -> Option<&FieldKind> {
        let declared = self.fields.get(field).or_else(|| self.nested.get(field));
        declared.map(|field| &field.kind).or_else(|| Some(&self.rollup(field)?.result))
    }

    /// The field that a path such as `address.city` leads into. Its rules hold for all that is inside it.
    pub fn top_field<'a>(&self, path: &'a str) -> &'a str {
        let inside = path.split_once('.').filter(|(head, _)| self.fields.contains_key(*head));
        inside.filter(|_| !self.fields.contains_key(path)).map_or(path, |(head, _)| head)
    }

    pub fn rollup(&self, name: &str) -> Option<&Rollup> {
        match self.computed.get(name)? {
            Computed::Rollup(rollup) => Some(rollup),
            Computed::Getter { .. } => None,
        }
    }

    pub fn has_getter(&self, name: &str) -> bool {
        matches!(self.computed.get(name), Some(Computed::Getter { .. }))
    }

    /// Every name that `kind_of` knows.
    pub fn value_names(&self) -> impl Iterator<Item = &String> {
        let rollups = self.computed.keys().filter(|name| !self.has_getter(name));
        self.fields.keys().chain(self.nested.keys()).chain(rollups)
    }

    pub fn is_insensitive(&self, field: &str) -> bool {
        self.insensitive.iter().any(|other| other == field)
    }

    pub fn can(&self, operation: Crud) -> bool {
        self.abilities.contains(&operation)
    }

    /// Whether a record can be found by its id.
    pub fn can_look_up(&self) -> bool {
        self.can(Crud::Get) || self.can(Crud::List)
    }

    pub fn applies_where(&self) -> bool {
        !matches!(self.source, Source::Provider { applies_where: false })
    }

    /// Whether null stands for leaving the field out.
    pub fn is_removable(&self, name: &str) -> bool {
        self.fields.get(name).is_some_and(|field| field.optional && !field.nullable) && name != self.id_field
    }

    pub fn is_read_only(&self, field: &str) -> bool {
        self.read_only.iter().any(|read_only| read_only == field)
    }

    pub fn hides(&self, field: &str) -> bool {
        self.hidden.iter().any(|hidden| hidden == self.top_field(field))
    }

    /// A relationship that the app declared, and so one that a client may name.
    pub fn relationship(&self, name: &str) -> Option<&Relationship> {
        self.relationships.get(name).filter(|relationship| !relationship.internal)
    }

    pub fn declared_relationships(&self) -> impl Iterator<Item = &Relationship> {
        self.relationships.values().filter(|relationship| !relationship.internal)
    }
}

/// What `PUT /:id` may do.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(export_to = "model.ts")]
pub enum Upsert {
    /// Clients can't create records, or can't choose their ids.
    OnlyReplaces,
    CreatesOrReplaces,
}

/// A manual order of the records, stored in `field`. Each value of the field `scope` has an order of its own.
#[derive(Debug, Serialize, TS)]
#[ts(export_to = "model.ts")]
pub struct Position {
    pub field: String,
    pub scope: Option<String>,
}

#[derive(Debug, Serialize, TS)]
#[serde(tag = "kind", rename_all = "camelCase", rename_all_fields = "camelCase")]
#[ts(export_to = "model.ts", rename = "SourceModel")]
pub enum Source {
    Store(#[serde(skip)] Box<Table>),
    Provider {
        applies_where: bool,
    },
    /// A provider that one of hydro's adapters made for an SQL table. It has the store's whole query language.
    Adapter {
        /// The kind of each field, and of each path inside JSON.
        kinds: IndexMap<String, FieldKind>,
        /// The fields that a record lacks where their column is null.
        removable: Vec<String>,
    },
}

#[derive(Debug, Clone)]
pub struct Table {
    pub name: String,
    /// The column of every field.
    pub columns: IndexMap<String, String>,
    /// The primary key's fields: the id, or a junction's two keys.
    pub key: Vec<String>,
    pub unique: Vec<Vec<String>>,
    pub indexes: Vec<Vec<String>>,
    pub hints: Hints,
}

impl Table {
    /// The primary key, and then each entry of `unique`.
    pub fn unique_keys(&self) -> impl Iterator<Item = &Vec<String>> {
        [&self.key].into_iter().chain(&self.unique)
    }
}

#[derive(Debug, Clone, Copy, Serialize, TS)]
#[ts(export_to = "model.ts", rename = "PageSizes")]
pub struct Pagination {
    pub default: u64,
    pub max: u64,
}
