//! The app's JSON Schemas, which the engine validates whole.
//!
//! A schema belongs to no one app, and the runtime also validates values of its own with it, such as an operation's
//! output. So each distinct schema is compiled once in the process, and is then known by its number.

use std::sync::{Arc, LazyLock, Mutex, PoisonError};

use hydro_json_schema::{Fault, JsonSchema, Outcome};
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use serde_json::value::to_raw_value;
use ts_rs::TS;

use super::{Checked, Options, Pending, Work};
use crate::json::{Document, Node};
use crate::problem::{Problem, Violation, pointer};

static COMPILED: LazyLock<Mutex<IndexMap<String, Arc<JsonSchema>>>> = LazyLock::new(Mutex::default);

/// A compiled schema. It crosses the boundary as its number.
#[derive(Debug, Deserialize)]
#[serde(try_from = "usize")]
pub struct Compiled(Arc<JsonSchema>);

impl TryFrom<usize> for Compiled {
    type Error = &'static str;

    fn try_from(id: usize) -> Result<Self, Self::Error> {
        let compiled = COMPILED.lock().unwrap_or_else(PoisonError::into_inner);
        compiled.get_index(id).map(|(_, schema)| Self(Arc::clone(schema))).ok_or("no JSON Schema has this number")
    }
}

#[derive(Debug, Serialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(export_to = "validate.ts")]
pub struct CompiledJsonSchema {
    id: usize,
    /// The JSON Schema of what a client sends.
    #[ts(type = "Record<string, unknown>")]
    input: Value,
    /// The JSON Schema of what validation gives.
    #[ts(type = "Record<string, unknown>")]
    output: Value,
    /// It has rules that span fields, so an update must also be checked with the stored record.
    has_rules: bool,
}

/// What to validate of a value that the runtime has.
#[derive(Debug, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(export_to = "validate.ts")]
pub enum JsonSchemaCheck {
    Whole,
    /// These fields of a record.
    Fields(Vec<String>),
    /// The rules that span fields. The value is `[update, stored]`, and these keys are the server's.
    Merged(Vec<String>),
}

/// Compiles a schema from its text, or says what is wrong with it.
pub fn compile(text: &str) -> Result<CompiledJsonSchema, String> {
    let mut compiled = COMPILED.lock().unwrap_or_else(PoisonError::into_inner);
    if !compiled.contains_key(text) {
        let written = serde_json::from_str(text).map_err(|error| format!("the JSON Schema can't be read: {error}"))?;
        compiled.insert(text.to_owned(), Arc::new(JsonSchema::compile(written)?));
    }
    let (id, _, schema) = compiled.get_full(text).expect("it was just added");
    let (input, output) = schema.input_and_output();
    Ok(CompiledJsonSchema { id, input, output, has_rules: schema.has_rules })
}

impl Compiled {
    /// Validates a value of the runtime's, given as JSON. Empty text stands for `undefined`.
    pub fn check_text(&self, check: &JsonSchemaCheck, text: &str) -> Result<Checked, Problem> {
        if text.is_empty() {
            return Ok(self.check(None, &Options::default()));
        }
        let mut value = Document::parse(text, usize::MAX)?.root().to_value();
        let record = |value: Value| if let Value::Object(record) = value { Some(record) } else { None };
        Ok(checked(match check {
            JsonSchemaCheck::Whole => self.0.whole(value, &[]),
            JsonSchemaCheck::Fields(keys) => self.0.fields(record(value).unwrap_or_default(), &borrowed(keys)),
            JsonSchemaCheck::Merged(omit) => {
                self.0.merged(record(value[0].take()).unwrap_or_default(), record(value[1].take()), &borrowed(omit))
            }
        }))
    }

    pub(super) fn check(&self, node: Option<Node>, options: &Options) -> Checked {
        let Some(node) = node else { return refused(String::new(), "required", "This is required") };
        if let Some(path) = infinite_number(node, options.omit) {
            return refused(path, "type", "The number is too large");
        }
        if options.partial {
            Checked { may_clear_fields: self.0.has_options, ..checked(self.0.partial(node.to_value(), options.omit)) }
        } else {
            checked(self.0.whole(node.to_value(), options.omit))
        }
    }
}

fn borrowed(keys: &[String]) -> Vec<&str> {
    keys.iter().map(String::as_str).collect()
}

/// The pointer of a number such as `1e999`, which would otherwise be read as null.
fn infinite_number(node: Node, omit: &[&str]) -> Option<String> {
    if let Some(elements) = node.elements() {
        return elements.enumerate().find_map(|(index, it)| Some(format!("/{index}{}", infinite_number(it, &[])?)));
    }
    let mut entries = node.entries().filter(|(key, _)| !omit.contains(&key.as_ref()));
    let inner = entries.find_map(|(key, value)| infinite_number(value, &[]).map(|path| pointer("", &key) + &path));
    inner.or_else(|| node.as_f64().filter(|number| number.is_infinite()).map(|_| String::new()))
}

fn refused(path: String, keyword: &str, message: &str) -> Checked {
    let fault = Fault { path, message: message.to_owned(), keyword: keyword.to_owned() };
    checked(Outcome { value: Value::Null, faults: vec![fault] })
}

fn checked(Outcome { value, faults }: Outcome) -> Checked {
    let violation = |Fault { path, message, keyword }| Violation { property_path: path, message, code: keyword };
    let failures = faults.len();
    Checked {
        value: faults.is_empty().then(|| to_raw_value(&value).expect("a JSON value is plain data")),
        pending: (failures > 0).then(|| Pending::new(0, Work::Refused(faults.into_iter().map(violation).collect()))),
        failures,
        ..Checked::default()
    }
}
