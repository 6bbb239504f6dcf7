//! The envelope of a call that bad input can fail: `{ "ok": … }` or `{ "problem": … }`.

use hydro_core::problem::Problem;
use serde::Serialize;
use serde::de::DeserializeOwned;

#[derive(Serialize)]
#[serde(rename_all = "lowercase")]
enum Answer<T> {
    Ok(T),
    Problem(Problem),
}

pub fn answer<T: Serialize>(result: Result<T, Problem>) -> String {
    json(&result.map_or_else(Answer::Problem, Answer::Ok))
}

pub fn json<T: Serialize>(value: &T) -> String {
    // Room for most answers, which would otherwise be moved several times as they grow.
    let mut text = Vec::with_capacity(1024);
    serde_json::to_writer(&mut text, value).expect("what crosses the boundary is plain data");
    String::from_utf8(text).expect("JSON is UTF-8")
}

/// Reads an argument that the runtime wrote. A failure is a bug, so it is thrown.
pub fn argument<T: DeserializeOwned>(text: &str) -> napi::Result<T> {
    serde_json::from_str(text).map_err(|error| napi::Error::from_reason(error.to_string()))
}
