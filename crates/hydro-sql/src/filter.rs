//! Filters and sort values, which may lead through relationships.

use hydro_core::filter::Where;
use hydro_core::model::{Link, ResourceId};
use sea_query::{Expr, ExprTrait, Order, SelectStatement};

use crate::Outcome;
use crate::condition::{Subject, all, any, not};
use crate::layout::Layout;
use crate::scope::{Scope, Visits};

/// The records that a relationship leads to, as a subquery that selects nothing yet.
struct Related<'a> {
    scope: Scope<'a>,
    rows: SelectStatement,
    /// A row outside and a row inside belong together where these two are equal.
    outer_key: Expr,
    inner_key: Expr,
}

/// How a subquery is joined to the rows outside it.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Subquery {
    /// `EXISTS`, which runs for each outer row.
    Correlated,
    /// `IN`, which runs once.
    Independent,
}

impl Layout {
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
                Where::Relation { relation, some } if !self.would_repeat(scope, relation) => {
                    self.has_related(scope, relation, some, Subquery::Correlated)?.not()
                }
                _ => not(self.filter(scope, inner)?),
            },
            Where::Relation { relation, some } => {
                let target = scope.table.links.get(relation).and_then(|(target, _)| self.table(*target).ok());
                let starts_there = !self.dialect.features().reorders_subqueries
                    && target.is_some_and(|target| self.finds_by_index(target, some));
                let independent = starts_there || self.would_repeat(scope, relation);
                self.has_related(
                    scope,
                    relation,
                    some,
                    if independent { Subquery::Independent } else { Subquery::Correlated },
                )?
            }
        })
    }

    pub(crate) fn sort_value(&self, scope: &Scope, path: &str, within: &[Where]) -> Outcome<Expr> {
        let Some((name, rest)) = path.split_once('.').filter(|_| !scope.table.columns.contains_key(path)) else {
            return Ok(Expr::cust(scope.table.column(path)?.sort_key(&scope.alias)));
        };
        let Related { scope: related, mut rows, outer_key, inner_key } =
            self.related(scope, name, within.first(), Subquery::Correlated)?;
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

    /// Whether a correlated subquery would scan the same children again and again, which takes quadratic time. In
    /// `project.tasks.title`, it would scan a project's tasks once for each of those tasks.
    fn would_repeat(&self, scope: &Scope, relationship: &str) -> bool {
        !self.dialect.features().reorders_subqueries
            && scope.visits == Visits::Repeated
            && scope.table.links.get(relationship).is_some_and(|(_, link)| link.is_many())
    }

    fn has_related(&self, scope: &Scope, name: &str, filter: &Where, subquery: Subquery) -> Outcome<Expr> {
        let Related { mut rows, outer_key, inner_key, .. } = self.related(scope, name, Some(filter), subquery)?;
        Ok(match subquery {
            Subquery::Correlated => Expr::exists(rows.expr(Expr::cust("1")).and_where(inner_key.eq(outer_key)).take()),
            Subquery::Independent => outer_key.in_subquery(rows.expr(inner_key).take()),
        })
    }

    fn related(&self, scope: &Scope, name: &str, filter: Option<&Where>, subquery: Subquery) -> Outcome<Related<'_>> {
        let resource = &scope.table.resource;
        let (target, link) =
            scope.table.links.get(name).ok_or_else(|| format!("{resource} has no relationship \"{name}\"."))?;
        let visits = match (link, subquery, scope.visits) {
            (Link::BelongsToMany { .. }, _, _) => Visits::Repeated,
            (_, Subquery::Independent, _) | (Link::HasMany { .. }, _, Visits::Few) => Visits::Once,
            (Link::BelongsTo { .. }, _, Visits::Once) => Visits::Repeated,
            (_, _, outer) => outer,
        };
        let enter = |id: ResourceId, levels: usize| {
            self.table(id).map(|table| scope.nested(table, levels, visits)).map_err(|_| {
                format!("\"{name}\" of {resource} leads out of the built-in store, which can't filter or sort by it.")
            })
        };
        let related = enter(*target, 2)?;
        let mut rows = related.rows();
        rows.and_where_option(filter.map(|filter| self.filter(&related, filter)).transpose()?);
        let (outer_key, inner_key) = match link {
            Link::BelongsTo { foreign_key, .. } => (scope.field(foreign_key)?, related.id()),
            Link::HasOne { foreign_key } | Link::HasMany { foreign_key, .. } => {
                (scope.id(), related.field(foreign_key)?)
            }
            Link::BelongsToMany { through, foreign_key, target_key } => {
                let junction = enter(*through, 1)?;
                rows.from_as(junction.table.place.table_ref(), junction.alias.clone());
                rows.and_where(junction.field(target_key)?.eq(related.id()));
                (scope.id(), junction.field(foreign_key)?)
            }
        };
        Ok(Related { scope: related, rows, outer_key, inner_key })
    }
}
