//! A table as it appears in one statement.

use sea_query::{Expr, Query, SelectStatement};

use crate::Outcome;
use crate::column::Column;
use crate::dialect::quote;
use crate::layout::Table;

pub struct Scope<'a> {
    pub table: &'a Table,
    /// Each level of subquery has an alias of its own.
    pub alias: String,
    pub depth: usize,
    pub visits: Visits,
    /// The condition that lets the driver stop the statement, if it is to have one.
    pub interruption_point: Option<String>,
}

/// How often a statement evaluates a condition on this table's rows.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Visits {
    /// Only for a few rows, which are named by their key.
    Few,
    /// At most once for each row.
    Once,
    /// Again for each outer row that leads to the same row.
    Repeated,
}

impl<'a> Scope<'a> {
    pub fn new(table: &'a Table) -> Self {
        Self { table, alias: "_0".to_owned(), depth: 0, visits: Visits::Once, interruption_point: None }
    }

    /// The target of an update or a delete, which goes by its own name.
    pub fn target(table: &'a Table) -> Self {
        Self { alias: quote(&table.place.name), ..Self::new(table) }
    }

    /// A table in a subquery that is `levels` deeper.
    pub fn nested<'b>(&self, table: &'b Table, levels: usize, visits: Visits) -> Scope<'b> {
        let depth = self.depth + levels;
        let alias = format!("_{depth}");
        let dialect = table.id().dialect;
        let interruption_point =
            self.interruption_point.as_ref().and_then(|_| dialect.interruption_point(table, &alias, false));
        Scope { table, alias, depth, visits, interruption_point }
    }

    /// A select from the table that has no columns yet.
    pub fn rows(&self) -> SelectStatement {
        let mut rows = Query::select();
        rows.from_as(self.table.place.table_ref(), self.alias.clone());
        rows.and_where_option(self.interruption_point.as_ref().map(|sql| Expr::cust(format!("({sql})")))).take()
    }

    pub fn records(&self) -> SelectStatement {
        self.records_with(|_| true)
    }

    /// The columns that aren't wanted are null.
    pub fn records_with(&self, is_wanted: impl Fn(&Column) -> bool) -> SelectStatement {
        let output = |column: &Column| if is_wanted(column) { column.output(&self.alias) } else { "NULL".to_owned() };
        self.rows().expr(Expr::cust(self.table.row().map(output).collect::<Vec<_>>().join(", "))).take()
    }

    pub fn field(&self, name: &str) -> Outcome<Expr> {
        Ok(Expr::cust(self.table.column(name)?.collated(&self.alias)))
    }

    pub fn id(&self) -> Expr {
        Expr::cust(self.table.id().bare(&self.alias))
    }
}
