//! One condition on one column. SQL's unknown counts as false, so every negation is `IS NOT TRUE`.

mod json;
mod search;
mod time;

use hydro_core::filter::time::{instant, period};
use hydro_core::filter::{Operator, items, scalar};
use hydro_core::model::FieldKind;
use sea_query::{BinOper, Expr, ExprTrait};
use serde_json::{Value, json};

use crate::Dialect;
use crate::column::Column;
use crate::dialect::bind;
use crate::storage::Storage;

pub fn not(condition: Expr) -> Expr {
    // sea-query puts a custom expression in brackets, but not a keyword.
    condition.is_not(Expr::custom_keyword("TRUE"))
}

pub fn all(parts: Vec<Expr>) -> Expr {
    join(parts, BinOper::And).unwrap_or_else(|| Expr::cust("TRUE"))
}

pub fn any(parts: Vec<Expr>) -> Expr {
    join(parts, BinOper::Or).unwrap_or_else(never)
}

fn never() -> Expr {
    Expr::cust("FALSE")
}

/// A balanced tree, because SQLite refuses an expression that is 1,000 deep.
fn join(mut parts: Vec<Expr>, operator: BinOper) -> Option<Expr> {
    if parts.len() < 2 {
        return parts.pop();
    }
    let right = parts.split_off(parts.len() / 2);
    Some(join(parts, operator)?.binary(operator, join(right, operator)?))
}

pub struct Subject<'a> {
    pub column: &'a Column,
    pub alias: &'a str,
}

impl Subject<'_> {
    pub fn condition(&self, op: Operator, operand: &Value) -> Expr {
        use Operator as O;

        let dialect = self.column.dialect;
        let period = |operand: &Value| operand.as_str().and_then(period);
        let during =
            |first: &Value, last: &Value| Some(self.since(period(first)?.start).and(self.before(period(last)?.end)));
        let condition = match op {
            O::Eq if operand.is_null() => Some(self.bare().is_null()),
            O::Ne if operand.is_null() => Some(self.bare().is_not_null()),
            O::Eq if self.column.kind().is_scalar() => self.compare(BinOper::Equal, operand),
            O::Eq | O::In | O::AnyOf => Some(self.among(items(operand))),
            O::Gt => self.compare(BinOper::GreaterThan, operand),
            O::Gte => self.compare(BinOper::GreaterThanOrEqual, operand),
            O::Lt => self.compare(BinOper::SmallerThan, operand),
            O::Lte => self.compare(BinOper::SmallerThanOrEqual, operand),
            O::Between => Some(self.condition(O::Gte, &operand[0]).and(self.condition(O::Lte, &operand[1]))),
            O::Includes | O::StartsWith | O::EndsWith => operand.as_str().map(|text| self.search(op, text)),
            O::Exists => Some(self.bare().is_not_null()),
            O::NotExists => Some(self.bare().is_null()),
            O::Empty | O::ArrayEmpty => Some(any([self.bare().is_null()].into_iter().chain(self.blank()).collect())),
            O::IsTruly => self.compare(BinOper::Equal, &Value::Bool(true)),
            O::Match => Some(self.has_exactly(dialect, items(operand))),
            O::DateOn => during(operand, operand),
            O::DateBetween => during(&operand[0], &operand[1]),
            O::DateBefore => period(operand).map(|period| self.before(period.start)),
            O::DateAfter => period(operand).map(|period| self.since(period.end)),
            O::DateNotBefore => period(operand).map(|period| self.since(period.start)),
            O::DateNotAfter => period(operand).map(|period| self.before(period.end)),
            _ => op.negates().map(|(positive, matches_null)| {
                let negated = not(self.condition(positive, operand));
                if matches_null { negated } else { negated.and(self.bare().is_not_null()) }
            }),
        };
        condition.unwrap_or_else(never)
    }

    fn bare(&self) -> Expr {
        Expr::cust(self.column.bare(self.alias))
    }

    fn comparable(&self) -> Expr {
        Expr::cust(self.column.comparable(self.alias))
    }

    fn as_text(&self) -> Expr {
        match (self.column.dialect, self.column.storage) {
            (Dialect::Sqlite, _) | (_, Storage::Text) => self.bare(),
            _ => Expr::cust(self.column.output(self.alias)).cast_as("text"),
        }
    }

    fn is_time(&self) -> bool {
        matches!(self.column.kind(), FieldKind::Day | FieldKind::DateTime | FieldKind::Date)
    }

    /// The operand as the field's kind. None if no record can hold it.
    fn typed(&self, operand: &Value) -> Option<Value> {
        scalar(self.column.kind(), operand).filter(|value| !value.as_str().is_some_and(|text| text.contains('\0')))
    }

    /// The type in which PostgreSQL can compare the column with this value, and so use its index.
    fn native_type(&self, value: &Value) -> Option<&str> {
        let own = self.column.found.as_ref().map(|found| found.type_name.as_str());
        match (self.column.storage, value) {
            (Storage::Text, _) | (Storage::Boolean | Storage::Integer, Value::Bool(_)) => own,
            (Storage::Uuid, Value::String(text)) => own.filter(|_| is_uuid(text)),
            (Storage::Integer, Value::String(text)) => text.parse::<i64>().ok().map(|_| "bigint"),
            (Storage::Integer, Value::Number(number)) if number.is_i64() => Some("bigint"),
            (Storage::Real, Value::Number(number)) if own == Some("real") && fits_real(number) => own,
            (Storage::Real, Value::Number(_)) => Some("float8"),
            (_, Value::Number(_)) => Some("numeric"),
            _ => None,
        }
    }

    fn compare(&self, operator: BinOper, operand: &Value) -> Option<Expr> {
        let value = self.typed(operand)?;
        if self.is_time() {
            // As a range, since a column may be finer than the millisecond or hold a time where a day is meant.
            let at = instant(value.as_str()?)?;
            return Some(match operator {
                BinOper::GreaterThan => self.since(at + 1),
                BinOper::GreaterThanOrEqual => self.since(at),
                BinOper::SmallerThan => self.before(at),
                BinOper::SmallerThanOrEqual => self.before(at + 1),
                _ => self.since(at).and(self.before(at + 1)),
            });
        }
        if self.column.dialect == Dialect::Sqlite {
            return Some(self.bare().binary(operator, bind(&value)));
        }
        match self.native_type(&value) {
            Some(name) => Some(self.bare().binary(operator, bind(&value).cast_as(name.to_owned()))),
            None if operator == BinOper::Equal && self.is_strict() => None,
            None => Some(self.as_text().binary(operator, bind(&value))),
        }
    }

    /// A value that lacks the column's own type equals nothing in it, so no rows need reading.
    fn is_strict(&self) -> bool {
        matches!(self.column.storage, Storage::Uuid | Storage::Integer)
    }

    /// One statement of one shape for any number of keys.
    fn among(&self, operands: &[Value]) -> Expr {
        let (dialect, kind) = (self.column.dialect, self.column.kind());
        let values: Vec<Value> = operands.iter().filter_map(|operand| self.typed(operand)).collect();
        let among = match dialect {
            _ if !kind.is_scalar() => self.has_any(dialect, operands),
            _ if self.is_time() => any(values.iter().filter_map(|value| self.compare(BinOper::Equal, value)).collect()),
            // SQLite doesn't read every fraction in JSON exactly.
            Dialect::Sqlite if values.iter().any(Value::is_f64) => self.bare().is_in(values.iter().map(bind)),
            Dialect::Sqlite => {
                dialect.template("{} IN (SELECT value FROM json_each({}))", [self.bare(), bind(&values.into())])
            }
            Dialect::Postgres => self.postgres_among(values),
        };
        if operands.iter().any(Value::is_null) { among.or(self.bare().is_null()) } else { among }
    }

    fn postgres_among(&self, mut values: Vec<Value>) -> Expr {
        if self.is_strict() {
            values.retain(|value| self.native_type(value).is_some());
        }
        let Some(first) = values.first() else { return never() };
        let name = self.native_type(first);
        let name = if values.iter().all(|value| self.native_type(value) == name) { name } else { Some("numeric") };
        let left = if name.is_some() { self.bare() } else { self.as_text() };
        let list = array(&values).cast_as(format!("{}[]", name.unwrap_or("text")));
        Dialect::Postgres.template("{} = ANY({})", [left, list])
    }

    fn blank(&self) -> Option<Expr> {
        let blanks = [json!("[]"), json!("\"\"")].map(|text| bind(&text));
        match (self.column.kind(), self.column.dialect) {
            (FieldKind::Text, _) => Some(self.as_text().eq("")),
            (kind, _) if kind.is_scalar() => None,
            (_, Dialect::Sqlite) => Some(Dialect::Sqlite.template("json({})", [self.bare()]).is_in(blanks)),
            (_, Dialect::Postgres) => Some(self.comparable().is_in(blanks)),
        }
    }
}

/// PostgreSQL's text for an array.
fn array(values: &[Value]) -> Expr {
    let item = |value: &Value| match value {
        Value::String(text) => format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\"")),
        Value::Bool(flag) => u8::from(*flag).to_string(),
        _ => value.to_string(),
    };
    Expr::val(format!("{{{}}}", values.iter().map(item).collect::<Vec<_>>().join(",")))
}

fn is_uuid(text: &str) -> bool {
    let fits =
        |(at, byte): (usize, u8)| if matches!(at, 8 | 13 | 18 | 23) { byte == b'-' } else { byte.is_ascii_hexdigit() };
    text.len() == 36 && text.bytes().enumerate().all(fits)
}

fn fits_real(number: &serde_json::Number) -> bool {
    number.as_f64().is_some_and(|number| (f64::from(f32::MIN_POSITIVE)..f64::from(f32::MAX)).contains(&number.abs()))
}
