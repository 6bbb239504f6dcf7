//! Computed fields over a relationship. Each is a subquery for one record, so no join can count a row twice.

use hydro_core::filter::Where;
use hydro_core::model::{AggregateFunction, FieldKind, Model, ResourceId, Rollup};
use sea_query::{Expr, Query, SelectStatement};
use serde::Deserialize;
use ts_rs::TS;

use crate::Outcome;
use crate::column::Column;
use crate::cost::is_light;
use crate::dialect::SqlDialect;
use crate::layout::Layout;
use crate::scope::Scope;

/// A rollup's condition may name another rollup. This many inside each other can only be a circle.
const MAX_NESTING: usize = 8;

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
        let (related, mut rows) = self.rows_of(&owner, relationship, filter.as_ref(), junction.as_ref())?;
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
