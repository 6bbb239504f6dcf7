//! Inserts, updates and deletes. Columns are given by their position in a row, and the runtime binds their values.

use hydro_core::filter::Where;
use hydro_core::model::ResourceId;
use sea_query::{Expr, Query, ReturningClause};

use crate::column::Column;
use crate::dialect::AnyQuery;
use crate::layout::{Layout, Table};
use crate::scope::Scope;
use crate::{Outcome, Statement};

impl Layout {
    pub(crate) fn insert(&self, resource: ResourceId, positions: &[usize], gives_rows: bool) -> Outcome<String> {
        let table = self.table(resource)?;
        let columns = pick(table, positions);
        let mut insert = Query::insert();
        insert.into_table(table.place.table_ref());
        if gives_rows {
            insert.returning(returning(table));
        }
        self.dialect.insert(table, &columns, insert)
    }

    /// The first of its values, one for each column, are for the runtime to replace.
    pub(crate) fn update(&self, resource: ResourceId, positions: &[usize], filter: &Where) -> Outcome<Statement> {
        let table = self.table(resource)?;
        let values = pick(table, positions)
            .into_iter()
            .map(|column| (column.name.clone(), self.dialect.input(column, Expr::val(""))));
        let mut update = Query::update();
        update.table(table.place.table_ref()).values(values).and_where(self.filter(&Scope::target(table), filter)?);
        Ok(self.dialect.build(AnyQuery::Update(update.returning(returning(table)))))
    }

    pub(crate) fn delete(&self, resource: ResourceId, filter: &Where) -> Outcome<Statement> {
        let table = self.table(resource)?;
        let filter = self.filter(&Scope::target(table), filter)?;
        Ok(self.dialect.build(AnyQuery::Delete(Query::delete().from_table(table.place.table_ref()).and_where(filter))))
    }
}

fn pick<'a>(table: &'a Table, positions: &[usize]) -> Vec<&'a Column> {
    table.row().enumerate().filter(|(at, _)| positions.contains(at)).map(|(_, column)| column).collect()
}

fn returning(table: &Table) -> ReturningClause {
    Query::returning().exprs(table.row().map(|column| Expr::cust(column.output(""))))
}
