//! Conditions on lists, and on other values that are kept as JSON.

use hydro_core::filter::typed;
use hydro_core::model::FieldKind;
use sea_query::{Expr, ExprTrait};
use serde_json::Value;

use super::{Subject, all, array};
use crate::Dialect;
use crate::dialect::bind;

/// Two rows of SQLite's `json_each` hold the same value. It gives 1 for `true`.
const SAME_ITEM: &str =
    "held.atom = wanted.atom AND (held.type IN ('true', 'false')) = (wanted.type IN ('true', 'false'))";

impl Subject<'_> {
    /// The values in JSON that an operand stands for. Where the schema doesn't say, `"5"` is also 5.
    fn readings(&self, operand: &Value) -> Vec<Value> {
        let kind = self.column.kind();
        let untyped = *kind == FieldKind::Json || *kind == FieldKind::List(Box::new(FieldKind::Json));
        let text = operand.as_str().filter(|_| untyped);
        let others = [FieldKind::Number, FieldKind::Boolean].into_iter().filter_map(|kind| typed(&kind, text?));
        self.typed(operand).into_iter().chain(others).collect()
    }

    /// The JSON is one of the values, or a list that has one.
    pub(super) fn has_any(&self, dialect: Dialect, operands: &[Value]) -> Expr {
        let values: Vec<Value> = operands.iter().flat_map(|operand| self.readings(operand)).collect();
        if dialect == Dialect::Postgres {
            let texts: Vec<Value> = values.iter().map(|value| value.to_string().into()).collect();
            return dialect.template("{} @> ANY({})", [self.comparable(), array(&texts).cast_as("jsonb[]")]);
        }
        let sql = format!(
            "EXISTS (SELECT 1 FROM json_each({{}}) AS held, json_each({{}}) AS wanted WHERE typeof(held.key) <> 'text' AND {SAME_ITEM})"
        );
        dialect.template(&sql, [self.bare(), bind(&values.into())])
    }

    pub(super) fn has_exactly(&self, dialect: Dialect, operands: &[Value]) -> Expr {
        let values = bind(&operands.iter().flat_map(|operand| self.readings(operand)).collect());
        let has_only = if dialect == Dialect::Postgres {
            dialect.template("{} <@ {}", [self.comparable(), values.cast_as("jsonb")])
        } else {
            let sql = format!(
                "NOT EXISTS (SELECT 1 FROM json_each({{}}) AS held WHERE NOT EXISTS (SELECT 1 FROM json_each({{}}) AS wanted WHERE {SAME_ITEM}))"
            );
            self.bare().is_not_null().and(dialect.template(&sql, [self.bare(), values]))
        };
        let has_each = operands.iter().map(|operand| self.has_any(dialect, std::slice::from_ref(operand)));
        all([has_only].into_iter().chain(has_each).collect())
    }
}
