//! The catalogue of errors, and their RFC 7807 bodies.

use serde::{Deserialize, Serialize};
use ts_rs::TS;

pub const MAX_VIOLATIONS: usize = 100;
const TYPE_BASE: &str = "https://hydro.dev/errors/";

macro_rules! catalogue {
    ($($kind:ident $status:literal $code:literal $title:literal,)*) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub enum Kind { $($kind),* }

        impl Kind {
            pub const ALL: &[Kind] = &[$(Kind::$kind),*];

            pub fn status(self) -> u16 { match self { $(Kind::$kind => $status),* } }
            pub fn code(self) -> &'static str { match self { $(Kind::$kind => $code),* } }
            pub fn title(self) -> &'static str { match self { $(Kind::$kind => $title),* } }
        }
    };
}

// An error that the app throws with only a status gets the type and title of the first kind with that status.
catalogue! {
    BadRequest 400 "bad-request" "Bad Request",
    InvalidQuery 400 "invalid-query" "Invalid Query",
    InvalidBody 400 "invalid-body" "Invalid Body",
    LimitExceeded 400 "limit-exceeded" "Limit Exceeded",
    Unauthorized 401 "unauthorized" "Unauthorized",
    Forbidden 403 "forbidden" "Forbidden",
    CrossOrigin 403 "cross-origin" "Cross-Origin Write Refused",
    NotFound 404 "not-found" "Not Found",
    MethodNotAllowed 405 "method-not-allowed" "Method Not Allowed",
    Conflict 409 "conflict" "Conflict",
    PreconditionFailed 412 "precondition-failed" "Precondition Failed",
    PayloadTooLarge 413 "payload-too-large" "Payload Too Large",
    UnsupportedMediaType 415 "unsupported-media-type" "Unsupported Media Type",
    Validation 422 "validation" "Validation Failed",
    Internal 500 "internal" "Internal Server Error",
    Unavailable 503 "unavailable" "Service Unavailable",
}

impl Kind {
    pub fn uri(self) -> String {
        format!("{TYPE_BASE}{}", self.code())
    }

    pub fn because(self, detail: impl Into<String>) -> Problem {
        Problem {
            uri: Some(self.uri()),
            title: Some(self.title().to_owned()),
            status: self.status(),
            detail: Some(detail.into()),
            violations: None,
        }
    }
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
#[ts(export_to = "problem.ts")]
pub struct Violation {
    /// A JSON pointer to the field, such as `/books/1/title`.
    pub property_path: String,
    pub message: String,
    #[serde(default = "custom_code")]
    pub code: String,
}

fn custom_code() -> String {
    "custom".to_owned()
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, TS)]
#[serde(deny_unknown_fields)]
#[ts(export_to = "problem.ts", optional_fields)]
pub struct Problem {
    #[serde(rename = "type", skip_serializing_if = "Option::is_none")]
    #[ts(rename = "type")]
    pub uri: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub title: Option<String>,
    pub status: u16,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub detail: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub violations: Option<Vec<Violation>>,
}

impl Problem {
    pub fn invalid(violations: Vec<Violation>) -> Self {
        Self { violations: Some(violations), ..Kind::Validation.because("One or more fields failed validation") }
    }

    /// The body of the answer. A missing type or title is filled in from the status.
    pub fn render(mut self, instance: &str) -> String {
        #[derive(Serialize)]
        struct Body<'a> {
            #[serde(flatten)]
            problem: Problem,
            instance: &'a str,
        }

        let kind = Kind::ALL.iter().find(|kind| kind.status() == self.status);
        self.uri.get_or_insert_with(|| kind.map_or_else(|| "about:blank".to_owned(), |kind| kind.uri()));
        self.title.get_or_insert_with(|| kind.map_or("Error", |kind| kind.title()).to_owned());
        if let Some(violations) = &mut self.violations {
            violations.truncate(MAX_VIOLATIONS);
        }
        serde_json::to_string(&Body { problem: self, instance }).expect("a problem is plain data")
    }
}

/// Appends one escaped step to a JSON pointer.
pub fn pointer(parent: &str, step: &str) -> String {
    format!("{parent}/{}", step.replace('~', "~0").replace('/', "~1"))
}
