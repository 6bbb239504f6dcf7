//! Filters and sorts records in memory, as the databases would. There is no schema here, so each value's JSON type
//! decides how it compares.

use std::cmp::Ordering;

use serde::Deserialize;
use serde_json::Value;
use ts_rs::TS;

use super::case::fold;
use super::time::{self, Instant};
use super::{Direction, Operator, SortKey, Where, items, typed};
use crate::model::FieldKind;

/// The filter and the sort to apply to records in memory.
#[derive(Deserialize, TS)]
#[serde(deny_unknown_fields)]
#[ts(export_to = "filter.ts", optional_fields)]
pub struct FilterAndSort {
    #[serde(rename = "where")]
    #[ts(rename = "where")]
    pub filter: Option<Where>,
    pub sort: Vec<SortKey>,
}

/// The positions of the records that match, in order. Ties keep the order they came in.
pub fn filter_and_sort(records: &[Value], FilterAndSort { filter, sort }: &FilterAndSort) -> Vec<usize> {
    let mut positions: Vec<usize> =
        (0..records.len()).filter(|at| filter.as_ref().is_none_or(|filter| matches(&records[*at], filter))).collect();
    for key in sort.iter().rev() {
        let within = key.within.as_deref().unwrap_or_default();
        let values: Vec<&Value> = positions.iter().map(|at| read(&records[*at], &key.field, within)).collect();
        let timed = values.iter().all(|value| value.is_null() || instant(value).is_some());
        let mut ranked: Vec<_> = values.into_iter().map(|value| SortValue::of(value, timed)).zip(positions).collect();
        ranked.sort_by(|(left, _), (right, _)| match (left, right, key.direction) {
            (None, _, _) | (_, None, _) => left.is_none().cmp(&right.is_none()),
            (_, _, Direction::Asc) => left.partial_cmp(right).unwrap_or(Ordering::Equal),
            (_, _, Direction::Desc) => right.partial_cmp(left).unwrap_or(Ordering::Equal),
        });
        positions = ranked.into_iter().map(|(_, at)| at).collect();
    }
    positions
}

fn matches(record: &Value, filter: &Where) -> bool {
    match filter {
        Where::Condition { field, op, value } => holds(read(record, field, &[]), *op, value),
        Where::And { and } => and.iter().all(|part| matches(record, part)),
        Where::Or { or } => or.iter().any(|part| matches(record, part)),
        Where::Not { not } => !matches(record, not),
        Where::Relation { relation, some } => {
            items(&record[relation]).iter().any(|related| related.is_object() && matches(related, some))
        }
    }
}

/// Follows a dotted path through embedded records, each of which must match its filter in `within`.
fn read<'a>(record: &'a Value, path: &str, within: &[Where]) -> &'a Value {
    let through = || {
        let (head, rest) = path.split_once('.')?;
        let inner = record.get(head).filter(|inner| within.first().is_none_or(|filter| matches(inner, filter)))?;
        Some(read(inner, rest, within.get(1..).unwrap_or_default()))
    };
    record.get(path).or_else(through).unwrap_or(&Value::Null)
}

fn holds(value: &Value, op: Operator, operand: &Value) -> bool {
    use Operator as O;

    let order = |bound: &Value, accepts: fn(Ordering) -> bool| compare(value, bound).is_some_and(accepts);
    let search = |finds: fn(&str, &str) -> bool| Some(finds(&fold(value.as_str()?), &fold(operand.as_str()?)));
    let against = |period: &Value| {
        let (at, period) = (instant(value)?, time::period(period.as_str()?)?);
        Some(if period.contains(&at) { Ordering::Equal } else { at.cmp(&period.start) })
    };
    let opposite = |op| !holds(value, op, operand);
    match op {
        O::Eq => equals(value, operand),
        O::In | O::AnyOf => items(operand).iter().any(|wanted| equals(value, wanted)),
        O::Gt => order(operand, Ordering::is_gt),
        O::Gte => order(operand, Ordering::is_ge),
        O::Lt => order(operand, Ordering::is_lt),
        O::Lte => order(operand, Ordering::is_le),
        O::Between => order(&operand[0], Ordering::is_ge) && order(&operand[1], Ordering::is_le),
        O::Includes => search(|text, part| text.contains(part)) == Some(true),
        O::StartsWith => search(|text, part| text.starts_with(part)) == Some(true),
        O::EndsWith => search(|text, part| text.ends_with(part)) == Some(true),
        O::Empty => value == "" || holds(value, O::ArrayEmpty, operand),
        O::ArrayEmpty => value.is_null() || value.as_array().is_some_and(Vec::is_empty),
        O::Exists => !value.is_null(),
        O::IsTruly => value == true,
        O::Match => value.as_array().is_some_and(|held| {
            held.iter().all(|item| items(operand).iter().any(|wanted| same(item, wanted)))
                && items(operand).iter().all(|wanted| equals(value, wanted))
        }),
        O::DateOn => against(operand).is_some_and(Ordering::is_eq),
        O::DateBefore => against(operand).is_some_and(Ordering::is_lt),
        O::DateAfter => against(operand).is_some_and(Ordering::is_gt),
        O::DateBetween => {
            against(&operand[0]).is_some_and(Ordering::is_ge) && against(&operand[1]).is_some_and(Ordering::is_le)
        }
        _ => op
            .negates()
            .is_some_and(|(positive, matches_null)| (matches_null || !value.is_null()) && opposite(positive)),
    }
}

/// An array matches if any of its items does.
fn equals(value: &Value, wanted: &Value) -> bool {
    match value {
        _ if wanted.is_null() => value.is_null(),
        Value::Array(held) => held.iter().any(|item| same(item, wanted)),
        _ => compare(value, wanted) == Some(Ordering::Equal),
    }
}

fn same(item: &Value, wanted: &Value) -> bool {
    if item.is_string() { item == wanted } else { compare(item, wanted) == Some(Ordering::Equal) }
}

fn compare(value: &Value, operand: &Value) -> Option<Ordering> {
    if let Some(digits) = big_integer(value) {
        let other = operand.as_str().and_then(|text| text.parse().ok()).or(operand.as_i64().map(i128::from));
        return Some(digits.cmp(&other?));
    }
    match (value, operand) {
        (Value::Number(left), Value::Number(right)) => left.as_f64()?.partial_cmp(&right.as_f64()?),
        (Value::Bool(left), Value::Bool(right)) => Some(left.cmp(right)),
        // For a key that isn't in the schema, the operand is still the URL's text.
        (Value::Number(_), Value::String(text)) => compare(value, &typed(&FieldKind::Number, text)?),
        (Value::Bool(_), Value::String(text)) => compare(value, &typed(&FieldKind::Boolean, text)?),
        (Value::String(left), Value::String(right)) => {
            // The filter parser writes every instant as `2024-01-31T09:30:00.000Z`.
            let times = (right.len() == 24 && right.ends_with('Z')).then(|| instant(value).zip(instant(operand)));
            Some(times.flatten().map_or_else(|| left.cmp(right), |(left, right)| left.cmp(&right)))
        }
        _ => None,
    }
}

/// The runtime sends a `BigInt` that a number can't hold as `{ "$bigint": "digits" }`.
fn big_integer(value: &Value) -> Option<i128> {
    value.get("$bigint")?.as_str()?.parse().ok()
}

fn instant(value: &Value) -> Option<Instant> {
    time::instant(value.as_str()?)
}

/// What a record sorts by. Values of different types sort in this order.
#[derive(PartialEq, PartialOrd)]
enum SortValue<'a> {
    Boolean(bool),
    /// With the exact digits of a big integer, which break the ties that rounding makes.
    Number(f64, i128),
    Time(Instant),
    Text(&'a str),
}

impl<'a> SortValue<'a> {
    fn of(value: &'a Value, timed: bool) -> Option<Self> {
        match value {
            Value::Bool(flag) => Some(Self::Boolean(*flag)),
            Value::Number(number) => Some(Self::Number(number.as_f64()?, 0)),
            Value::String(_) if timed => instant(value).map(Self::Time),
            Value::String(text) => Some(Self::Text(text)),
            _ => big_integer(value).and_then(|digits| Some(Self::Number(digits.to_string().parse().ok()?, digits))),
        }
    }
}
