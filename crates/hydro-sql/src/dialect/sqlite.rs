//! SQLite.

use hydro_core::filter::{Operator, case};
use hydro_core::model::FieldKind;
use hydro_core::query::Period;
use sea_query::{
    BinOper, CommonTableExpression, Expr, ExprTrait, InsertStatement, Query, QueryBuilder, SelectStatement,
    SqliteQueryBuilder, UnionType,
};
use serde_json::Value;

use super::{AnyQuery, ChangeLog, Features, SqlDialect, Statement, bind};
use crate::Outcome;
use crate::catalog;
use crate::column::{Column, Equality};
use crate::condition::{Subject, any};
use crate::definition::TableDefinition;
use crate::layout::Table;
use crate::storage::Storage;
use crate::table_name::TableName;

/// SQLite may forget that the value of a subquery is JSON, as 3.54 does, so `json()` says it again.
const CATALOG: &str = r#"
SELECT json_object(
  'name', wanted.value,
  'locking', 'none',
  'hasRowid', json(iif(EXISTS (SELECT 1 FROM pragma_table_list(wanted.value) WHERE type = 'table' AND NOT wr), 'true', 'false')),
  'isView', json(iif(EXISTS (SELECT 1 FROM pragma_table_list(wanted.value) WHERE type = 'table'), 'false', 'true')),
  'hasTriggers', json(iif(EXISTS (SELECT 1 FROM sqlite_schema WHERE type = 'trigger' AND tbl_name = wanted.value COLLATE NOCASE), 'true', 'false')),
  'definition', (SELECT sql FROM sqlite_schema WHERE type = 'table' AND name = wanted.value COLLATE NOCASE),
  'triggers', json((SELECT json_group_array(sql) FROM sqlite_schema WHERE type = 'trigger' AND tbl_name = wanted.value COLLATE NOCASE)),
  'columns', json((SELECT json_group_array(json_object(
    'name', name,
    'type', type,
    'default', dflt_value,
    'generated', json(iif(hidden, 'true', 'false')),
    'notNull', json(iif("notnull" OR pk, 'true', 'false')),
    'defaulted', json(iif(dflt_value IS NOT NULL OR hidden OR (pk AND upper(type) = 'INTEGER'
      AND NOT EXISTS (SELECT 1 FROM pragma_index_list(wanted.value) WHERE origin = 'pk')), 'true', 'false')),
    'inKey', json(iif(pk, 'true', 'false'))
  )) FROM pragma_table_xinfo(wanted.value))),
  'foreignKeys', json((SELECT json_group_array(json_object(
    'name', '',
    'column', "from",
    'target', "table",
    'targetColumn', "to",
    'onDelete', on_delete,
    'actsOnUpdate', json(iif(on_update = 'NO ACTION', 'false', 'true')),
    'isComposite', json(iif(id IN (SELECT id FROM pragma_foreign_key_list(wanted.value) WHERE seq > 0), 'true', 'false'))
  )) FROM pragma_foreign_key_list(wanted.value))),
  'indexes', json((SELECT json_group_array(json_object(
    'name', list.name,
    'unique', json(iif(list."unique", 'true', 'false')),
    'valid', json('true'),
    'partial', json(iif(list.partial, 'true', 'false')),
    'columns', json((SELECT json_group_array(name) FROM pragma_index_info(list.name))),
    'sql', (SELECT sql FROM sqlite_schema WHERE type = 'index' AND name = list.name)
  )) FROM pragma_index_list(wanted.value) AS list))
) FROM json_each(?) AS wanted WHERE EXISTS (SELECT 1 FROM pragma_table_xinfo(wanted.value))"#;

/// Two rows of `json_each` hold the same value. It gives 1 for `true`, so the types are compared too.
const SAME_ITEM: &str =
    "held.atom = wanted.atom AND (held.type IN ('true', 'false')) = (wanted.type IN ('true', 'false'))";

/// An interruptible scan reads this many rowids between two checks.
const RANGE_ROWIDS: u32 = 1024;
/// Where the rowids are far apart, a range grows until it has this many rows.
const MIN_RANGE_ROWS: u32 = 100;

#[derive(Debug)]
pub struct Sqlite;

impl SqlDialect for Sqlite {
    fn features(&self) -> &'static Features {
        &Features {
            locks_rows: false,
            reorders_subqueries: false,
            inserts_rows_as_json: false,
            has_timestamps: false,
            alters_columns: false,
            has_schemas: false,
            has_lateral_joins: false,
            indexes_folded_text: false,
            max_name_bytes: None,
        }
    }

    fn build(&self, query: AnyQuery) -> Statement {
        let mut statement = query.build_with(SqliteQueryBuilder);
        // SQLite plans a statement anew on every run if its limit is a bare parameter.
        if statement.sql.contains(" LIMIT ?") {
            statement.sql = statement.sql.replace(" LIMIT ?", " LIMIT CAST(? AS INTEGER)");
        }
        statement
    }

    fn literal(&self, text: &str) -> String {
        SqliteQueryBuilder.value_to_string(&text.into())
    }

    fn placeholder(&self, _number: usize) -> String {
        "?".to_owned()
    }

    fn same_name(&self, left: &str, right: &str) -> bool {
        left.eq_ignore_ascii_case(right)
    }

    fn catalog_sql(&self) -> &'static str {
        CATALOG
    }

    fn table_names_sql(&self, _schema: Option<&str>) -> String {
        "SELECT name FROM pragma_table_list WHERE schema = 'main' AND type <> 'shadow' \
         AND name NOT GLOB 'sqlite_*' AND name NOT GLOB '_hydro_*' ORDER BY name"
            .to_owned()
    }

    fn column_names_sql(&self, table: &str) -> String {
        format!("SELECT name FROM pragma_table_xinfo({table})")
    }

    fn tables_with_column_sql(&self, _schema: Option<&str>, column: &str) -> String {
        format!(
            "SELECT _table.name FROM pragma_table_list AS _table CROSS JOIN pragma_table_xinfo(_table.name) AS _column \
             WHERE _table.schema = 'main' AND _table.type = 'table' AND _table.name NOT GLOB '_hydro_*' \
             AND _column.name = {} COLLATE NOCASE",
            self.literal(column)
        )
    }

    fn random_hex(&self) -> &'static str {
        "lower(hex(randomblob(8)))"
    }

    fn type_for(&self, kind: &FieldKind) -> &'static str {
        // A value is kept as text if the name of the type contains TEXT, and may be turned into a number otherwise.
        match kind {
            FieldKind::Text => "TEXT",
            FieldKind::Integer | FieldKind::BigInt => "INTEGER",
            FieldKind::Number => "REAL",
            FieldKind::Boolean => "BOOLEAN",
            FieldKind::Day => "DATE_TEXT",
            FieldKind::DateTime | FieldKind::Date => "DATETIME_TEXT",
            FieldKind::List(_) | FieldKind::Json => "JSON_TEXT",
        }
    }

    fn storage_of(&self, type_name: &str) -> Storage {
        let name = type_name.to_ascii_lowercase();
        let families = [
            (&["json"][..], Storage::Json),
            (&["bool"], Storage::Boolean),
            (&["int"], Storage::Integer),
            (&["datetime", "timestamp"], Storage::Timestamp),
            (&["date"], Storage::Day),
            (&["char", "clob", "text"], Storage::Text),
            (&["real", "floa", "doub"], Storage::Real),
            (&["numeric", "decimal"], Storage::Decimal),
        ];
        let family = families.iter().find(|(parts, _)| parts.iter().any(|part| name.contains(part)));
        family.map_or(Storage::Other, |(_, storage)| *storage)
    }

    fn also_serves(&self, storage: Storage, kind: &FieldKind) -> bool {
        // A column of no known type holds any value, and some programs keep a time as a number.
        matches!(
            (storage, kind),
            (Storage::Other, _)
                | (Storage::Timestamp, FieldKind::Day)
                | (Storage::Day | Storage::Timestamp, FieldKind::Integer | FieldKind::Number)
        )
    }

    fn also_suits(&self, storage: Storage, kind: &FieldKind) -> bool {
        matches!(
            (storage, kind),
            (Storage::Day | Storage::Timestamp, FieldKind::Text) | (Storage::Integer, FieldKind::Number)
        )
    }

    fn equality_of(&self, table: &catalog::Table, column: &catalog::Column) -> Equality {
        let sql = table.definition.as_ref().filter(|sql| sql.to_uppercase().contains("COLLATE"));
        match sql.and_then(|sql| TableDefinition::parse(sql)?.collation(&column.name)).as_deref() {
            Some("NOCASE") => Equality::IgnoresAsciiCase,
            Some("RTRIM") => Equality::IgnoresTrailingSpaces,
            _ => Equality::Exact,
        }
    }

    fn output(&self, column: &Column, sql: String) -> String {
        match (column.storage, column.kind()) {
            (Storage::Integer, FieldKind::Text) | (_, FieldKind::BigInt) => format!("CAST({sql} AS TEXT)"),
            _ => sql,
        }
    }

    fn comparable(&self, column: &Column, sql: String) -> String {
        match column.kind() {
            FieldKind::Date | FieldKind::DateTime => instant_of(&sql),
            _ => sql,
        }
    }

    fn sort_key(&self, column: &Column, comparable: String) -> String {
        if is_foreign_boolean(column) { format!("({comparable} NOT IN (0, 'f'))") } else { comparable }
    }

    fn change_counter(&self) -> Option<&'static str> {
        Some("SELECT total_changes()")
    }

    fn input(&self, _column: &Column, value: Expr) -> Expr {
        value
    }

    fn json_type(&self, document: &str, keys: &[String]) -> String {
        format!("json_type({document}, {})", json_path(keys))
    }

    fn json_value(&self, document: &str, keys: &[String], kind: &FieldKind) -> String {
        let value = format!("json_extract({document}, {})", json_path(keys));
        let (types, value) = match kind {
            FieldKind::List(_) | FieldKind::Json => {
                return format!("nullif({document} -> {}, 'null')", json_path(keys));
            }
            FieldKind::Integer | FieldKind::Number => ("'integer', 'real'", value),
            FieldKind::BigInt => ("'text', 'integer'", value),
            FieldKind::Boolean => ("'true', 'false'", value),
            _ => ("'text'", value),
        };
        let value = format!("(CASE WHEN {} IN ({types}) THEN {value} END)", self.json_type(document, keys));
        // A big integer is bound as text, and only a cast makes SQLite compare that as a number.
        if *kind == FieldKind::BigInt { format!("CAST({value} AS INTEGER)") } else { value }
    }

    fn json_value_type(&self, kind: &FieldKind) -> &'static str {
        self.type_for(kind)
    }

    fn fold(&self, text: &str) -> String {
        // The driver provides `hydro_fold`. Calling it is slow, and ASCII doesn't need it.
        format!("iif(length({text}) < length(CAST({text} AS BLOB)), hydro_fold({text}), lower({text}))")
    }

    fn folded_value(&self, text: &str) -> Expr {
        template("(SELECT hydro_fold({}))", [Expr::val(text)])
    }

    fn position_function(&self) -> &'static str {
        "instr"
    }

    fn float_sum(&self, values: &str) -> String {
        format!("total({values})")
    }

    fn extreme(&self, function: &str, column: &Column, comparable: &str) -> (String, Option<&'static str>) {
        let value = format!("{function}({comparable})");
        match column.kind() {
            FieldKind::Date | FieldKind::DateTime => (format!("strftime('%Y-%m-%dT%H:%M:%fZ', {value})"), None),
            FieldKind::BigInt => (format!("CAST({value} AS INTEGER)"), None),
            _ => (value, None),
        }
    }

    fn period(&self, column: &Column, alias: &str, period: Period) -> (String, String) {
        let format = match period {
            Period::Year => "%Y",
            Period::Month => "%Y-%m",
            Period::Day => "%Y-%m-%d",
        };
        let text = format!("strftime('{format}', {})", column.bare(alias));
        (text.clone(), text)
    }

    fn as_text(&self, subject: &Subject) -> Expr {
        subject.bare()
    }

    fn compare(&self, subject: &Subject, operator: BinOper, value: &Value) -> Option<Expr> {
        if let (true, BinOper::Equal, Value::Bool(flag)) = (is_foreign_boolean(subject.column), operator, value) {
            // Ranges, so that an index still serves.
            let sql = if *flag { "({0} < 0 OR ({0} > 0 AND {0} <> 'f'))" } else { "{0} IN (0, 'f')" };
            return Some(Expr::cust(sql.replace("{0}", &subject.column.bare(subject.alias))));
        }
        Some(subject.bare().binary(operator, bind(value)))
    }

    fn compare_exactly(&self, _subject: &Subject, _operator: BinOper, _text: &str) -> Option<Expr> {
        None
    }

    fn is_one_of(&self, subject: &Subject, values: Vec<Value>) -> Expr {
        if is_foreign_boolean(subject.column) {
            return any(values.iter().filter_map(|value| self.compare(subject, BinOper::Equal, value)).collect());
        }
        // SQLite doesn't read every fraction in JSON exactly.
        if values.iter().any(Value::is_f64) {
            return subject.bare().is_in(values.iter().map(bind));
        }
        template("{} IN (SELECT value FROM json_each({}))", [subject.bare(), bind(&values.into())])
    }

    fn json_has_any(&self, subject: &Subject, values: Vec<Value>) -> Expr {
        let sql = format!(
            "EXISTS (SELECT 1 FROM json_each({{}}) AS held, json_each({{}}) AS wanted \
             WHERE typeof(held.key) <> 'text' AND {SAME_ITEM})"
        );
        template(&sql, [subject.bare(), bind(&values.into())])
    }

    fn json_has_only(&self, subject: &Subject, values: Vec<Value>) -> Expr {
        let sql = format!(
            "NOT EXISTS (SELECT 1 FROM json_each({{}}) AS held \
             WHERE NOT EXISTS (SELECT 1 FROM json_each({{}}) AS wanted WHERE {SAME_ITEM}))"
        );
        subject.bare().is_not_null().and(template(&sql, [subject.bare(), bind(&values.into())]))
    }

    fn json_normalized(&self, subject: &Subject) -> Expr {
        template("json({})", [subject.bare()])
    }

    fn instant(&self, text: String) -> Expr {
        template("julianday({})", [Expr::val(text)])
    }

    fn search(&self, subject: &Subject, op: Operator, text: &str) -> Expr {
        let mut pattern = String::from(if op == Operator::StartsWith { "" } else { "*" });
        for character in text.chars() {
            let variants = case::variants(character);
            if variants.len() > 1 || matches!(character, '*' | '?' | '[') {
                pattern.extend(['['].into_iter().chain(variants).chain([']']));
            } else {
                pattern.push(character);
            }
        }
        pattern.push_str(if op == Operator::EndsWith { "" } else { "*" });
        subject.bare().binary(BinOper::Custom("GLOB"), pattern)
    }

    fn interruption_point(&self, table: &Table, alias: &str, is_light: bool) -> Option<String> {
        // `node:sqlite` can't interrupt a statement, but a function that throws ends it. Calling it for every row would
        // be slow, so it is called for a sample. The rowid is the cheaper way to take one, but `random()` also works for
        // a subquery that visits the same few rows again and again.
        let by_rowid = is_light && table.found.as_ref().is_some_and(|found| found.has_rowid);
        Some(if by_rowid {
            format!("{alias}._rowid_ % 61 OR hydro_continue()")
        } else {
            "random() & 15 OR hydro_continue()".to_owned()
        })
    }

    fn interruptible_scan(&self, table: &Table, alias: &str) -> Option<SelectStatement> {
        const RANGES: &str = "_hydro_ranges";
        const INFINITY: &str = "9e999";
        if !table.found.as_ref()?.has_rowid {
            return None;
        }
        // Each range starts where the one before it ends. The first is empty, and the last has no end.
        let name = table.place.sql();
        let later_row = format!(
            "SELECT _rowid_ FROM {name} WHERE _rowid_ >= {RANGES}.high ORDER BY _rowid_ LIMIT 1 OFFSET {MIN_RANGE_ROWS}"
        );
        let next = Query::select()
            .expr(Expr::cust(format!("high, max(high + {RANGE_ROWIDS}, coalesce(({later_row}), {INFINITY}))")))
            .from(RANGES)
            .and_where(Expr::cust(format!("high < {INFINITY}")))
            .take();
        let first = Expr::cust(format!("NULL, (SELECT min(_rowid_) FROM {name})"));
        let mut ranges = CommonTableExpression::new();
        ranges.table_name(RANGES).columns(["low", "high"]);
        ranges.query(Query::select().expr(first).union(UnionType::All, next).take());

        // A cross join keeps the ranges in the outer loop, and a condition that names only them runs once for each.
        let mut rows = Query::select();
        rows.with_cte(ranges).from(RANGES).cross_join(table.place.table_ref().alias(alias.to_owned()));
        rows.and_where(Expr::cust(format!("({RANGES}.low IS NULL OR hydro_continue())")));
        rows.and_where(Expr::cust(format!("{alias}._rowid_ >= {RANGES}.low AND {alias}._rowid_ < {RANGES}.high")));
        Some(rows)
    }

    fn id_parameter(&self, id: &Column) -> Option<Expr> {
        (!id.is_untyped_text()).then(|| Expr::val(""))
    }

    fn in_id_list(&self, id: &Column) -> Option<&'static str> {
        (!id.is_untyped_text()).then_some("IN (SELECT value FROM json_each(?))")
    }

    fn insert(&self, _table: &Table, columns: &[&Column], mut insert: InsertStatement) -> Outcome<String> {
        if columns.is_empty() {
            insert.or_default_values();
        } else {
            insert.columns(columns.iter().map(|column| column.name.clone()));
            insert.values(columns.iter().map(|_| Expr::val(""))).map_err(|error| error.to_string())?;
        }
        Ok(self.build(AnyQuery::Insert(&insert)).sql)
    }

    fn advance_sequence(&self, _table: &Table) -> Option<String> {
        None
    }

    fn advisory_lock(&self) -> Option<&'static str> {
        None
    }

    /// Writers take turns, so ids ascend in the order of commits. The newest row is never pruned, so none is reused.
    fn change_log(&self, table: &TableName) -> ChangeLog {
        let table = table.sql();
        ChangeLog {
            create: vec![format!(
                "CREATE TABLE IF NOT EXISTS {table} (\n  id INTEGER PRIMARY KEY,\n  origin TEXT NOT NULL,\n  changes TEXT NOT NULL\n)"
            )],
            append: format!("INSERT INTO {table} (origin, changes) VALUES (?, ?) RETURNING id"),
            read: format!(
                "SELECT highest, highest, (SELECT json_group_array(changes) FROM {table} WHERE id > ? AND origin <> ?) \
                 FROM (SELECT coalesce(max(id), 0) AS highest FROM {table})"
            ),
            prune: format!("DELETE FROM {table} WHERE id <= ?"),
        }
    }

    fn identity(&self) -> &'static str {
        " PRIMARY KEY AUTOINCREMENT"
    }

    fn without_implicit_key(&self) -> &'static str {
        " WITHOUT ROWID"
    }

    fn json_has_key(&self, sql: &str, key: &str) -> String {
        format!("EXISTS (SELECT 1 FROM json_each({sql}) WHERE key = {})", self.literal(key))
    }
}

fn json_path(keys: &[String]) -> String {
    Sqlite.literal(&keys.iter().fold("$".to_owned(), |path, key| format!("{path}.\"{key}\"")))
}

/// Other programs write `'t'` and `'f'`, or any number but 0 for true.
fn is_foreign_boolean(column: &Column) -> bool {
    *column.kind() == FieldKind::Boolean && column.found.as_ref().is_some_and(|found| found.type_name != "BOOLEAN")
}

fn template<const N: usize>(sql: &str, parts: [Expr; N]) -> Expr {
    <dyn SqlDialect>::template(&Sqlite, sql, parts)
}

/// SQLite would round the digits beyond the millisecond, where JavaScript drops them.
fn instant_of(text: &str) -> String {
    format!(
        "julianday(CASE WHEN substr({text}, 20, 5) GLOB '.[0-9][0-9][0-9][0-9]' \
         THEN substr({text}, 1, 23) || ltrim(substr({text}, 24), '0123456789') ELSE {text} END)"
    )
}
