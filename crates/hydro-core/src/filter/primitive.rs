//! Reduces a condition to a few primitive tests, for an adapter that writes its SQL with another library. What each
//! operator means is decided here, so the adapter only has to spell the tests.

use serde::{Deserialize, Serialize};
use serde_json::Value;
use ts_rs::TS;

use super::time::{CALENDAR, DAY, Instant, day_text, instant, instant_text, period};
use super::{Operator, case, items, scalar, typed};
use crate::model::FieldKind;

/// A condition on a column that holds values of this kind.
#[derive(Deserialize, TS)]
#[serde(deny_unknown_fields)]
#[ts(export_to = "filter.ts")]
pub struct ColumnCondition {
    pub kind: FieldKind,
    pub op: Operator,
    #[ts(type = "unknown")]
    pub value: Value,
}

/// A test of one column. Null passes only `isNull`, and `not` of a test that it fails.
#[derive(Debug, PartialEq, Serialize, TS)]
#[serde(tag = "test", rename_all = "camelCase", rename_all_fields = "camelCase")]
#[ts(export_to = "filter.ts")]
pub enum ColumnTest {
    All {
        of: Vec<ColumnTest>,
    },
    Any {
        of: Vec<ColumnTest>,
    },
    Not {
        of: Box<ColumnTest>,
    },
    IsNull,
    /// A day or a time is ISO text in UTC. It is only ever compared by `>=` and `<`.
    Compare {
        #[ts(type = "'<' | '<=' | '>' | '>='")]
        operator: &'static str,
        #[ts(type = "string | number | boolean")]
        value: Value,
    },
    /// There is at least one value.
    OneOf {
        #[ts(type = "Array<string | number | boolean>")]
        values: Vec<Value>,
    },
    /// The text holds these letters in a row. Each is given as all of its cases.
    Search {
        letters: Vec<Vec<char>>,
        at_start: bool,
        at_end: bool,
    },
    /// The JSON is `[]` or `""`.
    IsBlankJson,
    /// The JSON is one of the values, or an array that holds one.
    HoldsAny {
        #[ts(type = "unknown[]")]
        values: Vec<Value>,
    },
    /// The JSON is an array that holds nothing but these values.
    HoldsOnly {
        #[ts(type = "unknown[]")]
        values: Vec<Value>,
    },
}

use ColumnTest as Test;

const NEVER: Test = Test::Any { of: Vec::new() };

impl ColumnCondition {
    pub fn test(&self) -> Test {
        Column(&self.kind).test(self.op, &self.value)
    }
}

fn not(test: Test) -> Test {
    Test::Not { of: Box::new(test) }
}

fn both(first: Test, second: Test) -> Test {
    Test::All { of: vec![first, second] }
}

struct Column<'a>(&'a FieldKind);

impl Column<'_> {
    fn test(&self, op: Operator, operand: &Value) -> Test {
        use Operator as O;

        let period = |operand: &Value| operand.as_str().and_then(period).filter(|_| self.0.is_time());
        let during = |first, last| Some(both(self.since(period(first)?.start), self.before(period(last)?.end)));
        let test = match op {
            O::Eq | O::In | O::AnyOf => Some(self.one_of(items(operand))),
            O::Gt => self.compare(">", operand),
            O::Gte => self.compare(">=", operand),
            O::Lt => self.compare("<", operand),
            O::Lte => self.compare("<=", operand),
            O::Between => Some(both(self.test(O::Gte, &operand[0]), self.test(O::Lte, &operand[1]))),
            O::Includes | O::StartsWith | O::EndsWith => {
                operand.as_str().filter(|text| !text.contains('\0')).map(|text| Test::Search {
                    letters: text.chars().map(case::variants).collect(),
                    at_start: op == O::StartsWith,
                    at_end: op == O::EndsWith,
                })
            }
            O::Exists => Some(not(Test::IsNull)),
            O::NotExists => Some(Test::IsNull),
            O::Empty | O::ArrayEmpty => Some(Test::Any { of: vec![Test::IsNull, self.blank()] }),
            O::IsTruly => Some(self.one_of(&[true.into()])),
            O::Match => (!self.0.is_scalar()).then(|| self.holds_exactly(items(operand))),
            O::DateOn => during(operand, operand),
            O::DateBetween => during(&operand[0], &operand[1]),
            O::DateBefore => period(operand).map(|period| self.before(period.start)),
            O::DateAfter => period(operand).map(|period| self.since(period.end)),
            _ => op.negates().map(|(positive, matches_null)| {
                let negated = not(self.test(positive, operand));
                if matches_null { negated } else { both(negated, not(Test::IsNull)) }
            }),
        };
        test.unwrap_or(NEVER)
    }

    /// The operand as the column's kind. None if no record can hold it.
    fn typed(&self, operand: &Value) -> Option<Value> {
        scalar(self.0, operand).filter(|value| !value.as_str().is_some_and(|text| text.contains('\0')))
    }

    fn compare(&self, operator: &'static str, operand: &Value) -> Option<Test> {
        if !self.0.is_time() {
            return Some(Test::Compare { operator, value: self.typed(operand).filter(|_| self.0.is_scalar())? });
        }
        // A column may be finer than the millisecond.
        let at = instant(operand.as_str()?)? + Instant::from(matches!(operator, ">" | "<="));
        Some(if operator.starts_with('>') { self.since(at) } else { self.before(at) })
    }

    fn one_of(&self, operands: &[Value]) -> Test {
        let mut of = Vec::new();
        if self.0.is_time() {
            let at = |operand| Some(both(self.compare(">=", operand)?, self.compare("<=", operand)?));
            of.extend(operands.iter().filter_map(at));
        } else if self.0.is_scalar() {
            let values: Vec<_> = operands.iter().filter_map(|operand| self.typed(operand)).collect();
            of.extend((!values.is_empty()).then_some(Test::OneOf { values }));
        } else {
            let values = self.json_values(operands);
            of.extend((!values.is_empty()).then_some(Test::HoldsAny { values }));
        }
        of.extend(operands.iter().any(Value::is_null).then_some(Test::IsNull));
        Test::Any { of }
    }

    fn blank(&self) -> Test {
        match self.0 {
            FieldKind::Text => Test::OneOf { values: vec!["".into()] },
            kind if kind.is_scalar() => NEVER,
            _ => Test::IsBlankJson,
        }
    }

    /// The JSON values that the operands stand for. Where the schema doesn't give a type, `"5"` is also 5.
    fn json_values(&self, operands: &[Value]) -> Vec<Value> {
        let item = if let FieldKind::List(item) = self.0 { item } else { self.0 };
        let readings = |operand: &Value| {
            let text = operand.as_str().filter(|_| *item == FieldKind::Json);
            let others = [FieldKind::Number, FieldKind::Boolean].map(|kind| typed(&kind, text?));
            self.typed(operand).into_iter().chain(others.into_iter().flatten())
        };
        operands.iter().flat_map(readings).collect()
    }

    fn holds_exactly(&self, operands: &[Value]) -> Test {
        let holds_each = operands.chunks(1).map(|operand| self.one_of(operand));
        Test::All { of: holds_each.chain([Test::HoldsOnly { values: self.json_values(operands) }]).collect() }
    }

    fn since(&self, at: Instant) -> Test {
        self.bound(at).map_or(NEVER, |value| Test::Compare { operator: ">=", value })
    }

    fn before(&self, at: Instant) -> Test {
        self.bound(at).map_or_else(|| not(Test::IsNull), |value| Test::Compare { operator: "<", value })
    }

    /// The first value of the column from that instant on. None if that is past the end of the calendar.
    fn bound(&self, at: Instant) -> Option<Value> {
        let is_day = *self.0 == FieldKind::Day;
        let at = Ord::max(if is_day { (at + DAY - 1).div_euclid(DAY) * DAY } else { at }, *CALENDAR.start());
        CALENDAR.contains(&at).then(|| if is_day { day_text(at) } else { instant_text(at) }.into())
    }
}
