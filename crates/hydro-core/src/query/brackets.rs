//! Turns keys such as `filter[$or][0][year]` into nested values.

use serde_json::{Map, Value};

/// Splits `a[b][]` into `a`, `b` and an empty step. A key with stray brackets is one step.
pub fn steps(key: &str) -> Vec<&str> {
    let bracketed = key.split_once('[').and_then(|(head, rest)| Some((head, rest.strip_suffix(']')?)));
    match bracketed {
        Some((head, inner)) if !head.is_empty() => [head].into_iter().chain(inner.split("][")).collect(),
        _ => vec![key],
    }
}

/// `[]` or `[0]`.
pub fn is_position(step: &str) -> bool {
    step.bytes().all(|byte| byte.is_ascii_digit())
}

/// Adds the value of a repeated key, turning the earlier value into a list.
pub fn repeat(slot: &mut Value, value: Value) {
    match slot {
        Value::Array(items) => items.push(value),
        earlier => *earlier = Value::Array(vec![earlier.take(), value]),
    }
}

/// Fails if the key is used both for a value and for what is nested in it.
pub fn insert(tree: &mut Map<String, Value>, steps: &[&str], value: Value) -> Result<(), ()> {
    let Some((step, deeper)) = steps.split_first() else { return Err(()) };
    // Positions are kept as keys until the end, so that `k[999999999]` allocates nothing.
    let key = if step.is_empty() { tree.len().to_string() } else { (*step).to_owned() };
    if !deeper.is_empty() {
        let nested = tree.entry(key).or_insert_with(|| Map::new().into());
        return insert(nested.as_object_mut().ok_or(())?, deeper, value);
    }
    match tree.get_mut(&key) {
        Some(Value::Object(_)) => return Err(()),
        Some(earlier) => repeat(earlier, value),
        None => drop(tree.insert(key, value)),
    }
    Ok(())
}

/// Turns each nested object whose keys are all positions into a list.
pub fn finish(tree: Map<String, Value>) -> Map<String, Value> {
    let finish_value = |value| match value {
        Value::Object(nested) if nested.keys().all(|key| is_position(key)) => {
            let mut items: Vec<_> = finish(nested).into_iter().collect();
            items.sort_by(|(left, _), (right, _)| (left.len(), left).cmp(&(right.len(), right)));
            items.into_iter().map(|(_, item)| item).collect()
        }
        Value::Object(nested) => finish(nested).into(),
        other => other,
    };
    tree.into_iter().map(|(key, value)| (key, finish_value(value))).collect()
}
