//! What the database changes besides the rows that a statement names, and what the app's own SQL reads and writes.

use indexmap::IndexSet;
use serde::Serialize;
use ts_rs::TS;

use super::{EVERY_RESOURCE, is_key, is_view};
use crate::catalog::ForeignKey;
use crate::layout::{Layout, Table};
use crate::tokens::{Token, mentions_keyword, tokenize};

/// What else changes with each kind of write to a table.
#[derive(Default, Serialize, TS)]
#[ts(export_to = "live.ts")]
pub struct Effects<'a> {
    pub insert: Vec<Effect<'a>>,
    pub update: Vec<Effect<'a>>,
    pub delete: Vec<Effect<'a>>,
}

#[derive(Clone, PartialEq, Eq, Hash, Serialize, TS)]
#[ts(export_to = "live.ts")]
pub struct Effect<'a> {
    /// Its name, or `*` for every resource.
    pub resource: &'a str,
    /// Only the rows change in which this field holds a written record's id.
    pub field: Option<&'a str>,
}

/// What a statement of `db.sql` does, as far as its text shows.
#[derive(Serialize, TS)]
#[ts(export_to = "live.ts")]
pub struct SqlUse<'a> {
    pub writes: bool,
    /// Those that it may read or, if it writes, change.
    pub resources: Vec<&'a str>,
}

const ANYTHING: Effect = Effect { resource: EVERY_RESOURCE, field: None };

impl Layout {
    pub(super) fn effects<'a>(&'a self, table: &'a Table) -> Effects<'a> {
        if may_write_anywhere(table) {
            return Effects { insert: vec![ANYTHING], update: vec![ANYTHING], delete: vec![ANYTHING] };
        }
        Effects {
            insert: Vec::new(),
            update: self.cascades(table, |key| key.acts_on_update),
            delete: self.cascades(table, acts_on_delete),
        }
    }

    /// The tables that foreign keys carry a write to, however indirectly.
    fn cascades<'a>(&'a self, table: &'a Table, acts: fn(&ForeignKey) -> bool) -> Vec<Effect<'a>> {
        let mut effects = IndexSet::new();
        let mut reached = Vec::new();
        for (holder, key) in self.keys_to(table).filter(|(_, key)| acts(key)) {
            effects.insert(Effect { resource: &holder.resource, field: self.field_of(holder, key, table) });
            reached.push(holder);
        }
        while let Some(changed) = reached.pop() {
            effects.extend(may_write_anywhere(changed).then_some(ANYTHING));
            for (holder, _) in self.keys_to(changed).filter(|(_, key)| key.acts_on_update || acts_on_delete(key)) {
                if effects.insert(Effect { resource: &holder.resource, field: None }) {
                    reached.push(holder);
                }
            }
        }
        effects.into_iter().collect()
    }

    fn keys_to<'a>(&'a self, target: &'a Table) -> impl Iterator<Item = (&'a Table, &'a ForeignKey)> {
        let keys_of =
            |holder: &'a Table| holder.found.iter().flat_map(|found| &found.foreign_keys).map(move |key| (holder, key));
        let all = self.tables.iter().flatten().flat_map(keys_of);
        all.filter(|(_, key)| self.dialect.same_name(&key.target, &target.place.name))
    }

    /// The holder's field, if the foreign key is one column that holds the target's id.
    fn field_of<'a>(&self, holder: &'a Table, key: &ForeignKey, target: &Table) -> Option<&'a str> {
        let holds_id = key.target_column.as_ref().is_some_and(|name| self.dialect.same_name(name, &target.id().name))
            || (key.target_column.is_none() && target.id().found.as_ref().is_some_and(|found| found.in_key));
        let column = holder.columns.values().find(|column| self.dialect.same_name(&column.name, &key.column))?;
        (holds_id && !key.is_composite && is_key(column)).then_some(&column.field_name)
    }

    pub fn sql_use(&self, sql: &str) -> SqlUse<'_> {
        let tokens = flattened(sql);
        let writes = is_write(&tokens);
        let is_named = |table: &&Table| {
            tokens
                .iter()
                .any(|token| !token.text.starts_with('\'') && token.name().eq_ignore_ascii_case(&table.place.name))
        };
        let mut resources = IndexSet::new();
        for table in self.tables.iter().flatten().filter(is_named) {
            resources.insert(if is_view(table) { EVERY_RESOURCE } else { &table.resource });
            let Effects { update, delete, .. } = if writes { self.effects(table) } else { Effects::default() };
            resources.extend(update.iter().chain(&delete).map(|effect| effect.resource));
        }
        SqlUse { writes, resources: resources.into_iter().collect() }
    }
}

/// SQLite's `ON CONFLICT REPLACE` deletes other rows, and that may cascade.
fn may_write_anywhere(table: &Table) -> bool {
    let replaces = |sql: &str| mentions_keyword(sql, "CONFLICT") && mentions_keyword(sql, "REPLACE");
    is_view(table)
        || table
            .found
            .as_ref()
            .is_some_and(|found| found.has_triggers || found.definition.as_deref().is_some_and(replaces))
}

fn acts_on_delete(key: &ForeignKey) -> bool {
    !matches!(key.on_delete.as_str(), "RESTRICT" | "NO ACTION")
}

/// The tokens in the order of the text, with those inside parentheses.
fn flattened(sql: &str) -> Vec<Token> {
    let open = |token: Token| token.inside().map_or_else(|| vec![token.clone()], flattened);
    tokenize(sql).into_iter().flat_map(open).collect()
}

/// `FOR UPDATE` only locks, and `replace` and `truncate` are also functions.
fn is_write(tokens: &[Token]) -> bool {
    tokens.iter().enumerate().any(|(at, token)| {
        let before = at.checked_sub(1).map(|at| &tokens[at]);
        let precedes = |word| tokens.get(at + 1).is_some_and(|next| next.is(word));
        token.is("insert")
            || (token.is("update") && !before.is_some_and(|before| before.is("for") || before.is("key")))
            || (token.is("delete") && precedes("from"))
            || ((token.is("replace") || token.is("merge")) && precedes("into"))
            || (token.is("truncate") && before.is_none_or(|before| before.is(";")))
    })
}
