//! The wording of the obstacles that a hint clears. Each shows the hint to add.

use hydro_core::model::{FieldKind, JsonType};

use crate::catalog;
use crate::column::Column;
use crate::pull::{property_name, string};

pub fn new_required(column: &Column, twin: Option<&str>) -> String {
    let field = &column.field_name;
    let problem = format!(
        "the new field \"{field}\" is required and has no constant default, so the rows that exist would lack it."
    );
    let fill =
        format!("give it a default, make it optional, or fill it in with a constant or `row => …`:{}", fill(column));
    match twin {
        Some(old) => format!(
            "{problem} If it is the new name of \"{old}\", add:{}\n\n  Otherwise, {fill}",
            hint(field, &format!("from: '{old}'"))
        ),
        None => format!("{problem} To go on, {fill}"),
    }
}

pub fn now_required(column: &Column, row: &str) -> String {
    format!(
        "\"{}\" is now required, but some rows have no value for it, such as {row:?}. \
         Fill them in with a constant or `row => …`:{}",
        column.field_name,
        fill(column)
    )
}

/// `is_spent` tells that the field has the hint that is needed, but this database has had it already.
pub fn other_type(column: &Column, held: &Column, row: &str, is_spent: bool) -> String {
    let (field, name, from) = (&column.field_name, &held.name, held.json_types()[0]);
    let found = held.found.as_ref().map_or("", |found| &found.type_name);
    let problem = format!("{} Rows such as {row:?} have a value in it.", mismatch(column, found));
    let function = conversion(from, column.kind());
    if is_spent {
        return format!(
            "{problem} This database has had the \"convert\" hint for a {} already, and a hint acts only once. Give the \
             field a new column with `columns: {{ {field}: '{name}_2' }}`, and replace its hints with:{}",
            from.name(),
            hint(field, &format!("fill: row => row.{name} == null ? undefined : ({function})(row.{name})"))
        );
    }
    format!("{problem} Say how to convert them:{}", hint(field, &format!("convert: {{ {}: {function} }}", from.name())))
}

pub fn loose_key(column: &Column) -> String {
    let field = &column.field_name;
    format!(
        "some rows hold \"{field}\" as a key that the schema didn't name, and the new field would hide those values. \
         Bring them over:{}",
        hint(field, &format!("fill: row => row[{}]", string(field)))
    )
}

pub fn renamed_table(column: &Column, old: &str, if_renamed: &str, otherwise: &str) -> String {
    format!(
        "the \"convert\" hint of \"{}\" has acted on a table named \"{old}\". If that was this table, it must not act \
         again, so run:\n\n    {if_renamed};\n\n  Otherwise run: {otherwise};",
        column.field_name
    )
}

pub fn key_type(column: &Column, stored: &catalog::Column) -> String {
    format!(
        "{} It is part of the primary key, which hydro doesn't convert. Keep the old type, or give the resource a new \
         \"tableName\" and copy the rows in a migration script.",
        mismatch(column, &stored.type_name)
    )
}

pub fn mismatch(column: &Column, found: &str) -> String {
    let wanted = column.dialect.type_for(column.kind());
    format!("the column of \"{}\" has the type {found}, but the schema needs one like {wanted}.", column.field_name)
}

fn fill(column: &Column) -> String {
    let value = match column.kind() {
        FieldKind::Text => "'unknown'",
        FieldKind::Integer | FieldKind::Number => "0",
        FieldKind::BigInt => "0n",
        FieldKind::Boolean => "false",
        FieldKind::Day => "'1970-01-01'",
        FieldKind::DateTime => "() => new Date().toISOString()",
        FieldKind::Date => "() => new Date()",
        FieldKind::List(_) => "[]",
        FieldKind::Json => "{}",
    };
    hint(&column.field_name, &format!("fill: {value}"))
}

fn conversion(from: JsonType, to: &FieldKind) -> &'static str {
    match (from, to) {
        (_, FieldKind::List(_)) => "value => [value]",
        (_, FieldKind::Integer | FieldKind::Number) => "Number",
        (_, FieldKind::BigInt) => "BigInt",
        (JsonType::String, FieldKind::Boolean) => "value => value === 'true'",
        (_, FieldKind::Boolean) => "Boolean",
        (JsonType::Number, FieldKind::Date) => "value => new Date(value)",
        (JsonType::Number, FieldKind::DateTime) => "value => new Date(value).toISOString()",
        _ => "String",
    }
}

fn hint(field: &str, content: &str) -> String {
    format!("\n\n    migrate: {{ {}: {{ {content} }} }},", property_name(field))
}
