//! The first few related records of each of many owners, in one statement.

use hydro_core::filter::{Operator, Where};
use hydro_core::model::ResourceId;
use hydro_core::query::Deleted;
use sea_query::{Expr, ExprTrait, JoinType, Order};

use crate::layout::Layout;
use crate::request::PerOwner;
use crate::scope::{Scope, Visits};
use crate::{Outcome, Selection, Statement};

/// This many rows are quicker to sort all at once than owner by owner.
const FEW_ROWS: u64 = 500;

impl Layout {
    /// Each owner has a subquery with a limit, which can stop early on an index. A window function would number all of
    /// the owner's records first. Each row ends with its owner's id. The rows of different owners may be mixed.
    pub(crate) fn select_per_owner(
        &self,
        resource: ResourceId,
        selection: &Selection,
        PerOwner { owner, relationship, ids, limit, junction }: &PerOwner,
    ) -> Outcome<Statement> {
        let (table, owners) = (self.table(resource)?, self.table(*owner)?);
        let root = self.scope_for(table, selection, true);
        let owner = Scope { deleted: Some(Deleted::With), ..root.nested(owners, 0, Visits::Few) };
        let (related, mut first) = self.rows_of(&owner, relationship, selection.filter.as_ref(), junction.as_ref())?;
        self.order(&mut first, &related, &selection.sort)?;
        first.limit(*limit);

        let picked = owner.nested(table, 1, Visits::Once);
        let mut select = owner.rows();
        if self.dialect.features().has_lateral_joins {
            first.exprs(table.row().map(|column| Expr::cust(column.bare(&related.alias))));
            select.join_lateral(JoinType::InnerJoin, first, picked.alias.clone(), Expr::cust("TRUE"));
        } else {
            // SQLite keeps the tables of a cross join in their order, so the owners come first.
            select.cross_join(table.place.table_ref().alias(picked.alias.clone()));
            select.and_where(picked.id().in_subquery(first.expr(related.id()).take()));
        }
        select.exprs(table.row().map(|column| Expr::cust(column.output(&picked.alias))));
        select.expr(Expr::cust(owners.id().output(&owner.alias)));
        let named = Where::Condition { field: owners.key[0].clone(), op: Operator::In, value: ids.clone().into() };
        select.and_where(self.filter(&owner, &named)?);
        // Sorted by owner first, the rows come as they are found, so the read can stop at a limit.
        let most_rows = limit.saturating_mul(ids.len() as u64);
        if most_rows > FEW_ROWS {
            select.order_by_expr(owner.id(), Order::Asc);
        }
        self.order(&mut select, &picked, &selection.sort)?;
        if let Some(limit) = selection.limit.filter(|limit| *limit < most_rows) {
            select.limit(limit);
        }
        Ok(self.finish(&select))
    }
}
