//! What the planner knows about a part of a body from where that part stands.

use crate::model::{Link, Relationship, Resource, WriteMode};
use crate::route::Key;

/// Where a record stands in the body, and how it is written.
pub struct RecordContext<'a> {
    pub resource: &'a Resource,
    pub path: String,
    /// Set for a record to update.
    pub id: Option<Key>,
    pub parent_keys: ParentKeys<'a>,
    /// The update is a merge patch, or by `db`. Null then removes an optional field of a provider's record too.
    pub merges: bool,
    /// By `connectBy`, the record may turn out to be an existing one.
    pub connects: bool,
}

/// The foreign keys that a record gets from its parent, and not from its own body.
#[derive(Default)]
pub struct ParentKeys<'a> {
    pub keys: Vec<&'a str>,
    /// `None` if the parent is new and has no id yet.
    pub parent_id: Option<&'a str>,
}

impl<'a> ParentKeys<'a> {
    pub fn by(relationship: &'a Relationship, parent_id: Option<&'a str>) -> Self {
        match &relationship.link {
            Link::HasOne { foreign_key } | Link::HasMany { foreign_key, .. } => {
                Self { keys: vec![foreign_key], parent_id }
            }
            Link::BelongsTo { .. } | Link::BelongsToMany { .. } => Self::default(),
        }
    }
}

/// Where the value of a relationship stands in the body, and what that value may hold.
pub struct LinkContext<'a> {
    pub relationship: &'a Relationship,
    pub mode: WriteMode,
    pub path: &'a str,
    /// The owner exists already, so a nested record with an id is one to update.
    pub updates: bool,
    pub owner_id: Option<&'a str>,
}
