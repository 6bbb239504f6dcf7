//! Inserts, updates and deletes. Columns are given by their position in a row, and the runtime binds their values.

use hydro_core::filter::Where;
use hydro_core::model::ResourceId;
use sea_query::{Expr, Query, ReturningClause};

use crate::column::Column;
use crate::layout::{Layout, Table};
use crate::read::Scope;
use crate::{Dialect, Outcome, Statement};

impl Layout {
    /// On SQLite it takes the values of one row. On PostgreSQL it takes any number, as one JSON array of arrays.
    pub(crate) fn insert(&self, resource: ResourceId, positions: &[usize], gives_rows: bool) -> Outcome<String> {
        let table = self.table(resource)?;
        let columns = pick(table, positions);
        let mut insert = Query::insert();
        insert.into_table(table.name.clone());
        if gives_rows {
            insert.returning(returning(table));
        }
        let names = columns.iter().map(|column| column.name.clone());
        let outcome = match self.dialect {
            Dialect::Sqlite if columns.is_empty() => Ok(insert.or_default_values()),
            Dialect::Sqlite => insert.columns(names).values(columns.iter().map(|_| Expr::val(""))),
            Dialect::Postgres if columns.is_empty() => return Ok(defaults_only(table)),
            Dialect::Postgres => {
                let value =
                    |(at, column): (usize, &&Column)| column.input(Expr::cust(format!("(given.value ->> {at})")));
                let mut rows = Query::select();
                rows.exprs(columns.iter().enumerate().map(value));
                let given = sea_query::Func::cust("jsonb_array_elements").arg(Expr::cust("$1::jsonb"));
                rows.from_function(given, "given");
                insert.columns(names).select_from(rows)
            }
        };
        outcome.map_err(|error| error.to_string())?;
        Ok(self.dialect.build(&insert).sql)
    }

    /// The first of its values, one for each column, are for the runtime to replace.
    pub(crate) fn update(&self, resource: ResourceId, positions: &[usize], filter: &Where) -> Outcome<Statement> {
        let table = self.table(resource)?;
        let values =
            pick(table, positions).into_iter().map(|column| (column.name.clone(), column.input(Expr::val(""))));
        let mut update = Query::update();
        update.table(table.name.clone()).values(values).and_where(self.filter(&Scope::target(table), filter)?);
        Ok(self.dialect.build(update.returning(returning(table))))
    }

    pub(crate) fn delete(&self, resource: ResourceId, filter: &Where) -> Outcome<Statement> {
        let table = self.table(resource)?;
        let filter = self.filter(&Scope::target(table), filter)?;
        Ok(self.dialect.build(Query::delete().from_table(table.name.clone()).and_where(filter)))
    }
}

fn pick<'a>(table: &'a Table, positions: &[usize]) -> Vec<&'a Column> {
    table.row().enumerate().filter(|(at, _)| positions.contains(at)).map(|(_, column)| column).collect()
}

fn returning(table: &Table) -> ReturningClause {
    Query::returning().exprs(table.row().map(|column| Expr::cust(column.output(""))))
}

/// sea-query can't write an insert that selects no columns.
fn defaults_only(table: &Table) -> String {
    let outputs: Vec<String> = table.row().map(|column| column.output("")).collect();
    let name = crate::dialect::quote(&table.name);
    format!("INSERT INTO {name} SELECT FROM jsonb_array_elements($1::jsonb) RETURNING {}", outputs.join(", "))
}
