//! Runs a validator within a budget, and words its errors. No message quotes the value.

use indexmap::IndexSet;
use jsonschema::ValidationError;
use jsonschema::error::ValidationErrorKind as Kind;
use serde_json::Value;

use crate::lookahead::ORIGINAL;
use crate::metered::{Meter, size};
use crate::subschemas::pointer;
use crate::variants::Validator;

const MAX_FAULTS: usize = 100;
/// Most errors inside a union are never reported, so more are collected than listed.
const MAX_ERRORS: usize = 2000;
/// Keys come from the body, and may be as long as it.
const MAX_PATH_BYTES: usize = 64 * 1024;

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Fault {
    /// A JSON pointer into the value.
    pub path: String,
    pub message: String,
    /// The keyword that refused the value.
    pub keyword: String,
}

impl Fault {
    pub(crate) fn new(path: &str, keyword: &str, message: &str) -> Self {
        Self { path: path.to_owned(), message: message.to_owned(), keyword: keyword.to_owned() }
    }

    pub(crate) fn missing(parent: &str, key: &str) -> Self {
        Self::new(&pointer(parent, key), "required", "This is required")
    }
}

/// Empty if the value is valid. The validator may read each part of the value `readings` times.
pub fn find(validator: &Validator, value: &Value, readings: usize) -> Vec<Fault> {
    let steps = (size(value) + 64).saturating_mul(readings);
    let meter = Meter::new(steps, usize::MAX);
    let is_valid = validator.is_valid(meter.watch(value));
    if meter.is_spent() {
        return vec![Fault::new("", "too_complex", "The value takes too much work to validate")];
    } else if is_valid {
        return Vec::new();
    }
    let meter = Meter::new(steps, MAX_ERRORS);
    let mut report = Report::default();
    validator.iter_errors(meter.watch(value)).for_each(|error| report.add(&error));
    if report.faults.is_empty() {
        report.push(Fault::new("", "schema", "The value doesn't fit the schema"));
    }
    // Zod gives a long pattern beside a format, and the format's fault says the same in plain words.
    let misformatted: Vec<_> =
        report.faults.iter().filter(|fault| fault.keyword == "format").map(|fault| fault.path.clone()).collect();
    report
        .faults
        .into_iter()
        .filter(|fault| fault.keyword != "pattern" || !misformatted.contains(&fault.path))
        .collect()
}

#[derive(Default)]
struct Report {
    faults: IndexSet<Fault>,
    path_bytes: usize,
}

impl Report {
    fn is_full(&self) -> bool {
        self.faults.len() >= MAX_FAULTS || self.path_bytes > MAX_PATH_BYTES
    }

    fn push(&mut self, fault: Fault) {
        self.path_bytes += fault.path.len();
        self.faults.insert(fault);
    }

    fn add(&mut self, error: &ValidationError) {
        if self.is_full() || !is_reliable(error) {
            return;
        }
        let (path, keyword) = (error.instance_path().as_str(), error.kind().keyword());
        let message = match error.kind() {
            Kind::Required { property } => {
                return self.push(Fault::missing(path, property.as_str().unwrap_or_default()));
            }
            Kind::AdditionalProperties { unexpected } | Kind::UnevaluatedProperties { unexpected } => {
                for key in unexpected {
                    if !self.is_full() {
                        self.push(Fault::new(&pointer(path, key), keyword, "This key is not allowed"));
                    }
                }
                return;
            }
            Kind::AnyOf { context } | Kind::OneOfNotValid { context } => return self.add_union(error, context),
            Kind::Not { schema } => match schema[ORIGINAL].as_str() {
                Some(pattern) => {
                    return self.push(Fault::new(path, "pattern", &format!("The value does not match \"{pattern}\"")));
                }
                None => "This value is not allowed",
            },
            Kind::FalseSchema => "This value is not allowed",
            Kind::OneOfMultipleValid { .. } => "The value fits more than one of the options",
            Kind::PropertyNames { .. } => "The object has a key that is not allowed",
            Kind::AdditionalItems { .. } | Kind::UnevaluatedItems { .. } => "The list has items that are not allowed",
            _ => &error.masked_with("The value").to_string(),
        };
        self.push(Fault::new(path, keyword, message));
    }

    /// Reports the errors of the option that was meant, if the value's type and tag leave only one.
    fn add_union(&mut self, error: &ValidationError, options: &[Vec<ValidationError>]) {
        let path = error.instance_path().as_str();
        let mut meant = options.iter().filter(|errors| mismatch(errors, path).is_none());
        if let (Some(errors), None) = (meant.next(), meant.next())
            && errors.iter().any(is_reliable)
        {
            return errors.iter().for_each(|error| self.add(error));
        }
        let places: IndexSet<_> = options.iter().map(|errors| mismatch(errors, path).unwrap_or(path)).collect();
        let place = if places.len() == 1 { places[0] } else { path };
        self.push(Fault::new(place, error.kind().keyword(), "The value fits none of the options"));
    }
}

/// Where an option wants another type or constant for the value at `path`, or another constant for one of its keys.
fn mismatch<'a>(errors: &'a [ValidationError], path: &str) -> Option<&'a str> {
    let is_mismatch = |error: &&ValidationError| {
        let below = error.instance_path().as_str().strip_prefix(path).unwrap_or_default();
        match error.kind() {
            Kind::Type { .. } => below.is_empty(),
            Kind::Constant { .. } => below.matches('/').count() <= 1,
            _ => false,
        }
    };
    errors.iter().filter(|error| is_reliable(error)).find(is_mismatch).map(|error| error.instance_path().as_str())
}

/// Once the budget is spent the value looks empty, which causes false errors. A union has failed before the errors of
/// its options are collected, so one reliable error among those vouches for it.
fn is_reliable(error: &ValidationError) -> bool {
    match error.kind() {
        Kind::AnyOf { context } | Kind::OneOfNotValid { context } if context.iter().flatten().any(is_reliable) => true,
        _ => **error.instance() != false,
    }
}
