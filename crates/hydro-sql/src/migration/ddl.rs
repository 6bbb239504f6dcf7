//! The statements that make and change tables.

use hydro_core::filter::time;
use hydro_core::model::{FieldKind, OnDelete};
use serde_json::Value;

use crate::column::Column;
use crate::dialect::quote;
use crate::layout::{Index, Layout, STAMPS, Table};

/// An index has the same name in every database, so it fits the strictest limit, which is PostgreSQL's.
const MAX_NAME_BYTES: usize = 63;

pub fn action(on_delete: OnDelete) -> &'static str {
    match on_delete {
        // Checked when the statement ends, so one statement may delete a parent along with its children.
        OnDelete::Restrict => "NO ACTION",
        OnDelete::Cascade => "CASCADE",
        OnDelete::SetNull => "SET NULL",
    }
}

impl Layout {
    /// `more` are further column definitions. On PostgreSQL, foreign keys follow once every table exists.
    pub(super) fn create_table(&self, table: &Table, name: &str, more: Vec<String>) -> String {
        let counted = |column: &Column| table.counts_ids() && column.name == table.id().name;
        let define = |column: &Column| {
            // A stamp is always there, unless the column was added to older rows.
            let stamped =
                column.found.is_none() && STAMPS.contains(&column.field_name.as_str()) && !column.field.nullable;
            let definition = self.definition(table, column, stamped || !column.clearable);
            definition + if counted(column) { self.dialect.identity() } else { "" }
        };
        let mut parts: Vec<String> = table.columns.values().chain(&table.extra).map(define).chain(more).collect();
        if !table.counts_ids() {
            let key: Vec<String> = table.key.iter().map(|field| table.columns[field].bare("")).collect();
            parts.push(format!("PRIMARY KEY ({})", key.join(", ")));
        }
        let has_given_key = table.key.len() > 1 || (*table.id().kind() == FieldKind::Integer && !table.counts_ids());
        let options = if has_given_key { self.dialect.without_implicit_key() } else { "" };
        format!("CREATE TABLE {} (\n  {}\n){options}", quote(name), parts.join(",\n  "))
    }

    pub(super) fn add_column(&self, table: &Table, column: &Column, not_null: bool) -> String {
        format!("ALTER TABLE {} ADD COLUMN {}", quote(&table.name), self.definition(table, column, not_null))
    }

    fn definition(&self, table: &Table, column: &Column, not_null: bool) -> String {
        let reference =
            self.reference(table, column).filter(|_| !self.dialect.features().alters_columns).unwrap_or_default();
        let not_null = if not_null { " NOT NULL" } else { "" };
        format!("{} {}{not_null}{reference}", column.bare(""), self.dialect.type_for(column.kind()))
    }

    fn reference(&self, table: &Table, column: &Column) -> Option<String> {
        let (target, on_delete) = table.references.get(&column.field_name)?;
        let target = self.table(*target).ok()?;
        Some(format!(" REFERENCES {} ({}) ON DELETE {}", quote(&target.name), target.id().bare(""), action(*on_delete)))
    }

    pub(super) fn add_foreign_key(&self, table: &Table, column: &Column) -> String {
        let reference = self.reference(table, column).unwrap_or_default();
        format!("ALTER TABLE {} ADD FOREIGN KEY ({}){reference}", quote(&table.name), column.bare(""))
    }

    /// SQLite changes a column only by copying the table. Columns that the schema no longer has are kept.
    pub(super) fn rebuild(&self, table: &Table) -> String {
        let found = table.found.iter().flat_map(|found| &found.columns);
        let known = |name: &str| table.row().any(|column| self.dialect.same_name(&column.name, name));
        let left_over = found.clone().filter(|column| !known(&column.name));
        let more = left_over.map(|column| format!("{} {}", quote(&column.name), column.type_name)).collect();
        let mut copied: Vec<(String, String)> =
            found.map(|column| (quote(&column.name), quote(&column.name))).collect();
        let added = table.columns.values().filter(|column| column.found.is_none());
        copied.extend(added.filter_map(|column| Some((column.bare(""), filling(column)?))));
        for column in table.columns.values().filter(|column| !column.kind().is_scalar()) {
            let is_plain = column.found.is_some() && !column.storage.suits(column.kind(), self.dialect);
            for (name, value) in copied.iter_mut().filter(|(name, _)| is_plain && *name == column.bare("")) {
                *value = format!("iif({name} IS NULL, NULL, {})", as_json(column, &format!("json_quote({name})")));
            }
        }
        let (names, values): (Vec<String>, Vec<String>) = copied.into_iter().unzip();
        let (name, copy) = (quote(&table.name), format!("{}_new", table.name));
        [
            "PRAGMA foreign_keys = OFF".to_owned(),
            "BEGIN".to_owned(),
            self.create_table(table, &copy, more),
            format!("INSERT INTO {} ({}) SELECT {} FROM {name}", quote(&copy), names.join(", "), values.join(", ")),
            format!("DROP TABLE {name}"),
            format!("ALTER TABLE {} RENAME TO {name}", quote(&copy)),
            "COMMIT".to_owned(),
            "PRAGMA foreign_key_check".to_owned(),
        ]
        .join(";\n")
    }
}

pub fn retype(table: &Table, column: &Column) -> String {
    let (name, new_type) = (column.bare(""), column.dialect.type_for(column.kind()));
    let value = if column.kind().is_scalar() {
        format!("{name}::{}", new_type.trim_end_matches(r#" COLLATE "C""#))
    } else {
        format!("CASE WHEN {name} IS NOT NULL THEN {} END", as_json(column, &format!("to_json({name})")))
    };
    format!("ALTER TABLE {} ALTER COLUMN {name} TYPE {new_type} USING {value}", quote(&table.name))
}

/// A plain value becomes a list of one.
fn as_json(column: &Column, value: &str) -> String {
    match column.kind() {
        FieldKind::List(_) => format!("{}({value})", column.dialect.json_array()),
        _ => value.to_owned(),
    }
}

/// The schema's default as SQL, where it is a constant.
pub fn filling(column: &Column) -> Option<String> {
    let text = |text: &str| column.dialect.literal(text);
    Some(match (column.field.default.as_ref()?, column.kind()) {
        (Value::Null, _) => return None,
        (value, FieldKind::List(_) | FieldKind::Json) => text(&value.to_string()),
        (Value::String(value), FieldKind::Date) => text(&time::instant_text(time::instant(value)?)),
        (Value::String(value), _) => text(value),
        (value, _) => value.to_string(),
    })
}

impl Table {
    /// The hash tells apart what the readable part can't, such as `a_b(c)` and `a(b_c)`.
    pub fn index_name(&self, index: &Index) -> String {
        let mut parts = vec![self.name.as_str()];
        parts.extend(index.fields.iter().map(|field| self.columns[field].name.as_str()));
        let fnv = |hash: u32, byte| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193);
        let suffix = format!(
            "_{:08x}_{}",
            parts.join("\0").bytes().fold(0x811c_9dc5, fnv),
            if index.unique { "key" } else { "idx" }
        );
        let mut name = parts.join("_");
        while name.len() + suffix.len() > MAX_NAME_BYTES {
            name.pop();
        }
        name + &suffix
    }

    /// A plain index ends with the key, as every sort does.
    pub(super) fn create_index(&self, index: &Index) -> String {
        let key = self.key.iter().filter(|field| !index.unique && !index.fields.contains(field));
        let term = |field: &String| {
            let column = &self.columns[field];
            Some(column.comparable(""))
                .filter(|term| *term != column.bare(""))
                .map_or(column.bare(""), |term| format!("({term})"))
        };
        let terms: Vec<String> = index.fields.iter().chain(key).map(term).collect();
        let unique = if index.unique { "UNIQUE " } else { "" };
        format!(
            "CREATE {unique}INDEX {} ON {} ({})",
            quote(&self.index_name(index)),
            quote(&self.name),
            terms.join(", ")
        )
    }
}
