//! Compares a table's foreign keys and indexes with those that the app declares.

use hydro_core::model::OnDelete;

use super::ddl;
use super::diff::TableDiff;
use super::planner::Planner;
use crate::catalog;
use crate::column::Column;
use crate::dialect::quote;
use crate::layout::{Index, Table};
use crate::storage::Storage;
use crate::tokens::index_mentions;

impl<'a> Planner<'a> {
    pub fn compare_foreign_keys(&mut self, diff: &mut TableDiff<'a>) {
        let (table, dialect) = (diff.table, self.dialect);
        for (field, (target, on_delete)) in &table.references {
            if let Ok(target) = self.layout.table(*target) {
                self.compare_foreign_key(diff, &table.columns[field], target, *on_delete);
            }
        }
        for key in &diff.found.foreign_keys {
            let is_on = |name: &str| dialect.same_name(name, &key.column);
            let is_declared = table.references.keys().any(|field| is_on(diff.stored_name(&table.columns[field])));
            if is_declared || diff.dropped.iter().any(|column| is_on(&column.name)) || !self.is_own_key(diff, key) {
                continue;
            }
            let what = format!("the foreign key from \"{}\" to \"{}\"", key.column, key.target);
            if self.prunes(table, &what, true) {
                diff.dropped_keys.push(key);
            }
        }
    }

    fn compare_foreign_key(
        &mut self,
        diff: &mut TableDiff<'a>,
        column: &'a Column,
        target: &'a Table,
        on_delete: OnDelete,
    ) {
        let (table, field, dialect) = (diff.table, &column.field_name, self.dialect);
        let name = diff.stored_name(column);
        let keys: Vec<_> = diff.found.foreign_keys.iter().filter(|key| dialect.same_name(&key.column, name)).collect();
        let schema = target
            .found
            .as_ref()
            .map_or(&target.place, |found| found.place.as_ref().unwrap_or(&target.place))
            .schema
            .as_ref();
        let agrees = |key: &&&catalog::ForeignKey| {
            let action = if key.on_delete == "RESTRICT" { "NO ACTION" } else { &key.on_delete };
            action == ddl::action(on_delete)
                && dialect.same_name(&key.target, &target.place.name)
                && schema.is_none_or(|schema| key.target_schema.as_ref() == Some(schema))
        };
        if let Some(key) = keys.iter().find(agrees) {
            if key.is_unvalidated && self.orphan(diff, column, target).is_none() {
                diff.unvalidated_keys.push(key);
                self.note_optional(table, format!("check the foreign key of \"{field}\""), false);
            }
            return;
        }

        if let Some(row) = self.orphan(diff, column, target) {
            let reason = format!(
                "\"{field}\" of the row {row:?} refers to no {}, so it can't get its foreign key. \
                 Mend the rows, by hand or in a migration script.",
                target.resource
            );
            return self.stop(table, &reason);
        }
        let stays_empty = diff.value(column).is_none() && !diff.is_target(column);
        match diff.added.iter_mut().find(|added| added.column.name == column.name) {
            Some(added) if stays_empty && !dialect.features().alters_columns => added.has_reference = true,
            _ => diff.added_keys.push(column),
        }
        let verb = if keys.is_empty() { "add" } else { "change" };
        diff.dropped_keys.extend(keys.into_iter().filter(|key| !key.is_composite));
        self.note(table, format!("{verb} the foreign key of \"{field}\""));
    }

    /// A row whose key refers to nothing.
    fn orphan(&mut self, diff: &TableDiff<'a>, column: &Column, target: &'a Table) -> Option<&'a str> {
        let value = self.settled_value(diff, column)?;
        // The subquery renames the target's columns, so that `value` can only mean a column of this table.
        let parent = self.sources(target, target.id()).first().map(|id| {
            let ids = format!("SELECT {} AS _hydro_id FROM {}", quote(&id.name), target.place.sql());
            format!(" AND NOT EXISTS (SELECT 1 FROM ({ids}) AS _hydro_parent WHERE _hydro_id = {value})")
        });
        self.ask(diff.select_key(&format!("{value} IS NOT NULL{}", parent.unwrap_or_default())))
    }

    /// What a field will hold, if that is known before the app's functions run. Otherwise a later plan checks it.
    fn settled_value(&self, diff: &TableDiff, column: &Column) -> Option<String> {
        diff.value(column).filter(|_| !diff.is_target(column) && self.due_scripts().is_empty())
    }

    /// A foreign key has no mark of its maker. hydro's are on its own types, and come with one of its indexes.
    fn is_own_key(&self, diff: &TableDiff<'a>, key: &catalog::ForeignKey) -> bool {
        let leads = |index: &catalog::Index| index.columns.first().and_then(Option::as_deref) == Some(&key.column);
        let column = self.find(diff.table, &key.column).map(|column| Column::as_stored(self.dialect, column));
        !key.is_composite
            && !key.acts_on_update
            && (key.name.is_empty() || key.name.ends_with("_fkey"))
            && column.is_some_and(|column| column.has_a_type_of_hydro())
            && diff.found.indexes.iter().any(|index| ddl::is_own_index(&index.name) && leads(index))
    }

    pub fn compare_indexes(&mut self, diff: &mut TableDiff<'a>) {
        let (table, dialect) = (diff.table, self.dialect);
        let mut undeclared: Vec<&catalog::Index> = diff.found.indexes.iter().collect();
        for index in &table.indexes {
            let name = table.index_name(index);
            let old_name = table.index_name_on(index, |column| {
                diff.renamed().find(|(_, new)| new.name == column.name).map_or(&column.name, |(old, _)| old)
            });
            let at =
                [&name, &old_name].iter().find_map(|name| undeclared.iter().position(|found| found.name == **name));
            match at.map(|at| undeclared.remove(at)) {
                Some(found) if found.valid && is_on_rewritten(diff, found) => {
                    diff.replaced_indexes.push((found, Some(index)));
                }
                Some(found) if found.valid && has_same_terms(table, index, found) => {
                    diff.renamed_indexes.extend((found.name != name).then_some((found, index)));
                }
                found => {
                    diff.dropped_indexes.extend(found);
                    self.add_index(diff, index);
                }
            }
        }

        for found in undeclared {
            let is_dropped = |name: &str| diff.dropped.iter().any(|column| dialect.same_name(&column.name, name));
            if found.sql.as_ref().is_some_and(|sql| index_mentions(sql, &is_dropped)) {
                // PostgreSQL drops it with the column.
                diff.dropped_indexes.extend((!dialect.features().alters_columns).then_some(found));
            } else if !ddl::is_own_index(&found.name) {
                // The app's own.
                self.warn_if_counting_deleted(table, found);
            } else if is_on_rewritten(diff, found) {
                // It was made for the old type, and the new one may have no order.
                diff.replaced_indexes.push((found, None));
            } else if is_superseded(diff, found) {
                diff.superseded_indexes.push(found);
                self.note(table, format!("drop the index \"{}\", which counts deleted records too", found.name));
            } else {
                let what = format!("the {}index \"{}\"", if found.unique { "unique " } else { "" }, found.name);
                diff.dropped_indexes.extend(self.prunes(table, &what, found.unique).then_some(found));
            }
        }
    }

    pub fn warn_if_counting_deleted(&mut self, table: &Table, found: &catalog::Index) {
        let is_in_key = |name: &str| self.dialect.same_name(name, &table.id().name);
        let has_id = found.columns.iter().flatten().any(|name| is_in_key(name));
        if let Some(stamp) = table.deletion_stamp().filter(|_| found.unique && !found.partial && !has_id) {
            let warning = format!(
                "the unique index \"{}\" counts deleted records too, so their values can't be used again. \
                 To free them, replace it with a unique index that ends in WHERE {} IS NULL. If it belongs to a \
                 UNIQUE constraint, drop that, for which SQLite needs a new table.",
                found.name,
                quote(&stamp.name)
            );
            self.warn(table, &warning);
        }
    }

    fn add_index(&mut self, diff: &mut TableDiff<'a>, index: &'a Index) {
        let (table, fields) = (diff.table, quoted(&index.fields));
        if let Some([first, last]) = self.duplicates(diff, index) {
            let reason = format!(
                "the rows {first:?} and {last:?} have the same {fields}, which must now be unique. Mend the rows, by \
                 hand or in a migration script. Then hydro can run {}.",
                table.create_index(index, "")
            );
            return self.stop(table, &reason);
        }
        diff.added_indexes.push(index);
        let change = match (index.unique, index.folded) {
            (true, _) if table.soft_delete.is_some() => {
                format!("make {fields} unique among the records that aren't deleted")
            }
            (true, _) => format!("make {fields} unique"),
            (false, true) => format!("index {fields} without regard to case or accents"),
            (false, false) => format!("index {fields}"),
        };
        self.note(table, change);
    }

    /// Two rows that break a unique index.
    fn duplicates(&mut self, diff: &TableDiff<'a>, index: &Index) -> Option<[&'a str; 2]> {
        let term = |(at, field): (usize, &String)| {
            let column = &diff.table.columns[field];
            Some(format!("{} AS _{at}", self.dialect.comparable(column, self.settled_value(diff, column)?)))
        };
        let stamp = diff.table.ignored_by(index).and_then(|stamp| diff.value(stamp));
        let live = stamp.map(|stamp| format!(" WHERE {stamp} IS NULL")).unwrap_or_default();
        let terms: Vec<String> =
            index.fields.iter().enumerate().map(term).collect::<Option<_>>().filter(|_| index.unique)?;
        let names: Vec<String> = (0..terms.len()).map(|at| format!("_{at}")).collect();
        let sql = format!(
            "SELECT min(_key), max(_key) FROM (SELECT {} AS _key, {} FROM {}{live}) AS _rows \
             WHERE {} IS NOT NULL GROUP BY {} HAVING count(*) > 1 LIMIT 1",
            diff.key_text(),
            terms.join(", "),
            diff.name(),
            names.join(" IS NOT NULL AND "),
            names.join(", ")
        );
        self.ask_all(sql).first().map(|row| [row[0].as_str(), row[1].as_str()])
    }

    /// Whether to drop something that hydro made and the app no longer declares. If not, it is reported.
    fn prunes(&mut self, table: &Table, what: &str, is_enforced: bool) -> bool {
        if self.request.prune {
            self.note(table, format!("drop {what}"));
        } else {
            let effect = if is_enforced { "enforces" } else { "keeps" };
            let warning = format!(
                "{what} is no longer declared, but the database {effect} it. `hydro migrate --prune` drops it."
            );
            self.warn(table, &warning);
        }
        self.request.prune
    }
}

/// Whether this is the unique index that the table had for some fields before it got `softDelete`.
fn is_superseded(diff: &TableDiff, found: &catalog::Index) -> bool {
    let table = diff.table;
    table.indexes.iter().filter(|index| table.ignored_by(index).is_some()).any(|index| {
        let columns = index.fields.iter().map(|field| diff.stored_name(&table.columns[field]));
        found.name == ddl::hashed_name(&[table.name.as_str()].into_iter().chain(columns).collect::<Vec<_>>(), "key")
    })
}

fn is_on_rewritten(diff: &TableDiff, index: &catalog::Index) -> bool {
    index.sql.as_ref().is_some_and(|sql| index_mentions(sql, &|name| diff.is_rewritten(name)))
}

/// A field can change its kind and keep its column, as a time that becomes any text does. Its index then needs an
/// expression that it didn't have, or has one that is now wrong.
fn has_same_terms(table: &Table, index: &Index, found: &catalog::Index) -> bool {
    let is_plain = |field: &String| {
        let column = &table.columns[field];
        !(index.folded && column.is_insensitive)
            && (column.dialect.comparable(column, column.bare("")) == column.bare("")
                || column.storage == Storage::Other)
    };
    index.fields.iter().zip(&found.columns).all(|(field, found)| is_plain(field) == found.is_some())
}

pub fn quoted(fields: &[String]) -> String {
    format!("\"{}\"", fields.join("\" and \""))
}
