use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::{Error, Result};

pub fn to_json<T: Serialize>(value: &T) -> String {
    // Room for most responses, which would otherwise be moved several times as they grow.
    let mut text = Vec::with_capacity(1024);
    serde_json::to_writer(&mut text, value).expect("a response is plain data");
    String::from_utf8(text).expect("JSON is UTF-8")
}

/// Parses JSON that the host wrote, so a failure is never the client's fault.
pub fn from_json<T: DeserializeOwned>(text: &str) -> Result<T> {
    serde_json::from_str(text).map_err(|error| Error::Mistake(error.to_string()))
}
