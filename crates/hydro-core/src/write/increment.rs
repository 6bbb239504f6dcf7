//! `{ "views": { "$inc": 1 } }` in an update. The runtime adds the amount once it has locked the record.

use serde_json::Value;

use crate::filter;
use crate::json::Node;
use crate::model::{FieldKind, Resource};

/// Whether a field takes `$inc`.
pub fn takes_increments(resource: &Resource, name: &str) -> bool {
    resource.fields.get(name).is_some_and(|field| field.kind.is_numeric())
        && name != resource.id_field
        && !resource.foreign_keys.contains_key(name)
}

/// The amount in a field's value, as text for a big integer. `None` if the value has no `$inc`, and an error that says what it needs if it has one
/// in another form.
pub fn amount(kind: &FieldKind, value: Node) -> Option<Result<Value, &'static str>> {
    let amount = value.get("$inc")?;
    if value.keys().count() > 1 {
        return Some(Err("Expected $inc to be the only key"));
    }
    Some(match kind {
        FieldKind::BigInt => filter::scalar(kind, &amount.to_value())
            .and_then(|whole| filter::scalar(&FieldKind::Text, &whole))
            .ok_or("Expected a whole number for $inc"),
        _ => amount.as_f64().filter(|number| number.is_finite()).map(Value::from).ok_or("Expected a number for $inc"),
    })
}
