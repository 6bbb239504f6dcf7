use serde_json::Value;

use crate::validate::Validator;

#[derive(Debug)]
pub struct Schema {
    /// JSON Schema (2020-12) of what a client sends, if the library can give it.
    pub input: Option<Value>,
    /// JSON Schema of what validation gives.
    pub output: Option<Value>,
    pub validator: Validator,
}
