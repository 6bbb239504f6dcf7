use indexmap::IndexMap;
use serde::Serialize;
use ts_rs::TS;

use super::{CustomOperation, ResourceId, is_within};

#[derive(Debug, Serialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(export_to = "model.ts")]
#[expect(clippy::struct_excessive_bools, reason = "they are independent facts")]
pub struct Relationship {
    pub name: String,
    pub target: ResourceId,
    pub link: Link,
    #[serde(skip)]
    pub on_create: WriteMode,
    #[serde(skip)]
    pub on_update: WriteMode,
    /// The only fields of the target that are sent through this relationship.
    pub select: Option<Vec<String>>,
    /// The fields of the target's unique key by which a nested object is matched to an existing record, if any.
    pub connect_key: Vec<String>,
    /// A child that a sent list leaves out is deleted, and not only unlinked.
    pub deletes_orphans: bool,
    /// The foreign key may be null, so a link can be removed without deleting a record.
    pub clearable: bool,
    /// The owner's schema has a field of the same name, whose checks apply too.
    #[serde(skip)]
    pub in_schema: bool,
    /// hydro added the relationship to reach a junction. A client can't name it.
    pub internal: bool,
    /// Set for a `belongsToMany` whose three tables are all in the built-in store.
    pub joins: Option<Joins>,
    /// Registered as `posts.tags:archive`: operations on the target that exist only below the parent.
    pub custom_operations: IndexMap<String, CustomOperation>,
}

impl Relationship {
    /// Whether `select` lets a field of the target through, or a path inside one.
    pub fn selects(&self, path: &str) -> bool {
        self.select.as_ref().is_none_or(|selected| selected.iter().any(|field| is_within(path, field)))
    }
}

/// The names of the relationships, most of them internal, that take a filter through a junction step by step.
#[derive(Debug, Serialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(export_to = "model.ts")]
pub struct Joins {
    pub owner_to_junction: String,
    pub junction_to_target: String,
    pub target_to_junction: String,
}

/// Where the key that joins two records is kept. A key always holds the other record's id.
#[derive(Debug, Clone, Serialize, TS)]
#[serde(tag = "kind", rename_all = "camelCase", rename_all_fields = "camelCase")]
#[ts(export_to = "model.ts")]
pub enum Link {
    /// `foreign_key` is a field of this resource.
    BelongsTo { foreign_key: String, on_delete: OnDelete },
    /// `foreign_key` is a field of the target.
    HasOne { foreign_key: String },
    /// `foreign_key` is a field of the target, and `target_key` addresses a child within its parent.
    HasMany { foreign_key: String, target_key: String },
    /// Both keys are fields of `through`: the first holds this record's id, the second the target's.
    BelongsToMany { through: ResourceId, foreign_key: String, target_key: String },
}

impl Link {
    /// The relationship's `kind`, as the app writes it.
    pub fn key(&self) -> &'static str {
        match self {
            Self::BelongsTo { .. } => "belongsTo",
            Self::HasOne { .. } => "hasOne",
            Self::HasMany { .. } => "hasMany",
            Self::BelongsToMany { .. } => "belongsToMany",
        }
    }

    pub fn is_many(&self) -> bool {
        matches!(self, Self::HasMany { .. } | Self::BelongsToMany { .. })
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(export_to = "model.ts")]
pub enum OnDelete {
    Restrict,
    Cascade,
    SetNull,
}

/// What a body may give as the value of a relationship: nothing, ids of existing records, nested records, or both.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum WriteMode {
    Closed,
    Reference,
    Nested,
    Either,
}

impl WriteMode {
    pub fn takes_references(self) -> bool {
        matches!(self, Self::Reference | Self::Either)
    }

    pub fn takes_records(self) -> bool {
        matches!(self, Self::Nested | Self::Either)
    }
}
