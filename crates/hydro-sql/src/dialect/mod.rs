//! Everything that differs between the databases. No other module asks which database it writes for.

mod postgres;
mod sqlite;

use std::fmt::Debug;

use hydro_core::filter::Operator;
use hydro_core::model::FieldKind;
use hydro_core::query::Period;
use sea_query::{
    BinOper, DeleteStatement, Expr, InsertStatement, QueryBuilder, SelectStatement, UpdateStatement, Values,
};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use ts_rs::TS;

use crate::Outcome;
use crate::catalog;
use crate::column::{Column, Equality};
use crate::condition::Subject;
use crate::layout::Table;
use crate::meta::CodecName;
use crate::storage::Storage;
use crate::table_name::TableName;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, TS)]
#[serde(rename_all = "lowercase")]
#[ts(export_to = "store.ts")]
pub enum Dialect {
    Sqlite,
    Postgres,
}

impl Dialect {
    pub(crate) fn sql(self) -> &'static dyn SqlDialect {
        match self {
            Self::Sqlite => &sqlite::Sqlite,
            Self::Postgres => &postgres::Postgres,
        }
    }
}

#[derive(Debug, Default, Serialize, TS)]
#[ts(export_to = "store.ts")]
pub struct Statement {
    pub sql: String,
    #[ts(type = "(string | number | null)[]")]
    pub values: Vec<Value>,
    /// It only locks the matching rows and returns their keys. Read the rows with another statement, with the same
    /// filter.
    #[serde(rename = "locksOnly", skip_serializing_if = "std::ops::Not::not")]
    #[ts(as = "Option<_>", optional)]
    pub locks_only: bool,
    /// How to read each value of a row, where the rows aren't records.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[ts(as = "Option<_>", optional)]
    pub codecs: Vec<CodecName>,
}

/// The statements of the change log. It has a row for each committed transaction that wrote something.
#[derive(Debug, Serialize, TS)]
#[ts(export_to = "live.ts")]
pub struct ChangeLog {
    #[serde(skip)]
    pub create: Vec<String>,
    /// Takes the writing instance and its changes, and gives the row's id.
    pub append: String,
    /// Takes a position, and the reading instance. Gives one row: the next position, the highest id, and a JSON array
    /// of what other instances have logged since the position. Nothing has been logged since the position null.
    pub read: String,
    /// Takes the highest id to remove.
    pub prune: String,
}

/// What a database can do, where a yes or a no is all that the shared code needs.
#[derive(Debug)]
#[expect(clippy::struct_excessive_bools, reason = "they are independent facts")]
pub struct Features {
    /// It has several writers at a time, and so row locks.
    pub locks_rows: bool,
    /// Its planner reorders a subquery as a join. Otherwise it starts from the side that the SQL names.
    pub reorders_subqueries: bool,
    /// An insert takes any number of rows, as one JSON array of arrays. Otherwise it takes the values of one row.
    pub inserts_rows_as_json: bool,
    /// It has timestamp types, which keep an instant and forget its offset.
    pub has_timestamps: bool,
    /// `ALTER TABLE` can change a column and add a foreign key. Otherwise the table must be copied.
    pub alters_columns: bool,
    pub has_schemas: bool,
    pub has_lateral_joins: bool,
    /// It folds text by itself. An index on a function of hydro's would keep other programs from writing to the table.
    pub indexes_folded_text: bool,
    /// It would cut a longer name short.
    pub max_name_bytes: Option<usize>,
}

pub trait SqlDialect: Debug + Sync {
    fn features(&self) -> &'static Features;

    // Writing SQL.

    fn build(&self, query: AnyQuery) -> Statement;
    /// For statements that take no bound values, such as those of a migration.
    fn literal(&self, text: &str) -> String;
    /// Numbered from 1.
    fn placeholder(&self, number: usize) -> String;
    /// Whether two names mean the same table or column.
    fn same_name(&self, left: &str, right: &str) -> bool;
    /// Takes a JSON array of table names, and gives a [`crate::catalog::Table`] as JSON for each that exists.
    fn catalog_sql(&self) -> &'static str;
    /// Gives the `name` of each of the app's tables and views.
    fn table_names_sql(&self, schema: Option<&str>) -> String;
    /// Gives the `name` of each column of a table. `table` is SQL for the table's name as text.
    fn column_names_sql(&self, table: &str) -> String;
    /// Gives the name of each table that has this column. Views are left out.
    fn tables_with_column_sql(&self, schema: Option<&str>, column: &str) -> String;
    /// An expression for 16 random hexadecimal digits, in lower case.
    fn random_hex(&self) -> &'static str;

    // Column types.

    /// The type of a column that hydro makes. Databases are kept for good, so none of these may change.
    fn type_for(&self, kind: &FieldKind) -> &'static str;
    fn storage_of(&self, type_name: &str) -> Storage;
    /// Whether such a column can be read as that kind, beyond what [`Storage::serves`] allows everywhere.
    fn also_serves(&self, storage: Storage, kind: &FieldKind) -> bool;
    /// Whether such a column keeps every value of that kind, beyond what [`Storage::suits`] allows everywhere.
    fn also_suits(&self, storage: Storage, kind: &FieldKind) -> bool;

    /// How the column's values are compared, where that isn't exactly.
    fn equality_of(&self, table: &catalog::Table, column: &catalog::Column) -> Equality;

    // Values of a column. `sql` is the column's quoted name, with its table's alias if it needs one.

    /// What the runtime is sent.
    fn output(&self, column: &Column, sql: String) -> String;
    /// What filters and sorts compare. Indexes are made on the same expression, so it may never change.
    fn comparable(&self, column: &Column, sql: String) -> String;
    /// What a sort orders by, given what `comparable` gave.
    fn sort_key(&self, _column: &Column, comparable: String) -> String {
        comparable
    }
    /// Turns the value that the runtime sends into what is stored.
    fn input(&self, column: &Column, value: Expr) -> Expr;

    // Keys inside JSON. `document` is SQL for the JSON, and no key has a quote or a backslash.

    /// The name of the type of the value under the keys, such as `object`. Null if there is no such value.
    fn json_type(&self, document: &str, keys: &[String]) -> String;

    /// The value under the keys. Null unless it is of that kind.
    fn json_value(&self, document: &str, keys: &[String], kind: &FieldKind) -> String;

    /// The column type of what `json_value` gives.
    fn json_value_type(&self, kind: &FieldKind) -> &'static str;

    // Folded text, which is in lower case and has no accents. Both databases fold alike.

    /// Indexes are made on this expression, so it may never change.
    fn fold(&self, text: &str) -> String;

    /// A bound text, folded once for the whole statement.
    fn folded_value(&self, text: &str) -> Expr;

    /// The function that gives the position of one text in another, from 1.
    fn position_function(&self) -> &'static str;

    // Aggregates.

    /// A column's values as they are to be summed.
    fn summand(&self, _column: &Column, sql: String) -> String {
        sql
    }

    /// A sum as a floating-point number, and 0 if there are no values.
    fn float_sum(&self, values: &str) -> String;

    /// Applies `min` or `max` to what `comparable` gave. Also gives the type of the result, if that isn't the column's.
    fn extreme(&self, function: &str, column: &Column, comparable: &str) -> (String, Option<&'static str>);

    /// What the days or times of one period in UTC have in common, and that period as text, such as `2024-01`.
    fn period(&self, column: &Column, alias: &str, period: Period) -> (String, String);

    // Conditions. Their values already have the field's kind.

    fn as_text(&self, subject: &Subject) -> Expr;
    /// Compares a scalar that isn't a time. None if no row can match.
    fn compare(&self, subject: &Subject, operator: BinOper, value: &Value) -> Option<Expr>;
    /// Compares with a value in the column's own text, which is finer than the field's kind. None if it is no such text.
    fn compare_exactly(&self, subject: &Subject, operator: BinOper, text: &str) -> Option<Expr>;
    /// A scalar that isn't a time is one of the values. The statement has one shape for any number of them.
    fn is_one_of(&self, subject: &Subject, values: Vec<Value>) -> Expr;
    /// The JSON is one of the values, or a list that has one.
    fn json_has_any(&self, subject: &Subject, values: Vec<Value>) -> Expr;
    /// The JSON is a list with no item besides the values.
    fn json_has_only(&self, subject: &Subject, values: Vec<Value>) -> Expr;
    /// The JSON in a form that equals the compact text of the same value.
    fn json_normalized(&self, subject: &Subject) -> Expr;
    /// An ISO instant, in the form that a time's `comparable` has.
    fn instant(&self, text: String) -> Expr;
    /// The pattern lists every case of each letter, so the result doesn't depend on the database's locale.
    fn search(&self, subject: &Subject, op: Operator, text: &str) -> Expr;

    // Statements.

    /// A condition that is always true, and lets the driver stop the statement. None if the database has a timeout.
    /// `is_light` tells that the statement does little for each row, so that the condition's own cost would show.
    fn interruption_point(&self, table: &Table, alias: &str, is_light: bool) -> Option<String>;
    /// A select of all the rows of a table that the driver can stop, at no cost for each row. It selects nothing yet.
    /// None where there is no such way, or no need for one.
    fn interruptible_scan(&self, _table: &Table, _alias: &str) -> Option<SelectStatement> {
        None
    }
    /// The parameter of a select by id. None where an id needs the checks of a filter.
    fn id_parameter(&self, id: &Column) -> Option<Expr>;
    /// What follows the id in a select by a JSON array of ids. None where ids need the checks of a filter.
    fn in_id_list(&self, id: &Column) -> Option<&'static str>;
    /// `insert` already names the table and what it returns.
    fn insert(&self, table: &Table, columns: &[&Column], insert: InsertStatement) -> Outcome<String>;
    /// Keeps the id counter ahead of an id that was given. None if the database does that by itself.
    fn advance_sequence(&self, table: &Table) -> Option<String>;
    /// Locks a name until the transaction ends. None where there is only one writer at a time.
    fn advisory_lock(&self) -> Option<&'static str>;

    fn change_log(&self, table: &TableName) -> ChangeLog;

    /// Counts the rows that the connection has changed, where a write to a view returns rows that its trigger skipped.
    fn change_counter(&self) -> Option<&'static str> {
        None
    }

    // Table definitions.

    /// What makes a column the primary key, with ids that count up and are never used again.
    fn identity(&self) -> &'static str;
    /// The option of a table whose key must not be filled in when it is left out.
    fn without_implicit_key(&self) -> &'static str;
    /// The condition that a JSON object has this key.
    fn json_has_key(&self, sql: &str, key: &str) -> String;
}

impl dyn SqlDialect {
    /// SQL that sea-query has no builder for, with each `{}` standing for the next part.
    pub fn template<const N: usize>(&self, template: &str, parts: [Expr; N]) -> Expr {
        let numbered = |sql: String, number| sql.replacen("{}", &self.placeholder(number), 1);
        Expr::cust_with_exprs((1..=N).fold(template.to_owned(), numbered), parts)
    }
}

#[derive(Clone, Copy)]
pub enum AnyQuery<'a> {
    Select(&'a SelectStatement),
    Insert(&'a InsertStatement),
    Update(&'a UpdateStatement),
    Delete(&'a DeleteStatement),
}

impl AnyQuery<'_> {
    fn build_with(self, builder: impl QueryBuilder) -> Statement {
        let (sql, Values(values)) = match self {
            Self::Select(query) => query.build(builder),
            Self::Insert(query) => query.build(builder),
            Self::Update(query) => query.build(builder),
            Self::Delete(query) => query.build(builder),
        };
        let values = values.into_iter().map(|value| match value {
            sea_query::Value::String(text) => text.into(),
            sea_query::Value::Double(number) => number.into(),
            sea_query::Value::BigUnsigned(number) => number.into(),
            other => unreachable!("{other:?} is never bound"),
        });
        Statement { sql, values: values.collect(), ..Statement::default() }
    }
}

/// A value as both drivers bind it: text or a number.
pub fn bind(value: &Value) -> Expr {
    match value {
        Value::String(text) => Expr::val(text.as_str()),
        Value::Bool(flag) => Expr::val(u64::from(*flag)),
        Value::Number(number) => Expr::val(number.as_f64()),
        _ => Expr::val(value.to_string()),
    }
}

pub fn quote(name: &str) -> String {
    ["\"", &name.replace('"', "\"\""), "\""].concat()
}
