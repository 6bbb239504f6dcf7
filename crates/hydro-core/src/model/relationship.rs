use indexmap::IndexMap;
use serde::Serialize;
use ts_rs::TS;

use super::{CustomOperation, ResourceId};

#[derive(Debug, Serialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(export, export_to = "model.ts")]
pub struct Relationship {
    pub name: String,
    pub target: ResourceId,
    pub link: Link,
    #[serde(skip)]
    pub on_create: WriteMode,
    #[serde(skip)]
    pub on_update: WriteMode,
    /// The only fields of the target that are sent through it.
    pub select: Option<Vec<String>>,
    /// Its foreign key may be null, so a link can be undone without deleting a record.
    pub clearable: bool,
    /// The owner's schema has a field of the same name, whose checks hold too.
    #[serde(skip)]
    pub in_schema: bool,
    /// Added by hydro to reach a junction. No client can name it.
    pub internal: bool,
    /// For `belongsToMany`, where all three tables are in the store.
    pub joins: Option<Joins>,
    /// Registered as `posts.tags:archive`: operations on the target that exist only below the parent.
    pub custom_operations: IndexMap<String, CustomOperation>,
}

/// The names of the relationships, most of them internal, that take a filter through a junction step by step.
#[derive(Debug, Serialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(export, export_to = "model.ts")]
pub struct Joins {
    pub owner_to_junction: String,
    pub junction_to_target: String,
    pub target_to_junction: String,
}

/// Where the key that joins two records is kept. A key always holds the other record's id.
#[derive(Debug, Clone, Serialize, TS)]
#[serde(tag = "kind", rename_all = "camelCase", rename_all_fields = "camelCase")]
#[ts(export, export_to = "model.ts")]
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
    pub fn is_many(&self) -> bool {
        matches!(self, Self::HasMany { .. } | Self::BelongsToMany { .. })
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(export, export_to = "model.ts")]
pub enum OnDelete {
    Restrict,
    Cascade,
    SetNull,
}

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
