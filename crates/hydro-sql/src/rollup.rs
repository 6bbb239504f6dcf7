//! Computed fields over a relationship. Each is a subquery for one record, so no join can count a row twice.

use hydro_core::filter::Where;
use hydro_core::model::{AggregateFunction, FieldKind, Link, Model, ResourceId, Rollup};
use sea_query::{Expr, ExprTrait, Query, SelectStatement};
use serde::Deserialize;
use ts_rs::TS;

use crate::Outcome;
use crate::catalog::Locking;
use crate::column::Column;
use crate::cost::is_light;
use crate::dialect::SqlDialect;
use crate::layout::Layout;
use crate::scope::{Scope, Visits};

/// A rollup's condition may name another rollup. This many inside each other can only be a circle.
pub const MAX_NESTING: usize = 8;

/// The related records that one rollup takes into account for the current caller.
#[derive(Debug, Clone, Deserialize, TS)]
#[serde(deny_unknown_fields)]
#[ts(export_to = "store.ts", optional_fields)]
pub struct RollupFilter {
    pub resource: ResourceId,
    pub field: String,
    #[serde(rename = "where")]
    #[ts(rename = "where")]
    pub filter: Option<Where>,
    /// The links that count, for a `belongsToMany`.
    pub junction: Option<Where>,
}

impl RollupFilter {
    pub fn is_light(&self) -> bool {
        self.filter.iter().chain(&self.junction).all(is_light)
    }
}

impl Layout {
    /// Gives each table the columns of its rollups, whose types may be those of other tables.
    pub(crate) fn add_rollups(&mut self, model: &Model) {
        for resource in &model.resources {
            for (name, rollup) in resource.computed.keys().filter_map(|name| Some((name, resource.rollup(name)?))) {
                let target = self.table(resource.relationships[&rollup.relationship].target).ok();
                let input = target.zip(rollup.field.as_ref()).and_then(|(target, field)| target.column(field).ok());
                let column = apply(self.dialect, rollup.function, input, "").1.named(name);
                if let Some(table) = &mut self.tables[resource.id] {
                    table.rollups.insert(name.clone(), (rollup.clone(), column));
                }
            }
        }
    }

    /// The junction's rows for the row of `scope`, if the database ensures that each stands for one related record.
    /// Counting those is much cheaper than visiting the records.
    fn sound_links<'a>(&'a self, scope: &Scope<'a>, relationship: &str) -> Option<(Scope<'a>, SelectStatement)> {
        let (target, Link::BelongsToMany { through, foreign_key, target_key }) = &scope.table.links[relationship]
        else {
            return None;
        };
        let (target, junction) = (self.table(*target).ok()?, self.table(*through).ok()?);
        let is_enforced =
            junction.found.as_ref()?.foreign_keys.iter().any(|key| {
                !key.is_unvalidated && self.dialect.same_name(&key.column, &junction.columns[target_key].name)
            });
        // Row security may hide targets, which the junction doesn't show.
        let shows_all = target.soft_delete.is_none()
            && target.found.as_ref().is_some_and(|found| {
                !found.is_view && (found.locking == Locking::All || !self.dialect.features().locks_rows)
            });
        if junction.key.len() != 2 || !junction.has_unique_key() || !is_enforced || !shows_all {
            return None;
        }
        let links = scope.nested(junction, 1, Visits::Once);
        let rows = links.rows().and_where(links.field(foreign_key).ok()?.eq(scope.id())).take();
        Some((links, rows))
    }

    /// A select from one row that holds the rollup's value, and the alias of that row. It selects nothing yet.
    pub(crate) fn rollup_row<'a>(&'a self, scope: &Scope<'a>, name: &str) -> Outcome<(SelectStatement, String)> {
        let table = scope.table;
        let (Rollup { function, relationship, field, .. }, column) = &table.rollups[name];
        let is_own = |filter: &&RollupFilter| filter.resource == table.resource_id && filter.field == name;
        let Some(RollupFilter { filter, junction, .. }) = scope.rollups.iter().find(is_own) else {
            return Err(format!("The computed field \"{name}\" of {} can't be used here.", table.resource));
        };
        if scope.rollup_nesting == MAX_NESTING {
            return Err(format!("The computed field \"{name}\" of {} depends on itself.", table.resource));
        }
        let owner = Scope { depth: scope.depth + 1, rollup_nesting: scope.rollup_nesting + 1, ..scope.clone() };
        let needs_no_target = field.is_none() && filter.is_none() && junction.is_none();
        let (related, mut rows) = match self.sound_links(&owner, relationship).filter(|_| needs_no_target) {
            Some(links) => links,
            None => self.rows_of(&owner, relationship, filter.as_ref(), junction.as_ref())?,
        };
        let value = if *function == AggregateFunction::Exists {
            Query::select().expr_as(Expr::exists(rows.expr(Expr::cust("1")).take()), column.name.clone()).take()
        } else {
            let input = field.as_ref().map(|field| related.table.column(field)).transpose()?;
            rows.expr_as(Expr::cust(apply(self.dialect, *function, input, &related.alias).0), column.name.clone())
                .take()
        };
        let alias = format!("_{}", owner.depth);
        Ok((Query::select().from_subquery(value, alias.clone()).take(), alias))
    }
}

/// SQL that applies a function to a column of the rows that go by `alias`, and the column of its result.
pub fn apply(
    dialect: &'static dyn SqlDialect,
    function: AggregateFunction,
    input: Option<&Column>,
    alias: &str,
) -> (String, Column) {
    use AggregateFunction::{Avg, Exists, Max, Min};
    let plain = |kind: FieldKind| {
        let type_name = dialect.type_for(&kind);
        Column::derived(dialect, kind, type_name)
    };
    let Some(input) = input else {
        return (
            "count(*)".to_owned(),
            plain(if function == Exists { FieldKind::Boolean } else { FieldKind::Integer }),
        );
    };
    match function {
        Min | Max => match dialect.extreme(function.key(), input, &input.comparable(alias)) {
            (sql, Some(type_name)) => (sql, Column::derived(dialect, input.kind().clone(), type_name)),
            (sql, None) => (sql, input.clone()),
        },
        Avg => {
            let values = dialect.summand(input, input.bare(alias));
            (format!("CAST(avg({values}) AS double precision)"), plain(FieldKind::Number))
        }
        _ if *input.kind() == FieldKind::BigInt => {
            let widest = dialect.json_value_type(&FieldKind::BigInt);
            let sum = format!("CAST(coalesce(sum({}), 0) AS {widest})", input.bare(alias));
            (sum, Column::derived(dialect, FieldKind::BigInt, widest))
        }
        _ => (dialect.float_sum(&dialect.summand(input, input.bare(alias))), plain(FieldKind::Number)),
    }
}
