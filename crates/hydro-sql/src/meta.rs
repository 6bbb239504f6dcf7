//! What the runtime needs to turn records into rows and back.

use hydro_core::model::{FieldKind, OnDelete, ResourceId};
use indexmap::IndexMap;
use sea_query::{Expr, ExprTrait};
use serde::Serialize;
use serde_json::Value;
use ts_rs::TS;

use crate::catalog::Locking;
use crate::column::{Column, Equality};
use crate::dialect::AnyQuery;
use crate::layout::{Layout, STAMPS, Table};
use crate::read::ROW_LOCK;
use crate::scope::Scope;
use crate::storage::Storage;
use crate::tokens::mentions_keyword;

#[derive(Debug, Serialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(export_to = "store.ts")]
#[expect(clippy::struct_excessive_bools, reason = "they are independent facts")]
pub struct TableMeta<'a> {
    resource: &'a str,
    /// In the order of a row.
    columns: Vec<ColumnMeta<'a>>,
    key: &'a [String],
    /// Where keys that are no field go: nowhere, into the row's last column, or into a column that is missing.
    extra: Extra,
    relationships: Vec<&'a String>,
    /// The fields that hold the id of another stored record.
    references: Vec<&'a String>,
    /// With `softDelete`: the foreign keys that forbid deleting a record which they refer to, each with its resource.
    restricted_by: Vec<(ResourceId, &'a String)>,
    /// The other side of that: this table's keys that may not refer to a deleted record, each with its target.
    restricts: Vec<(ResourceId, &'a String)>,
    /// How to read the value of each rollup.
    rollups: IndexMap<&'a String, CodecName>,
    /// The fields of each unique index, by its name.
    unique: IndexMap<String, &'a [String]>,
    /// The output schema, where a JSON column holds dates or has defaults inside it.
    #[ts(type = "unknown")]
    json_schema: Option<&'a Value>,
    locking: Locking,
    /// A record's id is sure to find its row and no other.
    has_unique_key: bool,
    /// Counts the rows that the connection has changed. Set where only that tells whether an update did anything.
    change_counter: Option<&'static str>,
    /// A write may store something other than what it returns.
    has_triggers: bool,
    /// Selects by id, plainly and with a lock. None where an id needs the checks of a filter.
    get: Option<[String; 2]>,
    /// Selects by a JSON array of ids. None where ids need the checks of a filter.
    get_many: Option<String>,
    /// Every column is of the type that hydro would give it, so a value is stored as it is sent.
    stores_as_sent: bool,
    /// Keeps PostgreSQL's counter ahead of an id that was given.
    advance_sequence: Option<String>,
    /// Takes an advisory lock until the transaction ends. Its one parameter is the name of the resource.
    /// Null where the database has only one writer at a time.
    advisory_lock: Option<&'static str>,
    /// An insert takes any number of rows, as one JSON array of arrays. Otherwise it takes the values of one row.
    inserts_rows_as_json: bool,
}

#[derive(Debug, Serialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(export_to = "store.ts")]
enum Extra {
    Dropped,
    Kept,
    Refused,
}

#[derive(Debug, Serialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(export_to = "store.ts")]
#[expect(clippy::struct_excessive_bools, reason = "they are independent facts")]
struct ColumnMeta<'a> {
    field: &'a str,
    name: &'a str,
    codec: CodecName,
    omits_null: bool,
    not_null: bool,
    /// The database fills it in when an insert leaves it out.
    defaulted: bool,
    /// The decimal places beyond which the database would round a number.
    scale: Option<u8>,
    /// What the column's type allows, beyond the field's kind.
    limit: Option<ColumnLimit<'a>>,
    /// The database computes it, and refuses a value for it.
    computed: bool,
    equality: Equality,
    /// It may hold more digits than the field's values have, so a cursor needs its own text.
    is_finer: bool,
    generated: Option<GeneratedValue>,
    auto_increment: bool,
}

#[derive(Debug, Clone, Copy, Serialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(export_to = "store.ts")]
pub enum CodecName {
    Text,
    /// Text in a column that keeps only the instant.
    TimestampText,
    Integer,
    BigInt,
    Number,
    Boolean,
    Day,
    DateTime,
    /// A `DateTime` in a column that keeps only the instant.
    Timestamp,
    Date,
    Json,
}

#[derive(Debug, Serialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(export_to = "store.ts")]
enum GeneratedValue {
    NewId,
    CreationTime,
    ChangeTime,
}

#[derive(Debug, Serialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(export_to = "store.ts")]
enum ColumnLimit<'a> {
    /// In characters.
    Length(u32),
    /// A signed whole number.
    Bits(u8),
    /// A decimal, with this many digits before the point if that is fixed.
    WholeDigits(Option<u16>),
    OneOf(&'a [String]),
    Uuid,
    /// SQLite turns text that looks like a number into one. In a column of decimals only its digits matter.
    BecomesNumber {
        decimal: bool,
    },
}

impl Layout {
    /// By resource; none for a provider's.
    pub fn tables(&self) -> Vec<Option<TableMeta<'_>>> {
        self.tables.iter().map(|table| table.as_ref().map(|table| self.table_meta(table))).collect()
    }

    fn table_meta<'a>(&'a self, table: &'a Table) -> TableMeta<'a> {
        let unique = table.indexes.iter().filter(|index| index.unique);
        let has_json = table.row().any(|column| !column.kind().is_scalar());
        TableMeta {
            resource: &table.resource,
            columns: table.row().map(|column| column_meta(table, column)).collect(),
            key: &table.key,
            extra: match &table.extra {
                None => Extra::Dropped,
                Some(extra) if extra.found.is_some() => Extra::Kept,
                Some(_) => Extra::Refused,
            },
            relationships: table.links.keys().collect(),
            references: table.references.keys().collect(),
            restricted_by: self.restricted_by(table),
            restricts: self.restricts(table).collect(),
            rollups: table.rollups.iter().map(|(name, (_, column))| (name, codec_of(column))).collect(),
            unique: unique.map(|index| (table.index_name(index), index.fields.as_slice())).collect(),
            json_schema: table.json_schema.as_ref().filter(|_| has_json),
            locking: table.found.as_ref().map_or(Locking::None, |found| found.locking),
            has_unique_key: table.has_unique_key() && table.id().reads_exactly(),
            change_counter: self
                .dialect
                .change_counter()
                .filter(|_| table.found.as_ref().is_some_and(|found| found.is_view)),
            has_triggers: table.found.as_ref().is_some_and(|found| found.has_triggers),
            get: self.get(table),
            get_many: self.get_many(table),
            stores_as_sent: stores_as_sent(table),
            advance_sequence: self.dialect.advance_sequence(table).filter(|_| table.counts_ids()),
            advisory_lock: self.dialect.advisory_lock(),
            inserts_rows_as_json: self.dialect.features().inserts_rows_as_json,
        }
    }

    fn restricts<'a>(&'a self, table: &'a Table) -> impl Iterator<Item = (ResourceId, &'a String)> {
        table.references.iter().filter_map(|(field, (target, on_delete))| {
            let deletes_softly = self.table(*target).ok()?.soft_delete.is_some();
            (deletes_softly && *on_delete == OnDelete::Restrict).then_some((*target, field))
        })
    }

    fn restricted_by(&self, table: &Table) -> Vec<(ResourceId, &String)> {
        let mut keys = Vec::new();
        for holder in self.tables.iter().flatten().filter(|_| table.soft_delete.is_some()) {
            let inbound = self.restricts(holder).filter(|(target, _)| *target == table.resource_id);
            keys.extend(inbound.map(|(_, field)| (holder.resource_id, field)));
        }
        keys
    }

    fn get(&self, table: &Table) -> Option<[String; 2]> {
        let (scope, id) = (Scope::new(table), table.id());
        let mut select = scope.records();
        select.and_where(Expr::cust(id.bare(&scope.alias)).eq(self.dialect.id_parameter(id)?));
        let plain = self.dialect.build(AnyQuery::Select(&select)).sql;
        Some([plain, self.dialect.build(AnyQuery::Select(select.lock(ROW_LOCK))).sql])
    }

    fn get_many(&self, table: &Table) -> Option<String> {
        let scope = Scope::new(table);
        let in_list = self.dialect.in_id_list(table.id())?;
        let (records, id) = (self.dialect.build(AnyQuery::Select(&scope.records())).sql, table.id().bare(&scope.alias));
        let joiner = if scope.deletion_filter().is_some() { "AND" } else { "WHERE" };
        Some(format!("{records} {joiner} {id} {in_list} ORDER BY {id}"))
    }
}

fn column_meta<'a>(table: &Table, column: &'a Column) -> ColumnMeta<'a> {
    let is_id = table.key == [column.field_name.as_str()];
    // A view doesn't show the counter of the table behind it.
    let may_be_counted = is_id && column.kind().is_numeric() && table.found.as_ref().is_some_and(|found| found.is_view);
    let defaulted = may_be_counted || column.found.as_ref().is_some_and(|found| found.defaulted);
    let generated = match STAMPS.iter().position(|stamp| *stamp == column.field_name) {
        Some(0) => Some(GeneratedValue::CreationTime),
        Some(_) => Some(GeneratedValue::ChangeTime),
        None => (is_id && !defaulted && *column.kind() == FieldKind::Text).then_some(GeneratedValue::NewId),
    };
    ColumnMeta {
        field: &column.field_name,
        name: &column.name,
        codec: codec_of(column),
        omits_null: column.field.optional && !column.field.nullable,
        not_null: !column.holds_nulls() || !column.clearable,
        defaulted,
        scale: column.found.as_ref().and_then(|found| found.scale),
        limit: limit_of(column),
        computed: column.found.as_ref().is_some_and(|found| found.generated),
        equality: column.equality,
        is_finer: column.is_finer_than_field(),
        generated,
        auto_increment: is_id && defaulted && matches!(column.kind(), FieldKind::Integer | FieldKind::BigInt),
    }
}

fn limit_of(column: &Column) -> Option<ColumnLimit<'_>> {
    let found = column.found.as_ref()?;
    if !column.dialect.features().alters_columns {
        let name = found.type_name.to_ascii_lowercase();
        let keeps_text = name.is_empty() || ["char", "clob", "text", "blob"].iter().any(|part| name.contains(part));
        let decimal = matches!(column.storage, Storage::Decimal | Storage::Real);
        return (*column.kind() == FieldKind::Text && !keeps_text).then_some(ColumnLimit::BecomesNumber { decimal });
    }
    Some(match (column.storage, found.type_name.as_str()) {
        (_, "smallint") => ColumnLimit::Bits(16),
        (_, "integer") => ColumnLimit::Bits(32),
        (_, "bigint") if *column.kind() != FieldKind::Integer => ColumnLimit::Bits(64),
        (Storage::Decimal, _) => ColumnLimit::WholeDigits(
            found.precision.map(|digits| digits.saturating_sub(found.scale.unwrap_or(0).into())),
        ),
        (Storage::Uuid, _) => ColumnLimit::Uuid,
        _ if !found.choices.is_empty() => ColumnLimit::OneOf(&found.choices),
        _ => ColumnLimit::Length(found.length?),
    })
}

/// A trigger or an `ON CONFLICT` clause may change a row, or drop it.
fn stores_as_sent(table: &Table) -> bool {
    let is_plain = table.found.as_ref().is_some_and(|found| {
        !found.has_triggers && !found.definition.as_ref().is_some_and(|sql| mentions_keyword(sql, "CONFLICT"))
    });
    is_plain && table.row().all(|column| column.is_of_own_type() && *column.kind() != FieldKind::BigInt)
}

pub fn codec_of(column: &Column) -> CodecName {
    match column.kind() {
        FieldKind::Text if column.dialect.features().has_timestamps && column.storage.is_timestamp() => {
            CodecName::TimestampText
        }
        FieldKind::Text => CodecName::Text,
        FieldKind::BigInt => CodecName::BigInt,
        FieldKind::Integer => CodecName::Integer,
        FieldKind::Number => CodecName::Number,
        FieldKind::Boolean => CodecName::Boolean,
        FieldKind::Day => CodecName::Day,
        FieldKind::DateTime if column.dialect.features().has_timestamps && column.storage.is_timestamp() => {
            CodecName::Timestamp
        }
        FieldKind::DateTime => CodecName::DateTime,
        FieldKind::Date => CodecName::Date,
        FieldKind::List(_) | FieldKind::Json => CodecName::Json,
    }
}
