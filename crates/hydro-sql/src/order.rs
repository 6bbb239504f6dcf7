//! The statements that keep a manual order.

use hydro_core::filter::Where;
use hydro_core::model::ResourceId;
use sea_query::Expr;

use crate::dialect::{AnyQuery, quote};
use crate::layout::Layout;
use crate::scope::Scope;
use crate::{Outcome, Statement};

impl Layout {
    /// Numbers the rows from 1 as they sort by `field`, passing over `gap`. It writes only the numbers that change.
    pub(crate) fn renumber(
        &self,
        resource: ResourceId,
        field: &str,
        filter: &Where,
        gap: Option<u32>,
    ) -> Outcome<Statement> {
        let table = self.table(resource)?;
        let (scope, column, name) = (Scope::new(table), table.column(field)?, quote(&table.place.name));
        let (id, position) = (table.id().bare(&scope.alias), column.bare(&scope.alias));
        let mut ranked = scope.rows();
        ranked.expr_as(Expr::cust(id.clone()), "key").and_where(self.filter(&scope, filter)?);
        ranked.expr_as(Expr::cust(format!("row_number() OVER (ORDER BY {position} NULLS LAST, {id})")), "rank");
        let Statement { sql: ranked, values, .. } = self.dialect.build(AnyQuery::Select(&ranked));

        let rank = "_ranked.\"rank\"";
        let number =
            gap.map_or_else(|| rank.to_owned(), |gap| format!("{rank} + CASE WHEN {rank} < {gap} THEN 0 ELSE 1 END"));
        let (id, position) = (table.id().bare(&name), column.bare(&name));
        let sql = format!(
            "UPDATE {} SET {} = {number} FROM ({ranked}) AS _ranked \
             WHERE {id} = _ranked.\"key\" AND ({position} IS NULL OR {position} <> {number})",
            table.place.sql(),
            quote(&column.name)
        );
        Ok(Statement { sql, values, ..Statement::default() })
    }
}
