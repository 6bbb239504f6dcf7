//! A table as it appears in one statement.

use hydro_core::query::Deleted;
use sea_query::{Expr, ExprTrait, Query, SelectStatement};

use crate::Outcome;
use crate::column::Column;
use crate::dialect::quote;
use crate::layout::Table;
use crate::rollup::RollupFilter;

#[derive(Clone)]
pub struct Scope<'a> {
    pub table: &'a Table,
    /// Each level of subquery has an alias of its own.
    pub alias: String,
    pub depth: usize,
    pub visits: Visits,
    /// The condition that lets the driver stop the statement, if it is to have one.
    pub interruption_point: Option<String>,
    /// Which rows of a table with `softDelete` are read. Unset, it is those that aren't deleted.
    pub deleted: Option<Deleted>,
    /// The rollups that the statement may use.
    pub rollups: &'a [RollupFilter],
    /// How many rollups this is inside of.
    pub rollup_nesting: usize,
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
        Self {
            table,
            alias: "_0".to_owned(),
            depth: 0,
            visits: Visits::Once,
            interruption_point: None,
            deleted: None,
            rollups: &[],
            rollup_nesting: 0,
        }
    }

    /// The target of an update or a delete, which goes by its own name.
    pub fn target(table: &'a Table) -> Self {
        Self { alias: quote(&table.place.name), ..Self::new(table) }
    }

    /// A table in a subquery that is `levels` deeper.
    pub fn nested(&self, table: &'a Table, levels: usize, visits: Visits) -> Self {
        let depth = self.depth + levels;
        let alias = format!("_{depth}");
        let dialect = table.id().dialect;
        let interruption_point =
            self.interruption_point.as_ref().and_then(|_| dialect.interruption_point(table, &alias, false));
        Self { table, alias, depth, visits, interruption_point, deleted: None, ..*self }
    }

    /// A select from the table that has no columns yet.
    pub fn rows(&self) -> SelectStatement {
        let mut rows = Query::select();
        rows.from_as(self.table.place.table_ref(), self.alias.clone());
        rows.and_where_option(self.deletion_filter());
        rows.and_where_option(self.interruption_point.as_ref().map(|sql| Expr::cust(format!("({sql})")))).take()
    }

    /// The condition on the field of `softDelete`, which every read of the table needs.
    pub fn deletion_filter(&self) -> Option<Expr> {
        let stamp = Expr::cust(self.table.deletion_stamp()?.bare(&self.alias));
        match self.deleted {
            None => Some(stamp.is_null()),
            Some(Deleted::Only) => Some(stamp.is_not_null()),
            Some(Deleted::With) => None,
        }
    }

    pub fn records(&self) -> SelectStatement {
        self.records_with(|_| true)
    }

    pub fn records_with(&self, is_wanted: impl Fn(&Column) -> bool) -> SelectStatement {
        self.rows().expr(self.outputs(is_wanted)).take()
    }

    /// The columns of a record. Those that aren't wanted are null.
    pub fn outputs(&self, is_wanted: impl Fn(&Column) -> bool) -> Expr {
        let output = |column: &Column| if is_wanted(column) { column.output(&self.alias) } else { "NULL".to_owned() };
        Expr::cust(self.table.row().map(output).collect::<Vec<_>>().join(", "))
    }

    pub fn field(&self, name: &str) -> Outcome<Expr> {
        Ok(Expr::cust(self.table.column(name)?.collated(&self.alias)))
    }

    pub fn id(&self) -> Expr {
        Expr::cust(self.table.id().bare(&self.alias))
    }
}
