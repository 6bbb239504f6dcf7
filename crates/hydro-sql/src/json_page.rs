//! Has SQLite write a page of records as the JSON of an answer, so that no record is ever built.
//!
//! It writes only the values that it is sure to write as the runtime would. In place of any other it puts [`UNSURE`],
//! and the runtime reads the rows instead.

use hydro_core::model::{FieldKind, Link, ResourceId};
use hydro_core::query::Shape;

use crate::Dialect;
use crate::column::Column;
use crate::dialect::quote;
use crate::layout::{Layout, Table};

/// A control character, which JSON never holds unescaped.
const UNSURE: &str = "char(1)";
const PAGE: &str = "_page";
/// Each is two arguments of one function, and SQLite may take as few as 127.
const MAX_KEYS: usize = 60;
const SAFE: &str = "BETWEEN -9007199254740991 AND 9007199254740991";
const DAY: &str = "[0-9][0-9][0-9][0-9]-[0-9][0-9]-[0-9][0-9]";

impl Layout {
    /// What goes before and after a select to make one row of it: the JSON, and the number of records in that.
    /// None if the table or the shape is beyond this.
    pub fn json_page(&self, resource: ResourceId, shape: &Shape) -> Option<[String; 2]> {
        let table = self.table(resource).ok().filter(|_| self.dialect == Dialect::Sqlite)?;
        let record = self.json_record(table, PAGE, shape, 0)?;
        Some([format!("SELECT concat('[', group_concat({record}), ']'), count(*) FROM ("), format!(") AS {PAGE}")])
    }

    fn json_record(&self, table: &Table, alias: &str, shape: &Shape, depth: usize) -> Option<String> {
        if table.extra.is_some() || table.columns.len() + shape.includes().len() > MAX_KEYS {
            return None;
        }
        let is_sent = |key: &String| shape.except.as_ref().is_none_or(|except| !except.contains(key));
        let is_asked = |key: &String| shape.fields.as_ref().is_none_or(|fields| fields.contains(key));

        let columns = table.columns.iter().filter(|(key, _)| is_sent(key) && is_asked(key));
        let first_may_lack = columns.clone().next().is_some_and(|(_, column)| may_be_left_out(column));
        let mut members = Vec::new();
        for (key, column) in columns {
            // `||` gives NULL for a NULL, and `concat` passes over that.
            let joint = if may_be_left_out(column) { " ||" } else { "," };
            members.push(format!("{}{joint} {}", label(key), json_value(column, alias)?));
        }
        for include in shape.includes().iter().filter(|include| is_sent(&include.relationship)) {
            let (target, Link::BelongsTo { foreign_key, .. }) = table.links.get(&include.relationship)? else {
                return None;
            };
            let (target, inner) = (self.table(*target).ok()?, format!("_{}", depth + 1));
            let joined = same_key(target.id(), &inner, table.columns.get(foreign_key)?, alias)?;
            members.push(format!(
                "{}, coalesce((SELECT {} FROM {} AS {inner} WHERE {joined}), 'null')",
                label(&include.relationship),
                self.json_record(target, &inner, &include.shape, depth + 1)?,
                quote(&target.name),
            ));
        }
        let members = members.join(", ");
        Some(if first_may_lack {
            format!("concat('{{', ltrim(concat({members}), ','), '}}')")
        } else {
            format!("concat('{{{}, '}}')", members.strip_prefix("',")?)
        })
    }
}

/// A comma, the key and a colon, as a literal.
fn label(key: &str) -> String {
    format!("',{}:'", serde_json::Value::from(key).to_string().replace('\'', "''"))
}

fn may_be_left_out(column: &Column) -> bool {
    column.omits_null() && column.holds_nulls()
}

/// As the runtime matches keys: by their text, whatever the column's collation.
fn same_key(id: &Column, id_alias: &str, key: &Column, key_alias: &str) -> Option<String> {
    let (left, right) = (id.bare(id_alias), key.bare(key_alias));
    match id.kind() {
        _ if id.kind() != key.kind() || !id.is_of_own_type() || !key.is_of_own_type() => None,
        FieldKind::Integer => Some(format!("{left} = {right}")),
        FieldKind::Text => Some(format!("{left} = {right} AND {left} = {right} COLLATE BINARY")),
        _ => None,
    }
}

/// Any program may have written the cell, and SQLite lets it be of any type.
fn json_value(column: &Column, alias: &str) -> Option<String> {
    if !column.is_of_own_type() {
        return None;
    }
    let cell = column.bare(alias);
    let text = |also: &str| format!("WHEN typeof({cell}) = 'text'{also} THEN json_quote({cell})");
    let sure = match column.kind() {
        FieldKind::Text => text(""),
        FieldKind::Day => text(&format!(" AND {cell} GLOB '{DAY}'")),
        FieldKind::DateTime => text(&format!(" AND {cell} GLOB '{DAY}T*'")),
        FieldKind::Date => text(&format!(" AND {cell} = strftime('%Y-%m-%dT%H:%M:%fZ', julianday({cell}))")),
        FieldKind::Boolean => format!("WHEN {cell} = 1 THEN 'true' WHEN {cell} = 0 THEN 'false'"),
        FieldKind::Integer => format!("WHEN {cell} {SAFE} AND {cell} = {cell} | 0 THEN {cell}"),
        // SQLite prints a fraction otherwise than JavaScript, unless it is a short one.
        FieldKind::Number => format!(
            "WHEN {cell} {SAFE} AND {cell} = {cell} | 0 THEN {cell} | 0 \
             WHEN {cell} BETWEEN -1e8 AND 1e8 AND {cell} = round({cell} * 1e6) / 1e6 \
             THEN rtrim(printf('%.6f', {cell}), '0')"
        ),
        FieldKind::List(_) | FieldKind::Json => {
            format!("WHEN typeof({cell}) = 'text' AND json_valid({cell}) THEN {cell}")
        }
    };
    let null = if may_be_left_out(column) { "NULL" } else { "'null'" };
    Some(format!("CASE {sure} WHEN {cell} IS NULL THEN {null} ELSE {UNSURE} END"))
}
