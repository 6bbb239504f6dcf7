//! One condition on one column. SQL's unknown counts as false, so every negation is `IS NOT TRUE`.

use hydro_core::filter::time::{CALENDAR, DAY, Instant, day_text, instant, instant_text, period};
use hydro_core::filter::{Operator, items, scalar, typed};
use hydro_core::model::FieldKind;
use sea_query::{BinOper, Expr, ExprTrait, Func};
use serde_json::{Value, json};

use crate::column::Column;
use crate::dialect::bind;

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

pub fn never() -> Expr {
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

/// The column that a condition is about, in the table that goes by `alias`.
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
        if let Some(condition) = operand.as_str().and_then(|text| self.folded(op, text)) {
            return condition;
        }
        let condition = match op {
            O::Eq if operand.is_null() => Some(self.bare().is_null()),
            O::Ne if operand.is_null() => Some(self.bare().is_not_null()),
            O::Eq if self.column.kind().is_scalar() => self.compare(BinOper::Equal, operand),
            O::Eq | O::In | O::AnyOf => Some(self.is_one_of(items(operand))),
            O::Gt => self.compare(BinOper::GreaterThan, operand),
            O::Gte => self.compare(BinOper::GreaterThanOrEqual, operand),
            O::Lt => self.compare(BinOper::SmallerThan, operand),
            O::Lte => self.compare(BinOper::SmallerThanOrEqual, operand),
            O::Between => Some(self.condition(O::Gte, &operand[0]).and(self.condition(O::Lte, &operand[1]))),
            O::Includes | O::StartsWith | O::EndsWith => operand.as_str().map(|text| dialect.search(self, op, text)),
            O::Exists => Some(self.bare().is_not_null()),
            O::NotExists => Some(self.bare().is_null()),
            O::Empty | O::ArrayEmpty => Some(any([self.bare().is_null()].into_iter().chain(self.is_blank()).collect())),
            O::IsTruly => self.compare(BinOper::Equal, &Value::Bool(true)),
            O::Match => Some(self.has_exactly(items(operand))),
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

    /// On an `insensitive` column, a search or a range goes by the folded text, as its sort does. `None` for any other
    /// condition. The database folds both sides, so that they can't be folded differently.
    fn folded(&self, op: Operator, text: &str) -> Option<Expr> {
        let dialect = self.column.dialect;
        if !self.column.is_insensitive || text.contains('\0') {
            return None;
        }
        let (held, wanted) = (Expr::cust(self.column.sort_key(self.alias)), dialect.folded_value(text));
        let position = |wanted| Expr::from(Func::cust(dialect.position_function()).args([held.clone(), wanted]));
        Some(match op {
            Operator::Gt => held.gt(wanted),
            Operator::Gte => held.gte(wanted),
            Operator::Lt => held.lt(wanted),
            Operator::Lte => held.lte(wanted),
            Operator::Includes => position(wanted).gt(Expr::cust("0")),
            Operator::StartsWith => position(wanted).eq(Expr::cust("1")),
            Operator::EndsWith => dialect
                .template("substr({}, length({}) - length({}) + 1)", [held.clone(), held, wanted.clone()])
                .eq(wanted),
            _ => return None,
        })
    }

    pub fn bare(&self) -> Expr {
        Expr::cust(self.column.collated(self.alias))
    }

    pub fn comparable(&self) -> Expr {
        Expr::cust(self.column.comparable(self.alias))
    }

    /// The operand as the field's kind. None if no record can hold it.
    fn typed(&self, operand: &Value) -> Option<Value> {
        scalar(self.column.kind(), operand).filter(|value| !value.as_str().is_some_and(|text| text.contains('\0')))
    }

    fn compare(&self, operator: BinOper, operand: &Value) -> Option<Expr> {
        // Only a cursor has such an operand.
        if let Some(text) = operand["exact"].as_str() {
            return self.column.dialect.compare_exactly(self, operator, text);
        }
        let value = self.typed(operand)?;
        if self.column.kind().is_time() {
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
        self.column.dialect.compare(self, operator, &value)
    }

    fn is_one_of(&self, operands: &[Value]) -> Expr {
        let values = || operands.iter().filter_map(|operand| self.typed(operand));
        let is_one_of = if !self.column.kind().is_scalar() {
            self.column.dialect.json_has_any(self, self.json_values(operands))
        } else if self.column.kind().is_time() {
            any(values().filter_map(|value| self.compare(BinOper::Equal, &value)).collect())
        } else {
            self.column.dialect.is_one_of(self, values().collect())
        };
        if operands.iter().any(Value::is_null) { is_one_of.or(self.bare().is_null()) } else { is_one_of }
    }

    fn is_blank(&self) -> Option<Expr> {
        let blanks = [json!("[]"), json!("\"\"")].map(|text| bind(&text));
        match self.column.kind() {
            FieldKind::Text => Some(self.column.dialect.as_text(self).eq("")),
            kind if kind.is_scalar() => None,
            _ => Some(self.column.dialect.json_normalized(self).is_in(blanks)),
        }
    }

    /// The JSON values that the operands stand for. Where the schema doesn't give a type, `"5"` is also 5.
    fn json_values(&self, operands: &[Value]) -> Vec<Value> {
        let kind = self.column.kind();
        let untyped = *kind == FieldKind::Json || *kind == FieldKind::List(Box::new(FieldKind::Json));
        let readings = |operand: &Value| {
            let text = operand.as_str().filter(|_| untyped);
            let others = [FieldKind::Number, FieldKind::Boolean].map(|kind| typed(&kind, text?));
            self.typed(operand).into_iter().chain(others.into_iter().flatten())
        };
        // In JSON a `BigInt` is always text.
        let holds_big_integers = *kind == FieldKind::List(Box::new(FieldKind::BigInt));
        let as_stored =
            |value: Value| if holds_big_integers && value.is_number() { value.to_string().into() } else { value };
        operands.iter().flat_map(readings).map(as_stored).collect()
    }

    fn has_exactly(&self, operands: &[Value]) -> Expr {
        let dialect = self.column.dialect;
        let has_each = operands.chunks(1).map(|operand| dialect.json_has_any(self, self.json_values(operand)));
        all([dialect.json_has_only(self, self.json_values(operands))].into_iter().chain(has_each).collect())
    }

    /// Every condition on a day or a time is made of `since` and `before`.
    fn since(&self, at: Instant) -> Expr {
        self.bound(at).map_or_else(never, |bound| self.comparable().gte(bound))
    }

    fn before(&self, at: Instant) -> Expr {
        self.bound(at).map_or_else(|| self.bare().is_not_null(), |bound| self.comparable().lt(bound))
    }

    /// The first value of the column from that instant on. None if that is past the end of the calendar.
    fn bound(&self, at: Instant) -> Option<Expr> {
        let is_day = *self.column.kind() == FieldKind::Day;
        let at = Ord::max(if is_day { (at + DAY - 1).div_euclid(DAY) * DAY } else { at }, *CALENDAR.start());
        let bound = || if is_day { Expr::val(day_text(at)) } else { self.column.dialect.instant(instant_text(at)) };
        CALENDAR.contains(&at).then(bound)
    }
}
