//! Selects and counts.

use hydro_core::filter::{Direction, SortKey, Where};
use hydro_core::json::MAX_SAFE_INTEGER;
use hydro_core::model::{ResourceId, is_within};
use sea_query::{Expr, ExprTrait, LockType, NullOrdering, Order, Query, SelectStatement};

use crate::column::Column;
use crate::cost::is_light;
use crate::dialect::AnyQuery;
use crate::layout::{Layout, Table};
use crate::request::{Interruptible, LockStrength};
use crate::rollup::RollupFilter;
use crate::scope::{Scope, Visits};
use crate::{Outcome, Selection, Statement};

/// `FOR UPDATE` would also block the check of each foreign key that points to the row, and so invite deadlocks.
pub const ROW_LOCK: LockType = LockType::NoKeyUpdate;

impl Layout {
    pub(crate) fn select(&self, resource: ResourceId, selection: &Selection) -> Outcome<Statement> {
        let table = self.table(resource)?;
        if let Some(per_owner) = &selection.per_owner {
            return self.select_per_owner(resource, selection, per_owner);
        }
        let locks = selection.lock && self.dialect.features().locks_rows;
        if locks && table.key.len() == 1 && selection.filter.as_ref().is_some_and(has_relation) {
            return self.lock_matching(table, selection);
        }
        let scope = self.scope_for(table, selection, !selection.computed.is_empty());
        let columns = scope.outputs(|column| {
            let is_field = table.columns.contains_key(&column.field_name) && !table.key.contains(&column.field_name);
            !is_field
                || selection
                    .fields
                    .as_ref()
                    .is_none_or(|fields| fields.iter().any(|path| is_within(path, &column.field_name)))
        });
        let filter = selection.filter.as_ref().map(|filter| self.filter(&scope, filter)).transpose()?;
        let mut select = scope.rows();
        self.page(select.and_where_option(filter.clone()), &scope, selection)?;
        if selection.limit.is_some() && !selection.computed.is_empty() {
            // Beside the limit, the rollups would also be computed for rows that the sort or the offset then drops.
            let page = select.exprs(table.row().map(|column| Expr::cust(column.bare(&scope.alias)))).take();
            select = Query::select().from_subquery(page, scope.alias.clone()).take();
            self.order(&mut select, &scope, &selection.sort)?;
        }
        select.expr(columns);
        for name in &selection.computed {
            select.expr(self.value_at(&scope, name, &[], Column::output)?.0);
        }
        if selection.count {
            select.expr(counting(&scope, filter));
        }
        if locks {
            select.lock(match selection.lock_strength {
                None => ROW_LOCK,
                Some(LockStrength::Reference) => LockType::KeyShare,
                Some(LockStrength::Delete) => LockType::Update,
            });
        }
        Ok(self.finish(&select))
    }

    pub(crate) fn count(&self, resource: ResourceId, selection: &Selection) -> Outcome<Statement> {
        let scope = self.scope_for(self.table(resource)?, selection, false);
        let filter = selection.filter.as_ref().map(|filter| self.filter(&scope, filter)).transpose()?;
        Ok(self.finish(&counting(&scope, filter)))
    }

    /// After waiting for a lock, PostgreSQL checks the row's new version against the related rows that it had found for
    /// the old one. A row that moved to another parent would be dropped even if that parent matches too. So the filter
    /// goes in a subquery, which is not checked again, and the caller reads the locked rows with a new statement.
    fn lock_matching(&self, table: &Table, selection: &Selection) -> Outcome<Statement> {
        let outer = Scope { deleted: selection.deleted, rollups: &selection.rollups, ..Scope::new(table) };
        let inner = Scope { deleted: selection.deleted, ..outer.nested(table, 1, Visits::Once) };
        let mut matching = inner.rows();
        matching.expr(inner.id());
        matching.and_where_option(selection.filter.as_ref().map(|filter| self.filter(&inner, filter)).transpose()?);
        self.page(&mut matching, &inner, selection)?;

        let mut select = outer.records_with(|column| column.field_name == table.key[0]);
        select.and_where(outer.id().in_subquery(matching)).order_by_expr(outer.id(), Order::Asc).lock(ROW_LOCK);
        Ok(Statement { locks_only: true, ..self.finish(&select) })
    }

    /// `visits_more` tells that the statement reads more rows than its filter and its sort show.
    pub(crate) fn scope_for<'a>(&self, table: &'a Table, selection: &'a Selection, visits_more: bool) -> Scope<'a> {
        let filter = selection.filter.as_ref();
        let is_interruptible = match selection.interruptible {
            None => false,
            Some(Interruptible::Always) => true,
            Some(_) if visits_more && !selection.rollups.iter().all(RollupFilter::is_light) => true,
            Some(Interruptible::IfCostlyPerRow) => !self.is_cheap_per_row(table, filter, &selection.sort),
            Some(Interruptible::IfCostly) => {
                visits_more || !self.is_cheap(table, filter, &selection.sort, selection.offset.unwrap_or(0))
            }
        };
        let scope = Scope::new(table);
        let point = || self.dialect.interruption_point(table, &scope.alias, filter.is_none_or(is_light));
        let interruption_point = is_interruptible.then(point).flatten();
        let visits = if filter.is_some_and(|filter| table.is_pinned_by(filter)) { Visits::Few } else { Visits::Once };
        Scope { visits, interruption_point, deleted: selection.deleted, rollups: &selection.rollups, ..scope }
    }

    /// Adds the order, the limit and the offset.
    fn page<'a>(&'a self, select: &mut SelectStatement, scope: &Scope<'a>, selection: &Selection) -> Outcome<()> {
        self.order(select, scope, &selection.sort)?;
        // SQLite takes no offset without a limit.
        if let Some(limit) = selection.limit.or(selection.offset.map(|_| MAX_SAFE_INTEGER)) {
            select.limit(limit).offset(selection.offset.unwrap_or(0));
        }
        Ok(())
    }

    /// The primary key breaks ties.
    pub(crate) fn order<'a>(
        &'a self,
        select: &mut SelectStatement,
        scope: &Scope<'a>,
        sort: &[SortKey],
    ) -> Outcome<()> {
        for key in sort {
            let order = if key.direction == Direction::Asc { Order::Asc } else { Order::Desc };
            let (value, _) =
                self.value_at(scope, &key.field, key.within.as_deref().unwrap_or_default(), Column::sort_key)?;
            // PostgreSQL can't read an index backwards for NULLS LAST, so that is said only where it matters.
            if scope.table.columns.get(&key.field).is_none_or(Column::holds_nulls) {
                select.order_by_expr_with_nulls(value, order, NullOrdering::Last);
            } else {
                select.order_by_expr(value, order);
            }
        }
        for field in scope.table.key.iter().filter(|field| sort.iter().all(|key| key.field != **field)) {
            select.order_by_expr(scope.field(field)?, Order::Asc);
        }
        Ok(())
    }

    pub(crate) fn finish(&self, select: &SelectStatement) -> Statement {
        self.dialect.build(AnyQuery::Select(select))
    }
}

fn counting(scope: &Scope, filter: Option<Expr>) -> SelectStatement {
    // With no condition at all, SQLite counts from its pages, without visiting rows.
    let is_whole = filter.is_none() && scope.deletion_filter().is_none();
    let mut rows = if is_whole { Scope { interruption_point: None, ..scope.clone() }.rows() } else { scope.rows() };
    rows.expr(Expr::cust("count(*)")).and_where_option(filter).take()
}

fn has_relation(filter: &Where) -> bool {
    match filter {
        Where::Condition { .. } => false,
        Where::Relation { .. } => true,
        Where::And { and: parts } | Where::Or { or: parts } => parts.iter().any(has_relation),
        Where::Not { not } => has_relation(not),
    }
}
