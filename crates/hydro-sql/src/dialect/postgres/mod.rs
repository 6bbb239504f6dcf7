//! PostgreSQL.

mod catalog_sql;
mod derived;
mod operand;

use hydro_core::filter::{Operator, case};
use hydro_core::model::FieldKind;
use hydro_core::query::Period;
use sea_query::{BinOper, Expr, ExprTrait, Func, InsertStatement, PostgresQueryBuilder, Query, QueryBuilder};
use serde_json::Value;

use self::operand::{is_compared_as_text, operand, sorts_as_its_text};
use super::{AnyQuery, ChangeLog, Features, SqlDialect, Statement, bind, quote};
use crate::Outcome;
use crate::catalog;
use crate::column::{Column, Equality};
use crate::condition::{Subject, never};
use crate::layout::Table;
use crate::storage::Storage;
use crate::table_name::TableName;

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
            has_schemas: true,
            has_lateral_joins: true,
            indexes_folded_text: true,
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
        catalog_sql::CATALOG
    }

    fn table_names_sql(&self, schema: Option<&str>) -> String {
        format!(
            "SELECT relname AS name FROM pg_class JOIN pg_namespace AS space ON space.oid = relnamespace \
             WHERE relkind IN ('r', 'p', 'v', 'm', 'f') AND NOT relispartition AND {} \
             AND NOT starts_with(relname, '_hydro_') ORDER BY relname",
            in_schema(self, schema)
        )
    }

    fn column_names_sql(&self, table: &str) -> String {
        format!(
            "SELECT attname AS name FROM pg_attribute \
             WHERE attrelid = to_regclass(quote_ident({table})) AND attnum > 0 AND NOT attisdropped"
        )
    }

    fn tables_with_column_sql(&self, schema: Option<&str>, column: &str) -> String {
        format!(
            "SELECT relname FROM pg_class JOIN pg_namespace AS space ON space.oid = relnamespace \
             JOIN pg_attribute ON attrelid = pg_class.oid \
             WHERE relkind IN ('r', 'p') AND NOT relispartition AND {} AND attname = {}",
            in_schema(self, schema),
            self.literal(column)
        )
    }

    fn random_hex(&self) -> &'static str {
        "left(encode(sha256(uuid_send(gen_random_uuid())), 'hex'), 16)"
    }

    fn type_for(&self, kind: &FieldKind) -> &'static str {
        match kind {
            // "C" orders text by code point, as SQLite does, and its indexes outlive updates of the system's locales.
            // A date-time is text because a timestamp would forget its offset.
            FieldKind::Text | FieldKind::DateTime => r#"text COLLATE "C""#,
            FieldKind::Integer | FieldKind::BigInt => "bigint",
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
            name if name.ends_with(".citext") => Storage::Text,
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

    fn equality_of(&self, _table: &catalog::Table, column: &catalog::Column) -> Equality {
        match self.storage_of(&column.type_name) {
            Storage::Uuid => Equality::IgnoresAsciiCase,
            Storage::Decimal => Equality::Numeric,
            _ if column.is_caseless => Equality::IgnoresCase,
            _ if column.type_name == "bpchar" => Equality::IgnoresTrailingSpaces,
            _ => Equality::Exact,
        }
    }

    fn output(&self, column: &Column, sql: String) -> String {
        // The JSON of a time is ISO, whatever the session's settings.
        match column.storage {
            Storage::Day | Storage::Timestamp => format!("to_json({sql}) #>> '{{}}'"),
            Storage::ZonedTimestamp if *column.kind() == FieldKind::Text => {
                format!("regexp_replace(to_json({sql} AT TIME ZONE 'UTC') #>> '{{}}', '(?<=[0-9])$', 'Z')")
            }
            Storage::ZonedTimestamp => format!("to_json({sql} AT TIME ZONE 'UTC') #>> '{{}}'"),
            Storage::Array => format!("to_json({})", exact_items(column, sql)),
            _ => sql,
        }
    }

    fn comparable(&self, column: &Column, sql: String) -> String {
        match (column.kind(), column.storage) {
            (FieldKind::Date | FieldKind::DateTime, Storage::Text) => instant_of(&sql),
            (FieldKind::List(_) | FieldKind::Json, Storage::Array) => format!("to_jsonb({})", exact_items(column, sql)),
            (FieldKind::List(_) | FieldKind::Json, _) => format!("CAST({sql} AS jsonb)"),
            (FieldKind::Text, Storage::Other) if is_compared_as_text(column) => format!("CAST({sql} AS text)"),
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

    fn json_type(&self, document: &str, keys: &[String]) -> String {
        format!("jsonb_typeof({})", derived::json_at(document, keys))
    }

    fn json_value(&self, document: &str, keys: &[String], kind: &FieldKind) -> String {
        derived::json_value(&derived::json_at(document, keys), kind)
    }

    fn json_value_type(&self, kind: &FieldKind) -> &'static str {
        derived::json_value_type(kind)
    }

    fn fold(&self, text: &str) -> String {
        derived::fold(text)
    }

    fn folded_value(&self, text: &str) -> Expr {
        let mut given = Query::select();
        given.expr_as(Expr::val(text).cast_as("text"), "_text");
        Query::select().expr(Expr::cust(derived::fold("_given._text"))).from_subquery(given, "_given").take().into()
    }

    fn position_function(&self) -> &'static str {
        "strpos"
    }

    fn summand(&self, column: &Column, sql: String) -> String {
        // The sum of `real` values would have only six digits.
        let is_real = column.found.as_ref().is_some_and(|found| found.type_name == "real");
        if is_real { format!("CAST({sql} AS numeric)") } else { sql }
    }

    fn float_sum(&self, values: &str) -> String {
        format!("CAST(coalesce(sum({values}), 0) AS double precision)")
    }

    fn extreme(&self, function: &str, column: &Column, comparable: &str) -> (String, Option<&'static str>) {
        derived::extreme(function, column, comparable)
    }

    fn period(&self, column: &Column, alias: &str, period: Period) -> (String, String) {
        derived::period(column, alias, period)
    }

    fn as_text(&self, subject: &Subject) -> Expr {
        match subject.column.storage {
            Storage::Text => subject.bare(),
            _ => Expr::cust(subject.column.output(subject.alias)).cast_as("text"),
        }
    }

    fn compare(&self, subject: &Subject, operator: BinOper, value: &Value) -> Option<Expr> {
        match operand(subject.column, value) {
            Some((name, value)) => Some(subject.bare().binary(operator, bind(&value).cast_as(name.to_owned()))),
            None if sorts_as_its_text(subject.column) && operator != BinOper::Equal => {
                Some(template(r#"{} COLLATE "C""#, [self.as_text(subject)]).binary(operator, bind(value)))
            }
            None if is_compared_as_text(subject.column) => Some(self.as_text(subject).binary(operator, bind(value))),
            None => None,
        }
    }

    fn compare_exactly(&self, subject: &Subject, operator: BinOper, text: &str) -> Option<Expr> {
        self.compare(subject, operator, &text.into()).filter(|_| subject.column.is_finer_than_field())
    }

    fn is_one_of(&self, subject: &Subject, values: Vec<Value>) -> Expr {
        let column = subject.column;
        if is_compared_as_text(column) && !values.is_empty() {
            return template("{} = ANY({})", [self.as_text(subject), array(&values).cast_as("text[]")]);
        }
        let (names, values): (Vec<&str>, Vec<Value>) = values.iter().filter_map(|value| operand(column, value)).unzip();
        let Some(first) = names.first() else { return never() };
        let name = if names.iter().all(|name| name == first) { first } else { "numeric" };
        template("{} = ANY({})", [subject.bare(), array(&values).cast_as(format!("{name}[]"))])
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
        // A regular expression refuses a collation that isn't deterministic.
        let is_caseless = subject.column.equality == Equality::IgnoresCase;
        let text = self.as_text(subject);
        if is_caseless { template(r#"CAST({} AS text) COLLATE "C""#, [text]) } else { text }
            .binary(BinOper::Custom("~"), pattern)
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
            // An array of text would be compared as text, and not as the column's own type.
            (FieldKind::Text, Storage::Text) if id.equality == Equality::Exact => {
                Some("= ANY(ARRAY(SELECT jsonb_array_elements_text($1::jsonb)))")
            }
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
            let (name, outputs) = (table.place.sql(), outputs.join(", "));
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
        let [name, id] = [table.place.sql(), table.id().name.clone()].map(|text| self.literal(&text));
        Some(format!(
            "SELECT setval(counter, $1::bigint) FROM CAST(pg_get_serial_sequence({name}, {id}) AS regclass) AS counter \
             WHERE $1::bigint > coalesce(pg_sequence_last_value(counter), 0)"
        ))
    }

    fn advisory_lock(&self) -> Option<&'static str> {
        Some("SELECT pg_advisory_xact_lock(hashtext('hydro'), hashtext($1))")
    }

    /// Transactions commit in any order of their ids, so a position is a snapshot: the rows since then are those that
    /// it couldn't see. A row that was restored from another server may have a transaction id of the future.
    fn change_log(&self, place: &TableName) -> ChangeLog {
        let (table, index) = (place.sql(), quote(&format!("{}_transaction_id", place.name)));
        ChangeLog {
            create: vec![
                format!(
                    "CREATE TABLE IF NOT EXISTS {table} (\n  id bigint{},\n  \
                     transaction_id bigint NOT NULL DEFAULT txid_current(),\n  origin text NOT NULL,\n  changes text NOT NULL\n)",
                    self.identity()
                ),
                format!("CREATE INDEX IF NOT EXISTS {index} ON {table} (transaction_id)"),
            ],
            append: format!("INSERT INTO {table} (origin, changes) VALUES ($1, $2) RETURNING id"),
            read: format!(
                "SELECT txid_current_snapshot(), (SELECT coalesce(max(id), 0) FROM {table}), \
                 (SELECT coalesce(json_agg(changes), '[]') FROM {table} \
                 WHERE transaction_id >= txid_snapshot_xmin($1::txid_snapshot) \
                 AND transaction_id < txid_snapshot_xmax(txid_current_snapshot()) \
                 AND NOT txid_visible_in_snapshot(transaction_id, $1::txid_snapshot) AND origin <> $2)"
            ),
            prune: format!("DELETE FROM {table} WHERE id <= $1"),
        }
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

/// JSON numbers would be rounded, so an array of numbers whose field wants text is read as text.
fn exact_items(column: &Column, sql: String) -> String {
    let wants_text =
        matches!(column.kind(), FieldKind::List(item) if matches!(**item, FieldKind::Text | FieldKind::BigInt));
    let item = column.found.as_ref().map(|found| Postgres.storage_of(found.type_name.trim_end_matches("[]")));
    let holds_numbers = matches!(item, Some(Storage::Integer | Storage::Decimal | Storage::Real));
    if wants_text && holds_numbers { format!("CAST({sql} AS text[])") } else { sql }
}

fn template<const N: usize>(sql: &str, parts: [Expr; N]) -> Expr {
    <dyn SqlDialect>::template(&Postgres, sql, parts)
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

/// A condition on `pg_class` and `pg_namespace`. With no schema, the search path decides.
fn in_schema(dialect: &dyn SqlDialect, schema: Option<&str>) -> String {
    let visible = || "nspname = ANY (current_schemas(false)) AND pg_table_is_visible(pg_class.oid)".to_owned();
    schema.map_or_else(visible, |schema| format!("nspname = {}", dialect.literal(schema)))
}
