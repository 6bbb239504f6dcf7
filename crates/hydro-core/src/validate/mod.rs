//! Validates a JSON value and writes its output, as the schema's own library would.
//!
//! A value that the rules accept is final. Any other value stays in the output as it was sent, and is listed as
//! pending. The runtime gives pending values to the schema's library, which decides the cases that no rule covers
//! exactly and writes the message for each failure. Messages and locales are therefore always the library's.
//!
//! A JSON Schema has no library in JavaScript, so [`json_schema`] decides every case and writes the messages.

pub mod json_schema;
mod pattern;
mod rule;
mod scalar;
mod walk;

use serde::{Deserialize, Serialize};
use serde_json::Value;
use serde_json::value::RawValue;
use ts_rs::TS;

use crate::json::Node;
use crate::problem::Violation;
pub(crate) use rule::Rule;
use walk::Walk;

const LARGE_BYTES: usize = 32 * 1024;

#[derive(Debug)]
pub struct Validator {
    /// The root rule comes first. Rules refer to each other by index, so they may be recursive.
    rules: Vec<Rule>,
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Options<'a> {
    /// A PATCH: top-level keys that weren't sent are neither required nor defaulted.
    pub partial: bool,
    /// Top-level keys to ignore altogether: they are not required, checked, defaulted, output or refused.
    pub omit: &'a [&'a str],
    /// If any part of the value is left to the library, leave all of it. That takes one entry, and not one per part.
    pub all_or_nothing: bool,
}

/// The result of the engine's part of validation.
#[derive(Debug, Clone, Default, Serialize, TS)]
#[ts(export_to = "validate.ts", optional_fields)]
pub struct Checked {
    /// The output, in which each pending value is still as it was sent. Unset for an absent body.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[ts(optional, type = "unknown")]
    value: Option<Box<RawValue>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pending: Option<Box<Pending>>,
    /// Set when validation stopped after too many failures, so that parts of `value` are unchecked.
    #[serde(skip_serializing_if = "Option::is_none")]
    truncated: Option<bool>,
    /// Set when the body is so large that the library must not collect every error in the pending values.
    #[serde(skip_serializing_if = "Option::is_none")]
    large: Option<bool>,
    /// How many values are certain to be refused.
    #[serde(skip)]
    pub(crate) failures: usize,
    /// How many values are left to the library one by one.
    #[serde(skip)]
    pub(crate) pending_values: usize,
    /// An update may change the option of a union, which clears the fields of the old one.
    #[serde(skip)]
    may_clear_fields: bool,
}

impl Checked {
    /// The output may have other keys than were sent, as when the library validates the whole value.
    pub(crate) fn may_reshape(&self) -> bool {
        self.may_clear_fields || self.pending.as_ref().is_some_and(|pending| matches!(pending.work, Work::Whole))
    }
}

/// A value that the schema's library still has to check.
#[derive(Debug, Clone, Serialize, TS)]
#[ts(export_to = "validate.ts", optional_fields)]
struct Pending {
    rule: usize,
    /// The value's key or index in its parent.
    #[serde(skip_serializing_if = "Option::is_none")]
    at: Option<Step>,
    work: Work,
}

#[derive(Debug, Clone, Serialize, TS)]
#[serde(untagged)]
#[ts(export_to = "validate.ts")]
enum Step {
    Index(usize),
    Key(String),
}

#[derive(Debug, Clone, Serialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(export_to = "validate.ts")]
enum Work {
    /// Run the rule's schema on the value.
    Whole,
    /// The key wasn't sent, and a null holds its place. The rule is that of the object.
    Absent,
    /// A strict object has these unknown keys. The rule is that of the object.
    Unknown(Vec<String>),
    /// Finish these members, then run the refinements of the array or object itself.
    Members(Vec<Pending>),
    /// The value doesn't fit its JSON Schema. Report these.
    Refused(Vec<Violation>),
}

impl Validator {
    pub fn compile(rules: &Value) -> Result<Self, String> {
        let rules = Vec::<Rule>::deserialize(rules).map_err(|error| format!("unreadable validation rules: {error}"))?;
        if rules.is_empty() || rules.iter().flat_map(Rule::references).any(|index| index >= rules.len()) {
            return Err("the validation rules refer to one that is missing".to_owned());
        }
        Ok(Self { rules })
    }

    /// Validates a value. `node` is `None` if the request has no body.
    pub fn check(&self, node: Option<Node>, options: &Options) -> Checked {
        if let Rule::JsonSchema(schema) = &self.rules[0] {
            return schema.check(node, options);
        }
        let Some(node) = node else {
            return Checked { pending: Some(Pending::new(0, Work::Whole)), ..Checked::default() };
        };
        let mut walk = Walk::new(&self.rules, node.text().len());
        let mut pending = walk.value(0, node, options);
        if options.all_or_nothing && walk.pending > 0 && walk.failures == 0 {
            (walk.pending, pending) = (0, walk.leave_whole(0, 0, node, options));
        }
        let truncated = walk.gave_up().then_some(true);
        let large = (pending.is_some() && node.text().len() > LARGE_BYTES).then_some(true);
        // SAFETY: the walk writes one value, made of scanned tokens, escaped strings and defaults that were parsed at
        // compile time. Debug builds, which the property tests run on, parse it again.
        #[allow(unsafe_code, reason = "parsing the output again would add a third to the cost of a large body")]
        let value = unsafe { RawValue::from_string_unchecked(walk.out) };
        let (failures, pending_values) = (walk.failures, walk.pending);
        Checked { value: Some(value), pending, truncated, large, failures, pending_values, may_clear_fields: false }
    }
}

impl Pending {
    #[allow(clippy::unnecessary_box_returns, reason = "the walk returns an optional one for every value")]
    fn new(rule: usize, work: Work) -> Box<Self> {
        Box::new(Self { rule, at: None, work })
    }
}
