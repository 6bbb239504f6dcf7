//! Filters and sort values, which may lead through relationships.

use hydro_core::filter::Where;
use hydro_core::model::{Link, ResourceId};
use sea_query::{Expr, ExprTrait, Order, SelectStatement};

use crate::Outcome;
use crate::column::Column;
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
    pub(crate) fn filter<'a>(&'a self, scope: &Scope<'a>, filter: &Where) -> Outcome<Expr> {
        let each = |parts: &[Where]| parts.iter().map(|part| self.filter(scope, part)).collect::<Outcome<Vec<_>>>();
        Ok(match filter {
            Where::Condition { field, op, value } if scope.table.rollups.contains_key(field) => {
                let (mut row, alias) = self.rollup_row(scope, field)?;
                let condition = Subject { column: &scope.table.rollups[field].1, alias: &alias }.condition(*op, value);
                Expr::exists(row.expr(Expr::cust("1")).and_where(condition).take())
            }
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

    /// The value at the end of a path, and its column. `read` gives the SQL for that column in the table with an alias.
    pub(crate) fn value_at<'a>(
        &'a self,
        scope: &Scope<'a>,
        path: &str,
        within: &[Where],
        read: fn(&Column, &str) -> String,
    ) -> Outcome<(Expr, &'a Column)> {
        let table = scope.table;
        if let Some((_, column)) = table.rollups.get(path) {
            let (mut row, alias) = self.rollup_row(scope, path)?;
            return Ok((row.expr(Expr::cust(read(column, &alias))).take().into(), column));
        }
        let Some((name, rest)) = path.split_once('.').filter(|_| table.column(path).is_err()) else {
            let column = table.column(path)?;
            return Ok((Expr::cust(read(column, &scope.alias)), column));
        };
        let Related { scope: related, mut rows, outer_key, inner_key } =
            self.related(scope, name, within.first(), Subquery::Correlated)?;
        let (value, column) = self.value_at(&related, rest, within.get(1..).unwrap_or_default(), read)?;
        rows.expr(value).and_where(inner_key.eq(outer_key));
        match scope.table.links[name].1 {
            Link::BelongsTo { .. } => {}
            // A table that hydro didn't make may hold several.
            Link::HasOne { .. } => _ = rows.order_by_expr(related.id(), Order::Asc).limit(1),
            _ => return Err(format!("\"{name}\" of {} has many records, so it gives no order.", scope.table.resource)),
        }
        Ok((rows.into(), column))
    }

    /// The records that a relationship leads to from the row of `scope`, each of them once. It selects nothing yet.
    /// `links` is the condition on a junction's rows.
    pub(crate) fn rows_of<'a>(
        &'a self,
        scope: &Scope<'a>,
        name: &str,
        filter: Option<&Where>,
        links: Option<&Where>,
    ) -> Outcome<(Scope<'a>, SelectStatement)> {
        let Some((target, Link::BelongsToMany { through, foreign_key, target_key })) = scope.table.links.get(name)
        else {
            let Related { scope, mut rows, outer_key, inner_key } =
                self.related(scope, name, filter, Subquery::Correlated)?;
            return Ok((scope, rows.and_where(inner_key.eq(outer_key)).take()));
        };
        // A junction may hold one link twice, and a join would then give its target twice.
        let related = scope.nested(self.table(*target)?, 2, Visits::Repeated);
        let junction = related.nested(self.table(*through)?, 1, Visits::Once);
        let mut linked = junction.rows();
        linked.expr(junction.field(target_key)?).and_where(junction.field(foreign_key)?.eq(scope.id()));
        linked.and_where_option(links.map(|links| self.filter(&junction, links)).transpose()?);
        let mut rows = related.rows();
        rows.and_where(related.id().in_subquery(linked));
        rows.and_where_option(filter.map(|filter| self.filter(&related, filter)).transpose()?);
        Ok((related, rows))
    }

    /// Whether a correlated subquery would scan the same children again and again, which takes quadratic time. In
    /// `project.tasks.title`, it would scan a project's tasks once for each of those tasks.
    fn would_repeat(&self, scope: &Scope, relationship: &str) -> bool {
        !self.dialect.features().reorders_subqueries
            && scope.visits == Visits::Repeated
            && scope.table.links.get(relationship).is_some_and(|(_, link)| link.is_many())
    }

    fn has_related<'a>(&'a self, scope: &Scope<'a>, name: &str, filter: &Where, subquery: Subquery) -> Outcome<Expr> {
        let Related { mut rows, outer_key, inner_key, .. } = self.related(scope, name, Some(filter), subquery)?;
        Ok(match subquery {
            Subquery::Correlated => Expr::exists(rows.expr(Expr::cust("1")).and_where(inner_key.eq(outer_key)).take()),
            Subquery::Independent => outer_key.in_subquery(rows.expr(inner_key).take()),
        })
    }

    fn related<'a>(
        &'a self,
        scope: &Scope<'a>,
        name: &str,
        filter: Option<&Where>,
        subquery: Subquery,
    ) -> Outcome<Related<'a>> {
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
                rows.and_where(junction.field(target_key)?.eq(related.id()))
                    .and_where_option(junction.deletion_filter());
                (scope.id(), junction.field(foreign_key)?)
            }
        };
        Ok(Related { scope: related, rows, outer_key, inner_key })
    }
}
