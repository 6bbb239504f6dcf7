//! Checks one operator and its operand against a field.

use serde_json::Value;

use super::operand::{expectation, items, scalar};
use super::{Operator, Where, time};
use crate::model::FieldKind;
use crate::problem::{Kind, Problem};
use crate::spelling::nearest;

const OPERATORS: [(&str, Operator); 37] = [
    ("$eq", Operator::Eq),
    ("$ne", Operator::Ne),
    ("$in", Operator::In),
    ("$notIn", Operator::NotIn),
    ("$gt", Operator::Gt),
    ("$gte", Operator::Gte),
    ("$lt", Operator::Lt),
    ("$lte", Operator::Lte),
    ("$between", Operator::Between),
    ("$notBetween", Operator::NotBetween),
    ("$includes", Operator::Includes),
    ("$notIncludes", Operator::NotIncludes),
    ("$startsWith", Operator::StartsWith),
    ("$notStartsWith", Operator::NotStartsWith),
    ("$endsWith", Operator::EndsWith),
    ("$notEndsWith", Operator::NotEndsWith),
    ("$endWith", Operator::EndsWith),
    ("$notEndWith", Operator::NotEndsWith),
    ("$empty", Operator::Empty),
    ("$notEmpty", Operator::NotEmpty),
    ("$exists", Operator::Exists),
    ("$notExists", Operator::NotExists),
    ("$isTruly", Operator::IsTruly),
    ("$isFalsy", Operator::IsFalsy),
    ("$match", Operator::Match),
    ("$notMatch", Operator::NotMatch),
    ("$anyOf", Operator::AnyOf),
    ("$noneOf", Operator::NoneOf),
    ("$arrayEmpty", Operator::ArrayEmpty),
    ("$arrayNotEmpty", Operator::ArrayNotEmpty),
    ("$dateOn", Operator::DateOn),
    ("$dateNotOn", Operator::DateNotOn),
    ("$dateBefore", Operator::DateBefore),
    ("$dateNotBefore", Operator::DateNotBefore),
    ("$dateAfter", Operator::DateAfter),
    ("$dateNotAfter", Operator::DateNotAfter),
    ("$dateBetween", Operator::DateBetween),
];

/// Pairs of opposite operators whose operand is a boolean. With `false`, each means the other.
const OPPOSITES: [(Operator, Operator); 4] = [
    (Operator::Empty, Operator::NotEmpty),
    (Operator::Exists, Operator::NotExists),
    (Operator::IsTruly, Operator::IsFalsy),
    (Operator::ArrayEmpty, Operator::ArrayNotEmpty),
];

/// The text of a search becomes an SQL pattern, and the databases limit the length of a pattern.
const MAX_SEARCH_CHARACTERS: usize = 1000;

/// The operators that a field of the kind takes, each under its main name.
pub fn operators(kind: Option<&FieldKind>) -> impl Iterator<Item = (&'static str, Operator)> {
    let is_main = |name, op| OPERATORS.iter().find(|(_, other)| *other == op).is_some_and(|(main, _)| *main == name);
    OPERATORS.into_iter().filter(move |(name, op)| is_main(*name, *op) && kind.is_none_or(|kind| applies_to(*op, kind)))
}

/// The field that a condition is about.
pub struct FilterField<'a> {
    pub field: &'a str,
    /// As the caller wrote it, with the relationships that lead to the field.
    pub path: &'a str,
    /// None where the schema doesn't say.
    pub kind: Option<&'a FieldKind>,
}

impl FilterField<'_> {
    pub fn condition(&self, name: &str, operand: &Value) -> Result<Where, Problem> {
        use Operator::{Between, DateBetween, Eq, In, Ne, NotBetween, NotIn};

        let op = self.operator(name)?;
        if !self.kind.is_none_or(|kind| applies_to(op, kind)) {
            return Err(self.error(&format!("can't use {name}, which is for another type of field.")));
        }
        if let Some(op) = self.resolve_flag(op, name, operand)? {
            return Ok(self.node(op, true.into()));
        }
        Ok(match (op, operand) {
            (Eq | Ne, Value::Null) => self.node(op, Value::Null),
            (In | NotIn, Value::Null) => self.node(op, Value::Array(Vec::new())),
            (Eq, Value::Array(_)) => self.node(In, self.keys(operand)?),
            (Ne, Value::Array(_)) => {
                Where::all(vec![self.node(NotIn, self.keys(operand)?), self.node(Ne, Value::Null)])
            }
            (Eq | Ne, _) => self.node(op, self.value(operand)?),
            (In | NotIn, _) => self.node(op, self.keys(operand)?),
            (Between | NotBetween, _) => self.node(op, self.pair(name, operand, Self::bound)?),
            (DateBetween, _) => self.node(op, self.pair(name, operand, Self::period)?),
            _ => match family(op) {
                Family::Search => self.search(op, operand)?,
                Family::Items => {
                    self.node(op, items(operand).iter().map(|item| self.value(item)).collect::<Result<_, _>>()?)
                }
                Family::Period => self.node(op, self.period(operand)?),
                _ => self.node(op, self.bound(operand)?),
            },
        })
    }

    pub fn error(&self, rest: &str) -> Problem {
        Kind::InvalidQuery.because(format!("The filter on \"{}\" {rest}", self.path))
    }

    fn operator(&self, name: &str) -> Result<Operator, Problem> {
        OPERATORS.iter().find(|(known, _)| *known == name).map(|(_, op)| *op).ok_or_else(|| {
            let hint =
                nearest(name, OPERATORS.map(|(known, _)| known)).map(|near| format!(" Did you mean \"{near}\"?"));
            self.error(&format!("has the unknown operator \"{name}\".{}", hint.unwrap_or_default()))
        })
    }

    /// For an operator that takes a boolean, the operator that it means with that operand. `None` for any other.
    fn resolve_flag(&self, op: Operator, name: &str, flag: &Value) -> Result<Option<Operator>, Problem> {
        let Some(&(one, other)) = OPPOSITES.iter().find(|(one, other)| op == *one || op == *other) else {
            return Ok(None);
        };
        let flag = if flag == "" { Some(Value::Bool(true)) } else { scalar(&FieldKind::Boolean, flag) };
        let flag = flag.ok_or_else(|| self.error(&format!("needs true or false for {name}.")))?;
        Ok(Some(if (flag == true) == (op == one) { one } else { other }))
    }

    fn node(&self, op: Operator, value: Value) -> Where {
        Where::Condition { field: self.field.to_owned(), op, value }
    }

    fn value(&self, operand: &Value) -> Result<Value, Problem> {
        let kind = self.kind.unwrap_or(&FieldKind::Json);
        scalar(kind, operand).ok_or_else(|| self.wrong_operand(expectation(kind), operand))
    }

    fn keys(&self, operand: &Value) -> Result<Value, Problem> {
        items(operand).iter().map(|item| if item.is_null() { Ok(Value::Null) } else { self.value(item) }).collect()
    }

    fn bound(&self, operand: &Value) -> Result<Value, Problem> {
        if operand.as_str().is_some_and(|text| text.contains('\0')) {
            return Err(self.error("can't hold a NUL character."));
        }
        self.value(operand)
    }

    fn pair(
        &self,
        name: &str,
        operand: &Value,
        read: fn(&Self, &Value) -> Result<Value, Problem>,
    ) -> Result<Value, Problem> {
        match items(operand) {
            ends @ [_, _] => ends.iter().map(|end| read(self, end)).collect(),
            _ => Err(self.error(&format!("needs a list of two values for {name}."))),
        }
    }

    fn period(&self, operand: &Value) -> Result<Value, Problem> {
        let text = scalar(&FieldKind::Text, operand);
        let Some(text) = text.as_ref().and_then(Value::as_str).filter(|text| time::period(text).is_some()) else {
            return Err(self.wrong_operand("a period such as 2024, 2024Q1, 2024-01, 2024W05 or 2024-01-31", operand));
        };
        let (local, _) = time::split_offset(text);
        // A field that holds a day has no time zone, so the offset is dropped.
        let zone = if self.kind == Some(&FieldKind::Day) && local.len() <= 10 { "" } else { &text[local.len()..] };
        Ok(format!("{local}{}", zone.replace(' ', "+")).into())
    }

    fn search(&self, op: Operator, operand: &Value) -> Result<Where, Problem> {
        let negative = op.negates().is_some();
        if operand.is_null() {
            return Ok(self.node(if negative { Operator::Ne } else { Operator::Eq }, Value::Null));
        }
        let read = |item| {
            let text = FilterField { kind: Some(&FieldKind::Text), ..*self }.bound(item)?;
            if text.as_str().is_some_and(|text| text.chars().count() > MAX_SEARCH_CHARACTERS) {
                return Err(self.error(&format!("can search for at most {MAX_SEARCH_CHARACTERS} characters.")));
            }
            Ok(self.node(op, text))
        };
        let parts = items(operand).iter().map(read).collect::<Result<_, _>>()?;
        Ok(if negative { Where::all(parts) } else { Where::any(parts) })
    }

    fn wrong_operand(&self, expected: &str, operand: &Value) -> Problem {
        let given: String = operand.to_string().chars().take(60).collect();
        self.error(&format!("needs {expected}, not {given}."))
    }
}

enum Family {
    General,
    Order,
    Search,
    Truth,
    Items,
    Length,
    Period,
}

fn family(op: Operator) -> Family {
    use Operator as O;
    match op {
        O::Eq | O::Ne | O::In | O::NotIn | O::Empty | O::NotEmpty | O::Exists | O::NotExists => Family::General,
        O::Gt | O::Gte | O::Lt | O::Lte | O::Between | O::NotBetween => Family::Order,
        O::Includes | O::NotIncludes | O::StartsWith | O::NotStartsWith | O::EndsWith | O::NotEndsWith => {
            Family::Search
        }
        O::IsTruly | O::IsFalsy => Family::Truth,
        O::Match | O::NotMatch | O::AnyOf | O::NoneOf => Family::Items,
        O::ArrayEmpty | O::ArrayNotEmpty => Family::Length,
        O::DateOn
        | O::DateNotOn
        | O::DateBefore
        | O::DateNotBefore
        | O::DateAfter
        | O::DateNotAfter
        | O::DateBetween => Family::Period,
    }
}

fn applies_to(op: Operator, kind: &FieldKind) -> bool {
    match family(op) {
        Family::General => true,
        Family::Order => kind.is_scalar(),
        Family::Search => *kind == FieldKind::Text,
        Family::Truth => *kind == FieldKind::Boolean,
        Family::Items | Family::Length => matches!(kind, FieldKind::List(_)),
        Family::Period => matches!(kind, FieldKind::Day | FieldKind::DateTime | FieldKind::Date),
    }
}
