//! Validates records against an app's JSON Schema, with the `jsonschema` crate.
//!
//! That crate only judges a whole value. This one adds what a write needs at the record's top level: defaults, partial
//! updates, keys that the server sets, and dropping keys that are no fields. It also bounds the work.

mod describe;
mod faults;
mod layers;
mod lookahead;
mod metered;
mod normalize;
mod pattern;
mod references;
mod subschemas;
mod variants;

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

pub use faults::Fault;
use layers::{Applies, Layers, Record};
use serde_json::Value;
use variants::{Validator, Variant};

const MAX_VARIANTS: usize = 64;
/// Nested `uniqueItems` read a value once for each level above it, however small the schema is.
const SPARE_READINGS: usize = 128;

#[derive(Debug)]
pub struct JsonSchema {
    root: Value,
    /// The root with its layers inlined.
    top: Value,
    /// How often one validation may read each part of a value.
    readings: usize,
    /// The schema has rules that span fields, so an update must also be checked with the stored record.
    pub has_rules: bool,
    /// The schema is a union whose options have fields of their own.
    pub has_options: bool,
    variants: Mutex<HashMap<Variant, Arc<Validator>>>,
}

/// `value` means nothing unless `faults` is empty.
#[derive(Debug)]
pub struct Outcome {
    pub value: Value,
    pub faults: Vec<Fault>,
}

impl JsonSchema {
    /// Fails with a message for the app's developer.
    pub fn compile(written: Value) -> Result<Self, String> {
        let mut root = normalize::normalize(written)?;
        variants::check_shape(&root)?;
        let top = layers::inline(&root)?;
        let mut readings = SPARE_READINGS;
        subschemas::walk(&mut root, "", &mut |_, _| {
            readings += 2;
            Ok(())
        })?;
        let whole = Variant::Whole(Vec::new());
        let validator = Arc::new(variants::compile(&root, &top, &whole)?);
        let layers = Layers::of(&top, &Record::new());
        let (has_rules, has_options) = (layers.has_rules(), layers.option_fields().is_some());
        let variants = Mutex::new(HashMap::from([(whole, validator)]));
        let schema = Self { root, top, readings, has_rules, has_options, variants };
        schema.check_defaults()?;
        Ok(schema)
    }

    /// The JSON Schemas of what a client sends and of what validation gives. Their references are JSON pointers.
    pub fn input_and_output(&self) -> (Value, Value) {
        describe::input_and_output(&self.root, &self.top, &self.layers(&Record::new()))
    }

    /// Validates a whole value. The keys in `omit` are not required, checked, defaulted or output.
    pub fn whole(&self, mut value: Value, omit: &[&str]) -> Outcome {
        let mut excused = Vec::new();
        if let Value::Object(record) = &mut value {
            record.retain(|key, _| !omit.contains(&key.as_str()));
            let layers = self.layers(record);
            drop_other_keys(record, &layers);
            fill_defaults(record, &layers, |key| !omit.contains(&key));
            excused = demanded(&layers, |key| omit.contains(&key));
        }
        self.judge(value, Variant::Whole(excused))
    }

    /// Validates the fields that an update sends, each by itself.
    pub fn partial(&self, mut value: Value, omit: &[&str]) -> Outcome {
        if let Value::Object(record) = &mut value {
            record.retain(|key, _| !omit.contains(&key.as_str()));
            let layers = self.layers(record);
            drop_other_keys(record, &layers);
        }
        self.judge(value, Variant::Fields)
    }

    /// Checks the rules that span fields, on the stored record with an update laid over it. The outcome's value is the
    /// update to write. If the record changes to another option of a union, that has null for the fields it loses.
    pub fn merged(&self, mut update: Record, stored: Option<Record>, omit: &[&str]) -> Outcome {
        let is_sent = |key: &str| update.contains_key(key) || omit.contains(&key);
        // Rules would take a field that is merely unknown for a missing one.
        if stored.is_none()
            && !self.has_options
            && !self.layers(&update).required(Applies::Always).into_iter().all(is_sent)
        {
            return Outcome { value: update.into(), faults: Vec::new() };
        }
        let mut record = stored.unwrap_or_default();
        let keys_before = self.layers(&record).keys();
        let held: Vec<_> =
            keys_before.into_iter().filter(|key| record.get(*key).is_some_and(|it| !it.is_null())).collect();
        let sent: Vec<_> = update.keys().cloned().collect();
        record.extend(update.clone());
        let layers = self.layers(&record);
        let keys = layers.keys();
        let lost: Vec<_> = held.into_iter().filter(|key| !keys.contains(key) && !omit.contains(key)).collect();

        // A stored record has keys that the schema doesn't know, and null for a field that it lacks.
        let (described, takes_others) = (layers.properties(Applies::Perhaps), layers.takes_other_keys());
        record.retain(|key, value| {
            let is_clients = sent.contains(key) && !omit.contains(&key.as_str());
            if keys.contains(key.as_str()) {
                is_clients || !value.is_null() || (described.contains_key(key.as_str()) && self.admits_null(key))
            } else {
                !lost.contains(&key.as_str()) && if is_clients { layers.judges_other_keys() } else { takes_others }
            }
        });
        update.retain(|key, _| record.contains_key(key) || omit.contains(&key.as_str()));
        if !lost.is_empty() {
            let defaults = layers.defaults().filter(|(key, _)| !record.contains_key(*key) && !omit.contains(key));
            update.extend(defaults.map(|(key, default)| (key.to_owned(), default.clone())));
            fill_defaults(&mut record, &layers, |key| !omit.contains(&key));
            update.extend(lost.into_iter().map(|key| (key.to_owned(), Value::Null)));
        }
        // An update answers for a required field only if it clears that field.
        let always = layers.required(Applies::Always);
        let is_absent = |key: &str| !record.contains_key(key) && !update.contains_key(key);
        let excused = demanded(&layers, |key| is_absent(key) && (omit.contains(&key) || always.contains(key)));
        Outcome { value: update.into(), faults: self.judge(record.into(), Variant::Rules(excused)).faults }
    }

    /// Validates these fields of a record as a create would. Its other fields only choose the option of a union.
    pub fn fields(&self, mut record: Record, keys: &[&str]) -> Outcome {
        let layers = self.layers(&record);
        let known = layers.keys();
        record.retain(|key, _| keys.contains(&key.as_str()) && known.contains(key.as_str()));
        fill_defaults(&mut record, &layers, |key| keys.contains(&key));
        let required = layers.required(Applies::Chosen).into_iter();
        let missing = required.filter(|key| keys.contains(key) && !record.contains_key(*key));
        let missing: Vec<_> = missing.map(|key| Fault::missing("", key)).collect();
        let mut outcome = self.judge(record.into(), Variant::Fields);
        outcome.faults.extend(missing);
        outcome
    }

    fn layers(&self, record: &Record) -> Layers<'_> {
        Layers::of(&self.top, record)
    }

    fn admits_null(&self, key: &str) -> bool {
        self.judge_field(key, Value::Null).is_empty()
    }

    fn check_defaults(&self) -> Result<(), String> {
        for (key, schemas) in self.layers(&Record::new()).properties(Applies::Perhaps) {
            let defaults = schemas.into_iter().filter_map(|schema| schema.get("default"));
            if let Some(Fault { path, message, .. }) = defaults.flat_map(|it| self.judge_field(key, it.clone())).next()
            {
                return Err(format!("the default of \"{key}\" doesn't fit its JSON Schema. At {path}: {message}"));
            }
        }
        Ok(())
    }

    fn judge_field(&self, key: &str, value: Value) -> Vec<Fault> {
        self.judge(Record::from_iter([(key.to_owned(), value)]).into(), Variant::Fields).faults
    }

    fn judge(&self, value: Value, variant: Variant) -> Outcome {
        Outcome { faults: faults::find(&self.validator(variant), &value, self.readings), value }
    }

    fn validator(&self, variant: Variant) -> Arc<Validator> {
        let mut variants = self.variants.lock().unwrap_or_else(PoisonError::into_inner);
        if variants.len() > MAX_VARIANTS {
            variants.clear();
        }
        let compile = |variant: &Variant| {
            Arc::new(
                variants::compile(&self.root, &self.top, variant).expect("a variant is part of a schema that compiled"),
            )
        };
        Arc::clone(variants.entry(variant).or_insert_with_key(compile))
    }
}

fn drop_other_keys(record: &mut Record, layers: &Layers) {
    if !layers.judges_other_keys() {
        let keys = layers.keys();
        record.retain(|key, _| keys.contains(key.as_str()));
    }
}

fn fill_defaults(record: &mut Record, layers: &Layers, is_wanted: impl Fn(&str) -> bool) {
    for (key, default) in layers.defaults().filter(|(key, _)| is_wanted(key)) {
        record.entry(key).or_insert_with(|| default.clone());
    }
}

fn demanded(layers: &Layers, is_wanted: impl Fn(&str) -> bool) -> Vec<String> {
    layers.demanded().into_iter().filter(|key| is_wanted(key)).map(str::to_owned).collect()
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::JsonSchema;

    #[test]
    fn a_value_that_spends_the_budget_is_refused() {
        let passes = [json!({ "items": { "minimum": 0 } }), json!({ "items": { "maximum": 9 } })];
        let mut schema = JsonSchema::compile(json!({ "allOf": passes })).unwrap();
        assert_eq!(schema.whole(vec![1; 1000].into(), &[]).faults, []);
        schema.readings = 1;
        assert_eq!(schema.whole(vec![1; 1000].into(), &[]).faults[0].keyword, "too_complex");
    }
}
