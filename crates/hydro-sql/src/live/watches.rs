//! The rows that a read depends on. The result may name too many, which only costs a needless read, but never too few.

use hydro_core::filter::{Operator, Where};
use hydro_core::model::{Link, ResourceId};
use indexmap::IndexMap;
use serde::Serialize;
use serde_json::Value;
use ts_rs::TS;

use super::{EVERY_RESOURCE, is_key, is_view};
use crate::layout::{Layout, Table};
use crate::request::Selection;
use crate::rollup::{MAX_NESTING, RollupFilter};

/// A longer list would take too much memory for each open stream.
const MAX_VALUES: usize = 200;

/// A row matters only if each of these fields has one of its values.
type Keys = IndexMap<String, Vec<Value>>;

/// Some rows of one resource.
#[derive(Debug, PartialEq, Serialize, TS)]
#[ts(export_to = "live.ts")]
pub struct Watch<'a> {
    /// Its name, or `*` for every resource.
    pub resource: &'a str,
    /// Only the rows in which each of these fields has one of its values.
    #[ts(type = "Record<string, unknown[]>")]
    pub keys: Keys,
}

impl Layout {
    pub fn watches(&self, resource: ResourceId, selection: &Selection) -> Vec<Watch<'_>> {
        let mut walk = Walk { layout: self, rollups: &selection.rollups, depth: 0, watches: Vec::new() };
        let mut of_owners = Keys::new();
        if let Some(per_owner) = &selection.per_owner {
            let link = self.table(per_owner.owner).ok().and_then(|owner| owner.links.get(&per_owner.relationship));
            match link.map(|(_, link)| link) {
                Some(Link::BelongsToMany { through, foreign_key, .. }) => {
                    walk.read(*through, key(foreign_key, Some(&per_owner.ids)), per_owner.junction.as_ref());
                }
                Some(Link::HasMany { foreign_key, .. }) => of_owners = key(foreign_key, Some(&per_owner.ids)),
                _ => {}
            }
        }
        if let Some(rows) = walk.read(resource, of_owners, selection.filter.as_ref()) {
            for sort in &selection.sort {
                walk.path(&rows, &sort.field, sort.within.as_deref().unwrap_or_default());
            }
            for name in &selection.computed {
                walk.field(&rows, name);
            }
        }
        walk.watches
    }
}

struct Rows<'a> {
    table: &'a Table,
    keys: Keys,
}

struct Walk<'a, 'b> {
    layout: &'a Layout,
    rollups: &'b [RollupFilter],
    /// Rollups inside each other's conditions.
    depth: usize,
    watches: Vec<Watch<'a>>,
}

impl<'a> Walk<'a, '_> {
    /// Watches the rows that have the keys and may match the filter, and all that the filter looks at.
    fn read(&mut self, resource: ResourceId, keys: Keys, filter: Option<&Where>) -> Option<Rows<'a>> {
        let table = self.layout.table(resource).ok()?;
        let mut keys = both(keys, filter.map(keys_of).unwrap_or_default());
        keys.retain(|field, values| {
            let is_plain = |value: &Value| value.is_string() || value.is_number() || value.is_boolean();
            table.columns.get(field).is_some_and(is_key) && values.len() <= MAX_VALUES && values.iter().all(is_plain)
        });
        let watch = if is_view(table) {
            Watch { resource: EVERY_RESOURCE, keys: Keys::new() }
        } else {
            Watch { resource: &table.resource, keys: keys.clone() }
        };
        if !self.watches.contains(&watch) {
            self.watches.push(watch);
        }
        let rows = Rows { table, keys };
        if let Some(filter) = filter {
            self.condition(&rows, filter);
        }
        Some(rows)
    }

    fn condition(&mut self, rows: &Rows<'a>, filter: &Where) {
        match filter {
            Where::Condition { field, .. } => self.field(rows, field),
            Where::And { and: parts } | Where::Or { or: parts } => {
                for part in parts {
                    self.condition(rows, part);
                }
            }
            Where::Not { not } => self.condition(rows, not),
            Where::Relation { relation, some } => {
                self.follow(rows, relation, Some(some), None);
            }
        }
    }

    fn field(&mut self, rows: &Rows<'a>, name: &str) {
        let Some((rollup, _)) = rows.table.rollups.get(name).filter(|_| self.depth <= MAX_NESTING) else { return };
        let seen = self.rollups.iter().find(|seen| seen.resource == rows.table.resource_id && seen.field == name);
        let (filter, junction) = seen.map_or((None, None), |seen| (seen.filter.as_ref(), seen.junction.as_ref()));
        self.depth += 1;
        self.follow(rows, &rollup.relationship, filter, junction);
        self.depth -= 1;
    }

    fn path(&mut self, rows: &Rows<'a>, path: &str, within: &[Where]) {
        match path.split_once('.').filter(|(head, _)| rows.table.links.contains_key(*head)) {
            Some((head, rest)) => {
                if let Some(related) = self.follow(rows, head, within.first(), None) {
                    self.path(&related, rest, within.get(1..).unwrap_or_default());
                }
            }
            None => self.field(rows, path),
        }
    }

    /// Where the key that joins two tables is known on one side, it narrows the other too.
    fn follow(
        &mut self,
        rows: &Rows<'a>,
        relationship: &str,
        filter: Option<&Where>,
        junction: Option<&Where>,
    ) -> Option<Rows<'a>> {
        let (target, link) = rows.table.links.get(relationship)?;
        let ids = rows.keys.get(&rows.table.key[0]);
        let keys = match link {
            Link::BelongsTo { foreign_key, .. } => {
                key(&self.layout.table(*target).ok()?.key[0], rows.keys.get(foreign_key))
            }
            Link::HasOne { foreign_key } | Link::HasMany { foreign_key, .. } => key(foreign_key, ids),
            Link::BelongsToMany { through, foreign_key, .. } => {
                self.read(*through, key(foreign_key, ids), junction);
                Keys::new()
            }
        };
        self.read(*target, keys, filter)
    }
}

fn key(field: &str, values: Option<&Vec<Value>>) -> Keys {
    values.map(|values| (field.to_owned(), values.clone())).into_iter().collect()
}

/// The values that a row must have to match.
fn keys_of(filter: &Where) -> Keys {
    match filter {
        Where::Condition { field, op: Operator::Eq, value } => key(field, Some(&vec![value.clone()])),
        Where::Condition { field, op: Operator::In, value } => key(field, value.as_array()),
        Where::And { and } => and.iter().map(keys_of).fold(Keys::new(), both),
        Where::Or { or } => or.iter().map(keys_of).reduce(either).unwrap_or_default(),
        _ => Keys::new(),
    }
}

/// Two values may be equal to the database and not here, so of two lists for one field the shorter stands for both.
fn both(mut keys: Keys, others: Keys) -> Keys {
    for (field, values) in others {
        if keys.get(&field).is_none_or(|known| values.len() < known.len()) {
            keys.insert(field, values);
        }
    }
    keys
}

fn either(mut keys: Keys, mut others: Keys) -> Keys {
    keys.retain(|field, values| others.swap_remove(field).map(|more| values.extend(more)).is_some());
    keys
}
