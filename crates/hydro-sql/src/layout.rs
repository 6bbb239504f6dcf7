//! The tables that a model needs, beside what the database has.

use hydro_core::model::{Field, FieldKind, Hints, Link, Model, OnDelete, Resource, ResourceId, Rollup};
use indexmap::{IndexMap, IndexSet};
use serde_json::Value;

use crate::column::{Column, Equality};
use crate::dialect::SqlDialect;
use crate::table_name::TableName;
use crate::{Dialect, Outcome, catalog, json_path};

pub const STAMPS: [&str; 2] = ["createdAt", "updatedAt"];
/// The JSON column that holds the keys a loose schema accepts without naming them.
const EXTRA: &str = "_extra";

#[derive(Debug)]
pub struct Layout {
    pub(crate) dialect: &'static dyn SqlDialect,
    /// By resource; none for a provider's.
    pub(crate) tables: Vec<Option<Table>>,
    pub(crate) has_history: bool,
    pub(crate) history: TableName,
    /// Set if the app has live queries.
    pub(crate) change_log: Option<TableName>,
    pub(crate) has_change_log: bool,
}

#[derive(Debug)]
pub struct Table {
    pub resource: String,
    pub resource_id: ResourceId,
    /// As the app declares it.
    pub name: String,
    pub place: TableName,
    /// By field.
    pub columns: IndexMap<String, Column>,
    pub extra: Option<Column>,
    /// The keys inside the JSON columns, by path.
    pub nested: IndexMap<String, Column>,
    /// By name, each with the column of its result.
    pub rollups: IndexMap<String, (Rollup, Column)>,
    /// The field that marks a row as deleted.
    pub soft_delete: Option<String>,
    /// The fields that hold a file.
    pub files: Vec<String>,
    pub key: Vec<String>,
    pub links: IndexMap<String, (ResourceId, Link)>,
    /// By field.
    pub references: IndexMap<String, (ResourceId, OnDelete)>,
    pub indexes: Vec<Index>,
    pub hints: Hints,
    /// The output schema, where a JSON column holds dates or big integers, or has defaults inside it.
    pub json_schema: Option<Value>,
    /// None until a migration makes it.
    pub found: Option<catalog::Table>,
}

#[derive(Debug, PartialEq, Eq)]
pub struct Index {
    pub fields: Vec<String>,
    pub unique: bool,
    /// It has the folded text of its `insensitive` fields, which is what they sort by.
    pub folded: bool,
}

impl Layout {
    pub fn new(model: &Model, dialect: Dialect, catalog: &[catalog::Table]) -> Self {
        let dialect = dialect.sql();
        let tables = model.resources.iter().map(|resource| Table::new(model, resource, dialect, catalog)).collect();
        let exists = |name| catalog.iter().any(|table| table.name == name);
        let place = |name| TableName::declared(name, model.settings.database.schema.as_deref(), dialect);
        let mut layout = Self {
            dialect,
            tables,
            has_history: exists(catalog::HISTORY_TABLE),
            history: place(catalog::HISTORY_TABLE),
            change_log: model.settings.has_live_queries.then(|| place(catalog::CHANGE_LOG_TABLE)),
            has_change_log: exists(catalog::CHANGE_LOG_TABLE),
        };
        for owner in model.resources.iter().filter(|resource| resource.table().is_some()) {
            for relationship in owner.relationships.values() {
                layout.constrain(owner.id, relationship.target, &relationship.link);
            }
        }
        for (table, resource) in layout.tables.iter_mut().zip(&model.resources) {
            let Some(table) = table else { continue };
            let held: Vec<String> = resource.foreign_keys.keys().chain(table.references.keys()).cloned().collect();
            for field in held {
                if table.key[0] != field && table.indexes.iter().all(|index| index.fields[0] != field) {
                    table.index(vec![field], false);
                }
            }
            if dialect.features().indexes_folded_text {
                table.add_folded_indexes();
            }
        }
        layout.borrow_collations();
        layout.add_rollups(model);
        layout
    }

    /// SQLite matches a foreign key by the collation of the id that it refers to.
    fn borrow_collations(&mut self) {
        let ids: Vec<_> = self.tables.iter().map(|table| table.as_ref().map(|table| table.id().equality)).collect();
        for table in self
            .tables
            .iter_mut()
            .flatten()
            .filter(|table| table.found.as_ref().is_some_and(|found| found.definition.is_some()))
        {
            for (field, (target, _)) in &table.references {
                let column = &mut table.columns[field];
                let Some(equality) = ids[*target].filter(|equality| *equality != column.equality) else { continue };
                column.equality = equality;
                column.borrowed_collation = Some(match equality {
                    Equality::IgnoresAsciiCase => "NOCASE",
                    Equality::IgnoresTrailingSpaces => "RTRIM",
                    _ => "BINARY",
                });
            }
        }
    }

    fn constrain(&mut self, owner: ResourceId, target: ResourceId, link: &Link) {
        let Ok([Some(own), Some(other)]) = self.tables.get_disjoint_mut([owner, target]) else {
            if let Some(table) = self.tables[owner].as_mut().filter(|_| owner == target) {
                table.holds(link, owner);
            }
            return;
        };
        match link {
            Link::BelongsTo { .. } => own.holds(link, target),
            _ => other.holds(link, owner),
        }
    }

    pub(crate) fn table(&self, id: ResourceId) -> Outcome<&Table> {
        self.tables
            .get(id)
            .and_then(Option::as_ref)
            .ok_or_else(|| "That resource isn't in the built-in store.".to_owned())
    }
}

impl Table {
    fn new(
        model: &Model,
        resource: &Resource,
        dialect: &'static dyn SqlDialect,
        catalog: &[catalog::Table],
    ) -> Option<Self> {
        let declared = resource.table()?;
        let found = catalog.iter().find(|table| table.name == declared.name);
        let column = |(name, field): (&String, &Field)| {
            let in_key = declared.key.contains(name);
            let holds_id =
                in_key || resource.foreign_keys.get(name).is_some_and(|target| model[*target].table().is_some());
            // Ids count up, so `z.number()` means a whole number there.
            let kind =
                if holds_id && field.kind == FieldKind::Number { FieldKind::Integer } else { field.kind.clone() };
            let mut column =
                Column::new(dialect, name, Field { kind, ..field.clone() }, &declared.columns[name], found);
            column.clearable &= !in_key;
            column.is_insensitive = resource.is_insensitive(name);
            (name.clone(), column)
        };
        let schema = resource.schema.as_ref().and_then(|schema| schema.output.as_ref());
        let extra = Field { kind: FieldKind::Json, required: false, optional: true, nullable: false, default: None };
        let mut table = Self {
            resource: resource.name.clone(),
            resource_id: resource.id,
            name: declared.name.clone(),
            place: TableName::of(&declared.name, model.settings.database.schema.as_deref(), dialect, found),
            columns: resource.fields.iter().map(column).collect(),
            extra: schema
                .filter(|schema| is_loose(schema, schema, 0))
                .map(|_| Column::new(dialect, EXTRA, extra, EXTRA, found)),
            nested: IndexMap::new(),
            rollups: IndexMap::new(),
            soft_delete: resource.soft_delete.clone(),
            files: resource.files.keys().cloned().collect(),
            key: declared.key.clone(),
            links: resource
                .relationships
                .iter()
                .map(|(name, to)| (name.clone(), (to.target, to.link.clone())))
                .collect(),
            references: IndexMap::new(),
            indexes: Vec::new(),
            hints: declared.hints.clone(),
            json_schema: schema
                .filter(|schema| {
                    has_key(schema, "x-hydro-date") || has_key(schema, "x-hydro-bigint") || has_inner_defaults(schema)
                })
                .cloned(),
            found: found.cloned(),
        };
        for path in resource.nested.keys() {
            let whole = &table.columns[resource.top_field(path)];
            table.nested.insert(path.clone(), json_path::column(resource, path, whole));
        }
        for (lists, unique) in [(&declared.unique, true), (&declared.indexes, false)] {
            for fields in lists {
                table.index(fields.clone(), unique);
            }
        }
        Some(table)
    }

    /// Notes that this table holds the key of a link, which is an id of `target`.
    fn holds(&mut self, link: &Link, target: ResourceId) {
        match link {
            Link::BelongsTo { foreign_key, on_delete } => {
                let (_, action) = self.references.entry(foreign_key.clone()).or_insert((target, *on_delete));
                if *on_delete != OnDelete::Restrict {
                    *action = *on_delete;
                }
            }
            Link::HasOne { foreign_key } | Link::HasMany { foreign_key, .. } => {
                self.references.entry(foreign_key.clone()).or_insert((target, OnDelete::Restrict));
                if !link.is_many() {
                    self.index(vec![foreign_key.clone()], true);
                }
            }
            Link::BelongsToMany { .. } => {}
        }
    }

    fn index(&mut self, fields: Vec<String>, unique: bool) {
        let index = Index { fields, unique, folded: false };
        if index.fields != self.key && !self.indexes.contains(&index) {
            self.indexes.push(index);
        }
    }

    /// Equality still needs the plain index, so a sort gets another beside it.
    fn add_folded_indexes(&mut self) {
        let has_folded_text = |index: &&Index| index.fields.iter().any(|field| self.columns[field].is_insensitive);
        let lists: IndexSet<_> =
            self.indexes.iter().filter(has_folded_text).map(|index| index.fields.clone()).collect();
        self.indexes.extend(lists.into_iter().map(|fields| Index { fields, unique: false, folded: true }));
    }

    pub fn deletion_stamp(&self) -> Option<&Column> {
        self.columns.get(self.soft_delete.as_ref()?)
    }

    /// The column of a field, or of a key inside one.
    pub fn column(&self, field: &str) -> Outcome<&Column> {
        self.columns
            .get(field)
            .or_else(|| self.nested.get(field))
            .ok_or_else(|| format!("{} has no field \"{field}\".", self.resource))
    }

    /// The id's column, or the first of a junction's key.
    pub fn id(&self) -> &Column {
        &self.columns[&self.key[0]]
    }

    /// The columns of a row, in order. A table that hydro may not change does without the extra one.
    pub fn row(&self) -> impl Iterator<Item = &Column> {
        self.columns.values().chain(self.extra.iter().filter(|extra| extra.found.is_some()))
    }

    /// Whether the database keeps two rows from having one id.
    pub fn has_unique_key(&self) -> bool {
        let Some(found) = &self.found else { return true };
        let is_key =
            |name: &str| self.key.iter().any(|field| self.id().dialect.same_name(&self.columns[field].name, name));
        let is_on_key = |index: &catalog::Index| index.columns.iter().all(|name| name.as_deref().is_some_and(is_key));
        found.has_key_among(is_key)
            || found.indexes.iter().any(|index| index.unique && index.valid && !index.partial && is_on_key(index))
    }

    pub fn counts_ids(&self) -> bool {
        self.key.len() == 1
            && matches!(self.id().kind(), FieldKind::Integer | FieldKind::BigInt)
            && !self.references.contains_key(&self.key[0])
    }
}

/// Whether a record may have keys that the schema doesn't name.
fn is_loose(root: &Value, schema: &Value, hops: u8) -> bool {
    let referred = schema["$ref"].as_str().and_then(|to| root.pointer(to.strip_prefix('#')?));
    let listed = ["allOf", "anyOf", "oneOf"].into_iter().filter_map(|key| schema[key].as_array()).flatten();
    schema.get("additionalProperties").is_some_and(|rest| rest != false)
        || (hops < 16 && referred.into_iter().chain(listed).any(|part| is_loose(root, part, hops + 1)))
}

fn has_key(schema: &Value, key: &str) -> bool {
    match schema {
        Value::Object(members) => members.contains_key(key) || members.values().any(|member| has_key(member, key)),
        Value::Array(items) => items.iter().any(|item| has_key(item, key)),
        _ => false,
    }
}

/// Whether there may be a default below the top-level fields, which a migration fills in.
fn has_inner_defaults(schema: &Value) -> bool {
    let inside =
        |field: &Value| field.as_object().is_some_and(|field| field.values().any(|part| has_key(part, "default")));
    schema.as_object().into_iter().flatten().any(|(key, member)| match member.as_object() {
        Some(fields) if key == "properties" => fields.values().any(inside),
        _ => has_key(member, "default"),
    })
}
