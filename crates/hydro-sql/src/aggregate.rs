//! Aggregates, as three selects inside each other: the values of each record, their groups, and a page of those.

use hydro_core::filter::Direction;
use hydro_core::json::MAX_SAFE_INTEGER;
use hydro_core::model::{AggregateFunction, FieldKind, ResourceId};
use hydro_core::query::{Aggregation, Term};
use sea_query::{Expr, NullOrdering, Order, Query, SelectStatement};

use crate::column::Column;
use crate::layout::Layout;
use crate::meta::codec_of;
use crate::request::Interruptible;
use crate::scope::Scope;
use crate::{Outcome, Selection, Statement, rollup};

const RECORDS: &str = "_records";
const GROUPS: &str = "_groups";

impl Layout {
    /// Each row has the value of each term, and then the number of all groups.
    pub(crate) fn aggregate(
        &self,
        resource: ResourceId,
        aggregation: &Aggregation,
        selection: &Selection,
    ) -> Outcome<Statement> {
        let scope = self.scope_for(self.table(resource)?, selection, true);
        let records = self.records_to_group(&scope, &aggregation.terms, selection)?;
        let (groups, columns) = self.groups(&scope, &aggregation.terms, records)?;

        let mut page = Query::select();
        page.from_subquery(groups, GROUPS);
        page.exprs(columns.iter().map(|column| Expr::cust(column.output(GROUPS)))).expr(Expr::cust("count(*) OVER ()"));
        let mut order_by = |key: String, direction: Direction| {
            let order = if direction == Direction::Asc { Order::Asc } else { Order::Desc };
            page.order_by_expr_with_nulls(Expr::cust(key), order, NullOrdering::Last);
        };
        for key in &aggregation.sort {
            order_by(columns[key.term].sort_key(GROUPS), key.direction);
        }
        // Two groups may differ only in case.
        for column in columns.iter().filter(|column| column.is_insensitive) {
            order_by(column.exact_key(GROUPS), Direction::Asc);
        }
        page.limit(selection.limit.unwrap_or(MAX_SAFE_INTEGER)).offset(selection.offset.unwrap_or(0));
        Ok(Statement { codecs: columns.iter().map(codec_of).collect(), ..self.finish(&page) })
    }

    /// The records that match. It selects nothing yet.
    fn records_to_group<'a>(
        &'a self,
        scope: &Scope<'a>,
        terms: &[Term],
        selection: &Selection,
    ) -> Outcome<SelectStatement> {
        if let Some(filter) = &selection.filter {
            return Ok(scope.rows().and_where(self.filter(scope, filter)?).take());
        }
        // Totalling a whole table does so little for each row that an interruption point would add a third to it.
        let table = scope.table;
        let fields: Vec<&str> =
            terms.iter().map(|term| term.field.as_str()).filter(|field| !field.is_empty()).collect();
        let is_plain_scan = selection.interruptible == Some(Interruptible::Always)
            && terms.iter().all(|term| term.function.is_some())
            && fields.iter().all(|field| table.column(field).is_ok())
            && !table.has_index_covering(&fields);
        let scan = is_plain_scan.then(|| self.dialect.interruptible_scan(table, &scope.alias)).flatten();
        Ok(scan.map_or_else(|| scope.rows(), |mut rows| rows.and_where_option(scope.deletion_filter()).take()))
    }

    /// A select with one column for each term, and those columns.
    fn groups<'a>(
        &'a self,
        scope: &Scope<'a>,
        terms: &[Term],
        mut records: SelectStatement,
    ) -> Outcome<(SelectStatement, Vec<Column>)> {
        let (mut groups, mut columns) = (Query::select(), Vec::new());
        records.expr(Expr::cust("1"));
        for (at, term) in terms.iter().enumerate() {
            let name = format!("_{at}");
            let within = term.within.as_deref().unwrap_or_default();
            let value = (!term.field.is_empty()).then(|| self.value_at(scope, &term.field, within, Column::collated));
            let input = value.transpose()?.map(|(value, column)| {
                records.expr_as(value, name.clone());
                column.named(&name)
            });
            let (sql, column) = match (term.function, &input) {
                (None, Some(input)) => {
                    let (key, value) = self.group_by(term, input);
                    groups.add_group_by([Expr::cust(key)]);
                    value
                }
                (function, _) => {
                    rollup::apply(self.dialect, function.unwrap_or(AggregateFunction::Count), input.as_ref(), RECORDS)
                }
            };
            groups.expr_as(Expr::cust(sql), name.clone());
            columns.push(column.named(&name));
        }
        Ok((groups.from_subquery(records, RECORDS).take(), columns))
    }

    /// What the records of one group have in common, and the group's value with its column.
    fn group_by(&self, term: &Term, input: &Column) -> (String, (String, Column)) {
        if let Some(period) = term.period {
            let (key, text) = self.dialect.period(input, RECORDS, period);
            let column = Column::derived(self.dialect, FieldKind::Text, self.dialect.json_value_type(&FieldKind::Text));
            return (key, (text, column));
        }
        let key = input.exact_key(RECORDS);
        if input.kind().is_time() {
            // One instant can be written in many ways, and its key is none of them.
            return (key, rollup::apply(self.dialect, AggregateFunction::Min, Some(input), RECORDS));
        }
        (key.clone(), (key, input.clone()))
    }
}
