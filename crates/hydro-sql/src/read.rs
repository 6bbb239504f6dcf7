//! Selects and counts, and the filters and sorts that lead through relationships.

use hydro_core::filter::{Direction, Operator, Where};
use hydro_core::json::MAX_SAFE_INTEGER;
use hydro_core::model::{Link, ResourceId};
use sea_query::{Expr, ExprTrait, LockType, NullOrdering, Order, Query, SelectStatement};

use crate::column::Column;
use crate::condition::{Subject, all, any, not};
use crate::dialect::{AnyQuery, quote};
use crate::layout::{Layout, Table};
use crate::{Outcome, Selection, Statement};

/// `FOR UPDATE` would also block the check of each foreign key that points to the row, and so invite deadlocks.
pub const ROW_LOCK: LockType = LockType::NoKeyUpdate;

/// A table in a statement. Each level of subquery has an alias of its own.
pub struct Scope<'a> {
    pub table: &'a Table,
    pub alias: String,
    depth: usize,
}

impl<'a> Scope<'a> {
    pub fn new(table: &'a Table, depth: usize) -> Self {
        Self { table, alias: format!("_{depth}"), depth }
    }

    /// The target of an update or a delete, which goes by its own name.
    pub fn target(table: &'a Table) -> Self {
        Self { table, alias: quote(&table.name), depth: 0 }
    }

    pub fn rows(&self) -> SelectStatement {
        Query::select().from_as(self.table.name.clone(), self.alias.clone()).take()
    }

    pub fn records(&self) -> SelectStatement {
        let outputs: Vec<String> = self.table.row().map(|column| column.output(&self.alias)).collect();
        self.rows().expr(Expr::cust(outputs.join(", "))).take()
    }

    fn counting(&self, filter: Option<Expr>) -> SelectStatement {
        self.rows().expr(Expr::cust("count(*)")).and_where_option(filter).take()
    }

    fn field(&self, name: &str) -> Outcome<Expr> {
        Ok(Expr::cust(self.table.column(name)?.bare(&self.alias)))
    }

    fn id(&self) -> Expr {
        Expr::cust(self.table.id().bare(&self.alias))
    }
}

/// The records that a relationship leads to, as a subquery that selects nothing yet.
struct Related<'a> {
    scope: Scope<'a>,
    rows: SelectStatement,
    /// A row outside and a row inside belong together where these two are equal.
    outer_key: Expr,
    inner_key: Expr,
}

impl Related<'_> {
    fn exists(mut self) -> Expr {
        Expr::exists(self.rows.expr(Expr::cust("1")).and_where(self.inner_key.eq(self.outer_key)).take())
    }

    fn holds_key(mut self) -> Expr {
        self.outer_key.in_subquery(self.rows.expr(self.inner_key).take())
    }
}

impl Layout {
    pub(crate) fn select(&self, resource: ResourceId, selection: &Selection) -> Outcome<Statement> {
        let scope = Scope::new(self.table(resource)?, 0);
        let mut select = scope.records();
        let filter = selection.filter.as_ref().map(|filter| self.filter(&scope, filter)).transpose()?;
        if selection.count {
            select.expr(scope.counting(filter.clone()));
        }
        select.and_where_option(filter);
        for key in &selection.sort {
            let order = if key.direction == Direction::Asc { Order::Asc } else { Order::Desc };
            let value = self.sort_value(&scope, &key.field, key.within.as_deref().unwrap_or_default())?;
            // PostgreSQL can't read an index backwards for NULLS LAST, so that is said only where it matters.
            if scope.table.columns.get(&key.field).is_none_or(Column::holds_nulls) {
                select.order_by_expr_with_nulls(value, order, NullOrdering::Last);
            } else {
                select.order_by_expr(value, order);
            }
        }
        for field in scope.table.key.iter().filter(|field| selection.sort.iter().all(|key| key.field != **field)) {
            select.order_by_expr(scope.field(field)?, Order::Asc);
        }
        // SQLite takes no offset without a limit.
        if let Some(limit) = selection.limit.or(selection.offset.map(|_| MAX_SAFE_INTEGER)) {
            select.limit(limit).offset(selection.offset.unwrap_or(0));
        }
        if selection.lock && self.dialect.features().locks_rows {
            select.lock(ROW_LOCK);
        }
        Ok(self.dialect.build(AnyQuery::Select(&select)))
    }

    pub(crate) fn count(&self, resource: ResourceId, filter: Option<&Where>) -> Outcome<Statement> {
        let scope = Scope::new(self.table(resource)?, 0);
        let filter = filter.map(|filter| self.filter(&scope, filter)).transpose()?;
        Ok(self.dialect.build(AnyQuery::Select(&scope.counting(filter))))
    }

    pub(crate) fn filter(&self, scope: &Scope, filter: &Where) -> Outcome<Expr> {
        let each = |parts: &[Where]| parts.iter().map(|part| self.filter(scope, part)).collect::<Outcome<Vec<_>>>();
        Ok(match filter {
            Where::Condition { field, op, value } => {
                Subject { column: scope.table.column(field)?, alias: &scope.alias }.condition(*op, value)
            }
            Where::And { and } => all(each(and)?),
            Where::Or { or } => any(each(or)?),
            Where::Not { not: inner } => match &**inner {
                // PostgreSQL turns only this form into a join.
                Where::Relation { relation, some } => self.related(scope, relation, Some(some))?.exists().not(),
                _ => not(self.filter(scope, inner)?),
            },
            Where::Relation { relation, some } => {
                let related = self.related(scope, relation, Some(some))?;
                let starts_there =
                    !self.dialect.features().reorders_subqueries && self.finds_by_index(related.scope.table, some);
                if starts_there { related.holds_key() } else { related.exists() }
            }
        })
    }

    /// Whether an index leads straight to the few records that a filter matches.
    fn finds_by_index(&self, table: &Table, filter: &Where) -> bool {
        match filter {
            Where::Condition { field, op: Operator::Eq | Operator::In, .. } => {
                table.key[0] == *field || table.indexes.iter().any(|index| index.fields[0] == *field)
            }
            Where::And { and } => and.iter().any(|part| self.finds_by_index(table, part)),
            Where::Or { or } => or.iter().all(|part| self.finds_by_index(table, part)),
            Where::Relation { relation, some } => {
                let target = table.links.get(relation).and_then(|(target, _)| self.table(*target).ok());
                target.is_some_and(|target| self.finds_by_index(target, some))
            }
            _ => false,
        }
    }

    fn related(&self, scope: &Scope, name: &str, filter: Option<&Where>) -> Outcome<Related<'_>> {
        let resource = &scope.table.resource;
        let (target, link) =
            scope.table.links.get(name).ok_or_else(|| format!("{resource} has no relationship \"{name}\"."))?;
        let enter = |id: ResourceId, depth: usize| {
            self.table(id).map(|table| Scope::new(table, depth)).map_err(|_| {
                format!("\"{name}\" of {resource} leads out of the built-in store, which can't filter or sort by it.")
            })
        };
        let related = enter(*target, scope.depth + 2)?;
        let mut rows = related.rows();
        rows.and_where_option(filter.map(|filter| self.filter(&related, filter)).transpose()?);
        let (outer_key, inner_key) = match link {
            Link::BelongsTo { foreign_key, .. } => (scope.field(foreign_key)?, related.id()),
            Link::HasOne { foreign_key } | Link::HasMany { foreign_key, .. } => {
                (scope.id(), related.field(foreign_key)?)
            }
            Link::BelongsToMany { through, foreign_key, target_key } => {
                let junction = enter(*through, scope.depth + 1)?;
                rows.from_as(junction.table.name.clone(), junction.alias.clone());
                rows.and_where(junction.field(target_key)?.eq(related.id()));
                (scope.id(), junction.field(foreign_key)?)
            }
        };
        Ok(Related { scope: related, rows, outer_key, inner_key })
    }

    fn sort_value(&self, scope: &Scope, path: &str, within: &[Where]) -> Outcome<Expr> {
        let Some((name, rest)) = path.split_once('.').filter(|_| !scope.table.columns.contains_key(path)) else {
            return Ok(Expr::cust(scope.table.column(path)?.comparable(&scope.alias)));
        };
        let Related { scope: related, mut rows, outer_key, inner_key } = self.related(scope, name, within.first())?;
        rows.expr(self.sort_value(&related, rest, within.get(1..).unwrap_or_default())?);
        rows.and_where(inner_key.eq(outer_key));
        match scope.table.links[name].1 {
            Link::BelongsTo { .. } => {}
            // A table that hydro didn't make may hold several.
            Link::HasOne { .. } => _ = rows.order_by_expr(related.id(), Order::Asc).limit(1),
            _ => return Err(format!("\"{name}\" of {} has many records, so it gives no order.", scope.table.resource)),
        }
        Ok(rows.into())
    }
}
