use sea_query::{Expr, PostgresQueryBuilder, QueryBuilder, QueryStatementWriter, SqliteQueryBuilder};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use ts_rs::TS;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, TS)]
#[serde(rename_all = "lowercase")]
#[ts(export, export_to = "store.ts")]
pub enum Dialect {
    Sqlite,
    Postgres,
}

#[derive(Debug, Serialize, TS)]
#[ts(export, export_to = "store.ts")]
pub struct Statement {
    pub sql: String,
    #[ts(type = "(string | number | null)[]")]
    pub values: Vec<Value>,
}

impl Dialect {
    pub(crate) fn pick<T>(self, sqlite: T, postgres: T) -> T {
        match self {
            Self::Sqlite => sqlite,
            Self::Postgres => postgres,
        }
    }

    pub(crate) fn build(self, query: &impl QueryStatementWriter) -> Statement {
        let (sql, values) = match self {
            Self::Sqlite => query.build(SqliteQueryBuilder),
            Self::Postgres => query.build(PostgresQueryBuilder),
        };
        let values = values.into_iter().map(|value| match value {
            sea_query::Value::String(text) => text.into(),
            sea_query::Value::Double(number) => number.into(),
            sea_query::Value::BigUnsigned(number) => number.into(),
            other => unreachable!("{other:?} is never bound"),
        });
        Statement { sql, values: values.collect() }
    }

    /// For statements that take no bound values, such as those of a migration.
    pub(crate) fn literal(self, text: &str) -> String {
        match self {
            Self::Sqlite => SqliteQueryBuilder.value_to_string(&text.into()),
            Self::Postgres => PostgresQueryBuilder.value_to_string(&text.into()),
        }
    }

    /// SQL that sea-query has no builder for, with each `{}` standing for the next part.
    pub(crate) fn template<const N: usize>(self, template: &str, parts: [Expr; N]) -> Expr {
        let numbered = |sql: String, number| sql.replacen("{}", &self.pick("?".to_owned(), format!("${number}")), 1);
        Expr::cust_with_exprs((1..=N).fold(template.to_owned(), numbered), parts)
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
