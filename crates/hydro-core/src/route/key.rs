//! Ids, as URLs and references write them.

use percent_encoding::percent_decode_str;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use ts_rs::TS;

use crate::filter;
use crate::model::{Model, Resource};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, TS)]
#[ts(export, export_to = "route.ts")]
pub struct Key {
    pub text: String,
    /// Typed by the schema. Text that can't be an id stays text, and matches nothing.
    #[ts(type = "unknown")]
    pub value: Value,
}

impl Key {
    pub fn of(resource: &Resource, text: String) -> Self {
        Self::in_field(resource, &resource.id_field, text)
    }

    pub fn in_field(resource: &Resource, field: &str, text: String) -> Self {
        let typed = resource.kind_of(field).filter(|kind| kind.is_scalar()).and_then(|kind| filter::typed(kind, &text));
        Self { value: typed.unwrap_or_else(|| Value::String(text.clone())), text }
    }

    /// Reads `a5`, `/authors/a5` or `/api/authors/a5`. Only a path is percent-encoded.
    pub fn referred_to(model: &Model, target: &Resource, reference: &str) -> Option<Self> {
        if !reference.starts_with('/') {
            return (!reference.is_empty()).then(|| Self::of(target, reference.to_owned()));
        }
        let (collection, id) = reference.rsplit_once('/')?;
        let above = collection.strip_suffix(&target.path)?.strip_suffix('/')?;
        // Whatever stands before the prefix is where the app is mounted.
        let prefix = &model.settings.prefix;
        let ours = above.is_empty() || (!prefix.is_empty() && above.ends_with(prefix));
        decode(id).filter(|id| ours && !id.is_empty()).map(|id| Self::of(target, id))
    }
}

/// Decodes one segment of a path. A stray `%` is refused: guessing would give two spellings to one id.
pub fn decode(segment: &str) -> Option<String> {
    let is_escape =
        |after: &str| after.as_bytes().get(..2).is_some_and(|digits| digits.iter().all(u8::is_ascii_hexdigit));
    if !segment.split('%').skip(1).all(is_escape) {
        return None;
    }
    percent_decode_str(segment).decode_utf8().ok().map(Into::into)
}
