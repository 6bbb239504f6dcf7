//! Keyset pagination. A cursor holds the sort values of the last record sent, so it still works after that record is
//! deleted.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use serde_json::{Value, json};

use super::invalid;
use crate::filter::{self, Direction, Operator, Origin, SortKey, Where};
use crate::model::{FieldKind, Model, Resource};
use crate::problem::Problem;

/// Starts a value that is the column's own text, where the column is finer than the field: a time with microseconds,
/// or a decimal with more digits than a number has.
const EXACT: char = '=';

/// An order in which no two records tie: the store sorts by the id last.
pub struct Order<'a> {
    model: &'a Model,
    resource: &'a Resource,
    pub keys: Vec<SortKey>,
}

impl<'a> Order<'a> {
    pub fn new(model: &'a Model, resource: &'a Resource, mut keys: Vec<SortKey>) -> Self {
        match keys.iter().position(|key| key.field == resource.id_field) {
            Some(id) => keys.truncate(id + 1),
            None => keys.push(SortKey { field: resource.id_field.clone(), direction: Direction::Asc, within: None }),
        }
        Self { model, resource, keys }
    }

    /// The cursor after a record. `values` has the record's value for each of `keys`.
    pub fn cursor(&self, values: &[Value]) -> String {
        let values: Vec<_> = self.keys.iter().zip(values).map(|(key, value)| self.as_sorted(key, value)).collect();
        let mut bytes = serde_json::to_vec(&values).expect("JSON values are JSON");
        bytes.extend(self.checksum(&bytes));
        URL_SAFE_NO_PAD.encode(bytes)
    }

    /// Another program may have stored any value inside JSON. One of the wrong type sorts as null.
    fn as_sorted<'v>(&self, key: &SortKey, value: &'v Value) -> &'v Value {
        let (_, resource, field) = self.model.follow(self.resource, &key.field);
        let fits = match resource.nested.get(field).map(|field| &field.kind) {
            None => true,
            Some(FieldKind::Integer | FieldKind::Number) => value.is_number(),
            Some(FieldKind::Boolean) => value.is_boolean(),
            Some(kind) => (value.is_string() || *kind == FieldKind::BigInt) && filter::scalar(kind, value).is_some(),
        };
        if fits { value } else { &Value::Null }
    }

    /// The conditions that select the records after the cursor, to be read in turn. Each is one range of an index, so
    /// the database can seek to it however many records tie.
    pub fn ranges(&self, cursor: &str) -> Result<Vec<Where>, Problem> {
        if let Some(key) = self.keys.iter().find(|key| self.is_hidden(key)) {
            return Err(invalid(format!(
                "A cursor would tell what \"{}\" holds. Give a \"sort\", or page by number.",
                key.field
            )));
        }
        if cursor.is_empty() {
            return Ok(vec![Where::all(Vec::new())]);
        }
        let ranges = self.values(cursor).and_then(|values| self.ranges_after(&values).ok());
        ranges.ok_or_else(|| {
            invalid("\"cursor\" is damaged, or was made for another order. Start again with an empty one.")
        })
    }

    /// Detects a damaged cursor, or one from another sort. It needn't be a signature: a forged cursor is only a filter
    /// on fields that the caller may sort by.
    fn checksum(&self, payload: &[u8]) -> [u8; 4] {
        let order: Vec<_> = self.keys.iter().map(|key| (&key.field, key.direction)).collect();
        crc32fast::hash(&[json!([self.resource.name, order]).to_string().as_bytes(), payload].concat()).to_be_bytes()
    }

    fn values(&self, cursor: &str) -> Option<Vec<Value>> {
        let bytes = URL_SAFE_NO_PAD.decode(cursor).ok()?;
        let (payload, checksum) = bytes.split_last_chunk::<4>()?;
        let values: Vec<Value> =
            (*checksum == self.checksum(payload)).then(|| serde_json::from_slice(payload).ok())??;
        (values.len() == self.keys.len() && values.iter().all(|value| !value.is_array() && !value.is_object()))
            .then_some(values)
    }

    fn ranges_after(&self, values: &[Value]) -> Result<Vec<Where>, Problem> {
        let (mut tied, mut ranges) = (Vec::new(), Vec::new());
        for (key, value) in self.keys.iter().zip(values) {
            let mut add = |range: Where| ranges.push(Where::all([tied.clone(), vec![range]].concat()));
            // Nulls sort last, so no value of this key comes after a null.
            if value.is_null() {
                tied.push(self.is_null_condition(key)?);
                continue;
            }
            let (_, resource, field) = self.model.follow(self.resource, &key.field);
            // A table that hydro didn't make may hold nulls that the schema doesn't allow.
            if key.field != self.resource.id_field {
                add(self.is_null_condition(key)?);
            }
            let ascending = key.direction == Direction::Asc;
            if resource.kind_of(field) != Some(&FieldKind::Boolean) {
                add(self.compare(key, if ascending { "$gt" } else { "$lt" }, value)?);
            } else if *value != ascending {
                add(self.compare(key, "$eq", &ascending.into())?);
            }
            // Texts that differ only in case or accents tie in the order, and a range compares them as the order does.
            tied.push(if resource.is_insensitive(field) {
                self.compare(key, "$between", &json!([value, value]))?
            } else {
                self.compare(key, "$eq", value)?
            });
        }
        ranges.reverse();
        Ok(ranges)
    }

    /// Only the app's code can sort by a hidden field. Fields with a read rule are checked by the runtime, for each
    /// caller.
    fn is_hidden(&self, key: &SortKey) -> bool {
        let (_, resource, field) = self.model.follow(self.resource, &key.field);
        resource.hides(field)
    }

    fn compare(&self, key: &SortKey, operator: &str, value: &Value) -> Result<Where, Problem> {
        let (hops, resource, field) = self.model.follow(self.resource, &key.field);
        let exact = value.as_str().and_then(|text| text.strip_prefix(EXACT));
        let condition = match exact.filter(|_| resource.kind_of(field) != Some(&FieldKind::Text)) {
            Some(text) => {
                let op = match operator {
                    "$gt" => Operator::Gt,
                    "$lt" => Operator::Lt,
                    _ => Operator::Eq,
                };
                Where::Condition { field: field.to_owned(), op, value: json!({ "exact": text }) }
            }
            None => filter::parse(self.model, resource, &json!({ field: { operator: value } }), Origin::Server)?,
        };
        Ok(hops.iter().enumerate().rev().fold(condition, |condition, (hop, relationship)| {
            let visible = key.within.as_ref().and_then(|within| within.get(hop)).cloned();
            Where::Relation {
                relation: relationship.name.clone(),
                some: Box::new(Where::all(visible.into_iter().chain([condition]).collect())),
            }
        }))
    }

    fn is_null_condition(&self, key: &SortKey) -> Result<Where, Problem> {
        if self.model.follow(self.resource, &key.field).0.is_empty() {
            return Ok(Where::Condition { field: key.field.clone(), op: Operator::Eq, value: Value::Null });
        }
        Ok(self.compare(key, "$ne", &Value::Null)?.negated())
    }
}
