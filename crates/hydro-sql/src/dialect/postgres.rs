//! PostgreSQL.

use hydro_core::filter::{Operator, case};
use hydro_core::model::FieldKind;
use sea_query::{BinOper, Expr, ExprTrait, Func, InsertStatement, PostgresQueryBuilder, Query, QueryBuilder};
use serde_json::Value;

use super::{AnyQuery, Features, SqlDialect, Statement, bind, quote};
use crate::Outcome;
use crate::column::Column;
use crate::condition::{Subject, never};
use crate::layout::Table;
use crate::storage::Storage;

const CATALOG: &str = r"
SELECT json_build_object(
  'name', t.relname,
  'locking', CASE
    WHEN pg_relation_is_updatable(t.oid, false) & 4 = 0 AND pg_relation_is_updatable(t.oid, true) & 20 <> 0 THEN 'table'
    WHEN NOT has_any_column_privilege(t.oid, 'UPDATE') OR pg_relation_is_updatable(t.oid, false) & 4 = 0
      OR current_setting('transaction_read_only') = 'on' THEN 'none'
    WHEN row_security_active(t.oid) THEN 'some' ELSE 'all' END,
  'isView', t.relkind NOT IN ('r', 'p'),
  'isPartitioned', t.relkind = 'p',
  'checks', ARRAY(SELECT conname FROM pg_constraint WHERE conrelid = t.oid AND contype = 'c'),
  'columns', ARRAY(SELECT json_build_object(
    'name', attname,
    'type', format_type(CASE typtype WHEN 'd' THEN typbasetype ELSE atttypid END, -1),
    'scale', CASE WHEN typname = 'numeric' AND atttypmod >= 0 THEN least((atttypmod - 4) & 2047, 100) END,
    'length', CASE WHEN typname IN ('varchar', 'bpchar') AND atttypmod >= 0 THEN atttypmod - 4 END,
    'choices', ARRAY(SELECT enumlabel FROM pg_enum WHERE enumtypid = atttypid ORDER BY enumsortorder),
    'default', (SELECT pg_get_expr(adbin, adrelid) FROM pg_attrdef WHERE adrelid = t.oid AND adnum = attnum),
    'generated', attgenerated <> '' OR attidentity = 'a',
    'notNull', attnotnull,
    'defaulted', atthasdef OR attidentity <> '',
    'inKey', EXISTS (SELECT 1 FROM pg_index WHERE indrelid = t.oid AND indisprimary AND attnum = ANY (indkey))
  ) FROM pg_attribute JOIN pg_type ON pg_type.oid = atttypid
    WHERE attrelid = t.oid AND attnum > 0 AND NOT attisdropped ORDER BY attnum),
  'foreignKeys', ARRAY(SELECT json_build_object(
    'name', conname,
    'column', (SELECT attname FROM pg_attribute WHERE attrelid = t.oid AND attnum = conkey[1]),
    'target', (SELECT relname FROM pg_class WHERE oid = confrelid),
    'targetColumn', (SELECT attname FROM pg_attribute WHERE attrelid = confrelid AND attnum = confkey[1]),
    'isComposite', cardinality(conkey) > 1,
    'isUnvalidated', NOT convalidated,
    'actsOnUpdate', confupdtype <> 'a',
    'onDelete', CASE confdeltype WHEN 'c' THEN 'CASCADE' WHEN 'n' THEN 'SET NULL' WHEN 'd' THEN 'SET DEFAULT' ELSE 'NO ACTION' END
  ) FROM pg_constraint WHERE conrelid = t.oid AND contype = 'f' ORDER BY conparentid, conname),
  'indexes', ARRAY(SELECT json_build_object(
    'name', relname,
    'unique', indisunique,
    'valid', indisvalid,
    'partial', indpred IS NOT NULL,
    'columns', ARRAY(SELECT (SELECT attname FROM pg_attribute WHERE attrelid = t.oid AND attnum = indkey[at])
      FROM generate_series(0, indnkeyatts - 1) AS at),
    'sql', pg_get_indexdef(indexrelid)
  ) FROM pg_index JOIN pg_class ON oid = indexrelid WHERE indrelid = t.oid ORDER BY relname)
) FROM json_array_elements_text($1::json) AS wanted JOIN pg_class AS t ON t.oid = to_regclass(quote_ident(wanted))";

#[derive(Debug)]
pub struct Postgres;

impl SqlDialect for Postgres {
    fn features(&self) -> &'static Features {
        &Features {
            locks_rows: true,
            reorders_subqueries: true,
            inserts_rows_as_json: true,
            has_timestamps: true,
            alters_columns: true,
            max_name_bytes: Some(63),
        }
    }

    fn build(&self, query: AnyQuery) -> Statement {
        query.build_with(PostgresQueryBuilder)
    }

    fn literal(&self, text: &str) -> String {
        PostgresQueryBuilder.value_to_string(&text.into())
    }

    fn placeholder(&self, number: usize) -> String {
        format!("${number}")
    }

    fn same_name(&self, left: &str, right: &str) -> bool {
        left == right
    }

    fn catalog_sql(&self) -> &'static str {
        CATALOG
    }

    fn table_names_sql(&self) -> &'static str {
        "SELECT relname AS name FROM pg_class JOIN pg_namespace AS space ON space.oid = relnamespace \
         WHERE relkind IN ('r', 'p', 'v', 'm', 'f') AND NOT relispartition AND nspname = ANY (current_schemas(false)) \
         AND pg_table_is_visible(pg_class.oid) AND NOT starts_with(relname, '_hydro_') ORDER BY relname"
    }

    fn column_names_sql(&self, table: &str) -> String {
        format!(
            "SELECT attname AS name FROM pg_attribute \
             WHERE attrelid = to_regclass(quote_ident({table})) AND attnum > 0 AND NOT attisdropped"
        )
    }

    fn type_for(&self, kind: &FieldKind) -> &'static str {
        match kind {
            // "C" orders text by code point, as SQLite does, and its indexes outlive updates of the system's locales.
            // A date-time is text because a timestamp would forget its offset.
            FieldKind::Text | FieldKind::DateTime => r#"text COLLATE "C""#,
            FieldKind::Integer => "bigint",
            FieldKind::Number => "double precision",
            FieldKind::Boolean => "boolean",
            FieldKind::Day => "date",
            FieldKind::Date => "timestamptz(3)",
            // `jsonb` would forget the order of keys.
            FieldKind::List(_) | FieldKind::Json => "json",
        }
    }

    fn storage_of(&self, type_name: &str) -> Storage {
        match type_name.to_ascii_lowercase().trim_end_matches(r#" collate "c""#) {
            "text" | "character varying" | "bpchar" | "citext" => Storage::Text,
            "uuid" => Storage::Uuid,
            "smallint" | "integer" | "bigint" => Storage::Integer,
            "real" | "double precision" => Storage::Real,
            "numeric" => Storage::Decimal,
            "boolean" => Storage::Boolean,
            "date" => Storage::Day,
            "timestamp without time zone" => Storage::Timestamp,
            "timestamp with time zone" | "timestamptz(3)" => Storage::ZonedTimestamp,
            "json" | "jsonb" => Storage::Json,
            name if name.ends_with("[]") => Storage::Array,
            _ => Storage::Other,
        }
    }

    fn also_serves(&self, _storage: Storage, _kind: &FieldKind) -> bool {
        false
    }

    fn also_suits(&self, _storage: Storage, _kind: &FieldKind) -> bool {
        false
    }

    fn output(&self, column: &Column, sql: String) -> String {
        // The JSON of a time is ISO, whatever the session's settings.
        match column.storage {
            Storage::Day | Storage::Timestamp => format!("to_json({sql}) #>> '{{}}'"),
            Storage::ZonedTimestamp => format!("to_json({sql} AT TIME ZONE 'UTC') #>> '{{}}'"),
            Storage::Array => format!("to_json({sql})"),
            _ => sql,
        }
    }

    fn comparable(&self, column: &Column, sql: String) -> String {
        match (column.kind(), column.storage) {
            (FieldKind::Date | FieldKind::DateTime, Storage::Text) => instant_of(&sql),
            (FieldKind::List(_) | FieldKind::Json, Storage::Array) => format!("to_jsonb({sql})"),
            (FieldKind::List(_) | FieldKind::Json, _) => format!("CAST({sql} AS jsonb)"),
            _ => sql,
        }
    }

    fn input(&self, column: &Column, value: Expr) -> Expr {
        const ARRAY: &str = "(SELECT CASE WHEN list IS NOT NULL THEN ARRAY(SELECT jsonb_array_elements_text(list)) END \
            FROM CAST({} AS jsonb) AS list)";
        let Some(found) = &column.found else { return value };
        let value = if column.storage == Storage::Array { template(ARRAY, [value]) } else { value };
        value.cast_as(found.type_name.clone())
    }

    fn as_text(&self, subject: &Subject) -> Expr {
        match subject.column.storage {
            Storage::Text => subject.bare(),
            _ => Expr::cust(subject.column.output(subject.alias)).cast_as("text"),
        }
    }

    fn compare(&self, subject: &Subject, operator: BinOper, value: &Value) -> Option<Expr> {
        match native_type(subject.column, value) {
            Some(name) => Some(subject.bare().binary(operator, bind(value).cast_as(name.to_owned()))),
            None if operator == BinOper::Equal && is_strict(subject.column) => None,
            None => Some(self.as_text(subject).binary(operator, bind(value))),
        }
    }

    fn is_one_of(&self, subject: &Subject, mut values: Vec<Value>) -> Expr {
        let column = subject.column;
        if is_strict(column) {
            values.retain(|value| native_type(column, value).is_some());
        }
        let Some(first) = values.first() else { return never() };
        let name = native_type(column, first);
        let name = if values.iter().all(|value| native_type(column, value) == name) { name } else { Some("numeric") };
        let left = if name.is_some() { subject.bare() } else { self.as_text(subject) };
        template("{} = ANY({})", [left, array(&values).cast_as(format!("{}[]", name.unwrap_or("text")))])
    }

    fn json_has_any(&self, subject: &Subject, values: Vec<Value>) -> Expr {
        let texts: Vec<Value> = values.iter().map(|value| value.to_string().into()).collect();
        template("{} @> ANY({})", [subject.comparable(), array(&texts).cast_as("jsonb[]")])
    }

    fn json_has_only(&self, subject: &Subject, values: Vec<Value>) -> Expr {
        template("{} <@ {}", [subject.comparable(), bind(&values.into()).cast_as("jsonb")])
    }

    fn json_normalized(&self, subject: &Subject) -> Expr {
        subject.comparable()
    }

    fn instant(&self, text: String) -> Expr {
        Expr::val(text)
    }

    fn search(&self, subject: &Subject, op: Operator, text: &str) -> Expr {
        let mut pattern = String::from(if op == Operator::StartsWith { "^" } else { "" });
        for character in text.chars() {
            let variants = case::variants(character);
            if variants.len() > 1 {
                pattern.extend(['['].into_iter().chain(variants).chain([']']));
            } else if character.is_ascii_punctuation() {
                pattern.extend(['\\', character]);
            } else {
                pattern.push(character);
            }
        }
        pattern.push_str(if op == Operator::EndsWith { "$" } else { "" });
        self.as_text(subject).binary(BinOper::Custom("~"), pattern)
    }

    fn interruption_point(&self, _table: &Table, _alias: &str, _is_light: bool) -> Option<String> {
        None
    }

    fn id_parameter(&self, id: &Column) -> Option<Expr> {
        match (id.kind(), id.storage) {
            (FieldKind::Text, Storage::Text) => Some(Expr::val("")),
            (FieldKind::Integer, Storage::Integer) => Some(Expr::val("").cast_as("bigint")),
            _ => None,
        }
    }

    fn in_id_list(&self, id: &Column) -> Option<&'static str> {
        match (id.kind(), id.storage) {
            (FieldKind::Text, Storage::Text) => Some("= ANY(ARRAY(SELECT jsonb_array_elements_text($1::jsonb)))"),
            (FieldKind::Integer, Storage::Integer) => {
                Some("= ANY(ARRAY(SELECT jsonb_array_elements_text($1::jsonb)::bigint))")
            }
            _ => None,
        }
    }

    fn insert(&self, table: &Table, columns: &[&Column], mut insert: InsertStatement) -> Outcome<String> {
        if columns.is_empty() {
            // sea-query can't write an insert that selects no columns.
            let outputs: Vec<String> = table.row().map(|column| column.output("")).collect();
            let (name, outputs) = (quote(&table.name), outputs.join(", "));
            return Ok(format!("INSERT INTO {name} SELECT FROM jsonb_array_elements($1::jsonb) RETURNING {outputs}"));
        }
        let value = |(at, column): (usize, &&Column)| self.input(column, Expr::cust(format!("(given.value ->> {at})")));
        let mut rows = Query::select();
        rows.exprs(columns.iter().enumerate().map(value));
        rows.from_function(Func::cust("jsonb_array_elements").arg(Expr::cust("$1::jsonb")), "given");
        insert.columns(columns.iter().map(|column| column.name.clone()));
        insert.select_from(rows).map_err(|error| error.to_string())?;
        Ok(self.build(AnyQuery::Insert(&insert)).sql)
    }

    fn advance_sequence(&self, table: &Table) -> Option<String> {
        let [name, id] = [quote(&table.name), table.id().name.clone()].map(|text| self.literal(&text));
        Some(format!(
            "SELECT setval(counter, $1::bigint) FROM CAST(pg_get_serial_sequence({name}, {id}) AS regclass) AS counter \
             WHERE $1::bigint > coalesce(pg_sequence_last_value(counter), 0)"
        ))
    }

    fn advisory_lock(&self) -> Option<&'static str> {
        Some("SELECT pg_advisory_xact_lock(hashtext('hydro'), hashtext($1))")
    }

    fn identity(&self) -> &'static str {
        " GENERATED BY DEFAULT AS IDENTITY PRIMARY KEY"
    }

    fn without_implicit_key(&self) -> &'static str {
        ""
    }

    fn json_has_key(&self, sql: &str, key: &str) -> String {
        format!("CAST({sql} AS jsonb) -> {} IS NOT NULL", self.literal(key))
    }
}

fn template<const N: usize>(sql: &str, parts: [Expr; N]) -> Expr {
    <dyn SqlDialect>::template(&Postgres, sql, parts)
}

/// The type in which the column can be compared with this value, so that its index is used.
fn native_type<'a>(column: &'a Column, value: &Value) -> Option<&'a str> {
    let own = column.found.as_ref().map(|found| found.type_name.as_str());
    match (column.storage, value) {
        (Storage::Text, _) | (Storage::Boolean | Storage::Integer, Value::Bool(_)) => own,
        (Storage::Uuid, Value::String(text)) => own.filter(|_| is_uuid(text)),
        (Storage::Integer, Value::String(text)) => text.parse::<i64>().ok().map(|_| "bigint"),
        (Storage::Integer, Value::Number(number)) if number.is_i64() => Some("bigint"),
        (Storage::Real, Value::Number(number)) if own == Some("real") && fits_real(number) => own,
        (Storage::Real, Value::Number(_)) => Some("float8"),
        (_, Value::Number(_)) => Some("numeric"),
        _ => None,
    }
}

/// A value that lacks the column's own type equals nothing in it, so no rows need reading.
fn is_strict(column: &Column) -> bool {
    matches!(column.storage, Storage::Uuid | Storage::Integer)
}

/// A cast to a timestamp depends on the session, so it can't be indexed. The first branch is the quick, common one.
fn instant_of(text: &str) -> String {
    let at = |start: u8, length: u8| format!("substr({text}, {start}, {length})::int");
    let like = |pattern: &str| format!("coalesce(substring({text} FROM '{pattern}'), '0')");
    let day = format!("{}, {}, {}", at(1, 4), at(6, 2), at(9, 2));
    format!(
        "CASE WHEN {text} LIKE '____-__-__T__:__:__%Z' \
         THEN make_timestamp({day}, {}, {}, rtrim(substr({text}, 18, 6), 'Z')::float8) \
         ELSE make_timestamp({day}, {}::int, {}::int, {}::float8) \
         - make_interval(hours => {}::int, mins => ({} || {})::int) END",
        at(12, 2),
        at(15, 2),
        like("^.{11}([0-9]{2})"),
        like("^.{13}:([0-9]{2})"),
        like("^.{16}:([0-9]{2}(?:[.][0-9]{1,3})?)"),
        like("([+-][0-9]{2}):[0-9]{2}$"),
        like("([+-])[0-9]{2}:[0-9]{2}$"),
        like("[+-][0-9]{2}:([0-9]{2})$"),
    )
}

/// The text of an array.
fn array(values: &[Value]) -> Expr {
    let item = |value: &Value| match value {
        Value::String(text) => format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\"")),
        Value::Bool(flag) => u8::from(*flag).to_string(),
        _ => value.to_string(),
    };
    Expr::val(format!("{{{}}}", values.iter().map(item).collect::<Vec<_>>().join(",")))
}

fn is_uuid(text: &str) -> bool {
    let fits =
        |(at, byte): (usize, u8)| if matches!(at, 8 | 13 | 18 | 23) { byte == b'-' } else { byte.is_ascii_hexdigit() };
    text.len() == 36 && text.bytes().enumerate().all(fits)
}

fn fits_real(number: &serde_json::Number) -> bool {
    number.as_f64().is_some_and(|number| (f64::from(f32::MIN_POSITIVE)..f64::from(f32::MAX)).contains(&number.abs()))
}
