//! What the declared indexes tell about the cost of a read.

use hydro_core::filter::{Operator, SortKey, Where, items};

use crate::layout::{Layout, Table};

/// With more conditions than this, even the rows that an index finds take long to check.
const FEW_CONDITIONS: usize = 6;
const FEW_ROWS: usize = 100;
/// An offset is skipped row by row.
const SMALL_OFFSET: u64 = 1000;

impl Table {
    fn has_index_on(&self, field: &str) -> bool {
        self.key[0] == field || self.indexes.iter().any(|index| index.fields[0] == field)
    }

    /// Whether an index holds all these fields, so that the database may read it in place of the table.
    pub fn has_index_covering(&self, fields: &[&str]) -> bool {
        let columns =
            || fields.iter().filter(|field| self.key != [**field]).filter_map(|field| self.column(field).ok());
        self.found.iter().flat_map(|found| &found.indexes).any(|index| {
            columns()
                .all(|column| index.columns.iter().flatten().any(|name| column.dialect.same_name(name, &column.name)))
        })
    }

    /// Whether a filter names a few rows by their key.
    pub fn is_pinned_by(&self, filter: &Where) -> bool {
        match filter {
            Where::Condition { field, op: Operator::Eq | Operator::In, value } => {
                self.key == [field.as_str()] && items(value).len() <= FEW_ROWS
            }
            Where::And { and } => and.iter().any(|part| self.is_pinned_by(part)),
            _ => false,
        }
    }
}

impl Layout {
    /// Whether an index leads straight to the few rows that a filter matches.
    pub(crate) fn finds_by_index(&self, table: &Table, filter: &Where) -> bool {
        self.uses_index(table, filter, |op| matches!(op, Operator::Eq | Operator::In))
    }

    /// Whether a read visits only the rows of an index range, and does little for each.
    pub(crate) fn is_cheap(&self, table: &Table, filter: Option<&Where>, sort: &[SortKey], offset: u64) -> bool {
        let is_narrowed = match filter {
            None => sort.first().is_none_or(|key| table.has_index_on(&key.field)),
            Some(filter) => self.uses_index(table, filter, is_comparison),
        };
        is_narrowed && offset <= SMALL_OFFSET && self.is_cheap_per_row(table, filter, sort)
    }

    pub(crate) fn is_cheap_per_row(&self, table: &Table, filter: Option<&Where>, sort: &[SortKey]) -> bool {
        let conditions = filter.map_or(Some(0), |filter| self.simple_conditions(table, filter));
        conditions.is_some_and(|count| count <= FEW_CONDITIONS)
            && sort.iter().all(|key| table.columns.get(&key.field).is_some_and(|column| !column.is_insensitive))
    }

    fn uses_index(&self, table: &Table, filter: &Where, accepts: fn(Operator) -> bool) -> bool {
        match filter {
            Where::Condition { field, op, .. } => accepts(*op) && table.has_index_on(field),
            Where::And { and } => and.iter().any(|part| self.uses_index(table, part, accepts)),
            Where::Or { or } => or.iter().all(|part| self.uses_index(table, part, accepts)),
            Where::Relation { relation, some } => {
                self.target_of(table, relation).is_some_and(|target| self.finds_by_index(target, some))
            }
            Where::Not { .. } => false,
        }
    }

    /// How many conditions a filter has. None if one of them searches text or JSON, or scans another table.
    fn simple_conditions(&self, table: &Table, filter: &Where) -> Option<usize> {
        match filter {
            Where::Condition { field, op, value } => {
                let is_exact = matches!(op, Operator::Eq | Operator::In);
                let kind = table.columns.get(field).filter(|column| is_exact || !column.is_insensitive)?.kind();
                // A list of times is one condition for each.
                let count = if kind.is_time() { items(value).len() } else { 1 };
                (is_comparison(*op) && kind.is_scalar()).then_some(count)
            }
            Where::And { and: parts } | Where::Or { or: parts } => {
                parts.iter().map(|part| self.simple_conditions(table, part)).sum()
            }
            Where::Not { not } => self.simple_conditions(table, not),
            Where::Relation { relation, some } => {
                let target = self.target_of(table, relation).filter(|target| self.finds_by_index(target, some))?;
                Some(self.simple_conditions(target, some)? + 2)
            }
        }
    }

    fn target_of(&self, table: &Table, relationship: &str) -> Option<&Table> {
        self.table(table.links.get(relationship)?.0).ok()
    }
}

/// Whether a filter has only a few conditions, none of them through a relationship.
pub fn is_light(filter: &Where) -> bool {
    fn conditions(filter: &Where) -> Option<usize> {
        match filter {
            Where::Condition { .. } => Some(1),
            Where::And { and: parts } | Where::Or { or: parts } => parts.iter().map(conditions).sum(),
            Where::Not { not } => conditions(not),
            Where::Relation { .. } => None,
        }
    }
    conditions(filter).is_some_and(|count| count <= FEW_CONDITIONS)
}

fn is_comparison(op: Operator) -> bool {
    use Operator as O;
    matches!(op, O::Eq | O::In | O::Gt | O::Gte | O::Lt | O::Lte | O::Between | O::DateOn | O::DateBetween)
}
