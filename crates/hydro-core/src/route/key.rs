//! Ids, as URLs and references write them.

use percent_encoding::percent_decode_str;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use ts_rs::TS;

use crate::filter;
use crate::model::{Model, Resource};
use crate::problem::{Kind, Problem};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, TS)]
#[serde(deny_unknown_fields)]
#[ts(export_to = "route.ts")]
pub struct Key {
    pub text: String,
    /// The id, converted to the type of its field. Text that can't be converted stays text, and matches no record.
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

    /// The id that a parameter holds, if it holds one.
    pub(super) fn text_of(value: &Value) -> Option<String> {
        match value {
            Value::String(text) if !text.is_empty() => Some(text.clone()),
            Value::Number(number) => Some(number.to_string()),
            _ => None,
        }
    }

    /// Reads `a5`, `/authors/a5` or `/api/authors/a5`. Only a path is percent-encoded.
    pub fn referred_to(model: &Model, target: &Resource, reference: &str) -> Option<Self> {
        if !reference.starts_with('/') {
            return (!reference.is_empty()).then(|| Self::of(target, reference.to_owned()));
        }
        let (collection, id) = reference.rsplit_once('/')?;
        let above = collection.strip_suffix(&target.path)?.strip_suffix('/')?;
        // Whatever stands before the prefix is where the app is mounted.
        let (prefix, public_path) = (&model.settings.prefix, &model.settings.public_path);
        let ours = above.is_empty() || above == public_path || (!prefix.is_empty() && above.ends_with(prefix));
        decode(id).filter(|id| ours && !id.is_empty()).map(|id| Self::of(target, id))
    }
}

/// The records whose `field` holds one of the values.
#[derive(Debug, Serialize, Deserialize, TS)]
#[serde(deny_unknown_fields)]
#[ts(export_to = "route.ts")]
pub struct Keys {
    pub field: String,
    #[ts(type = "unknown[]")]
    pub values: Vec<Value>,
}

impl Keys {
    /// Reads `filterByTk`: one key, or a list of them.
    pub(super) fn read(model: &Model, resource: &Resource, field: &str, given: &Value) -> Result<Self, Problem> {
        let (given, limit) =
            (given.as_array().map_or(std::slice::from_ref(given), Vec::as_slice), model.settings.limits.list_values);
        if given.len() > limit {
            return Err(Kind::LimitExceeded
                .because(format!("\"filterByTk\" has more than {limit} values (limits.listValues).")));
        }
        let values = given
            .iter()
            .map(|key| Some(Key::in_field(resource, field, Key::text_of(key)?).value))
            .collect::<Option<_>>();
        let values =
            values.ok_or_else(|| Kind::InvalidQuery.because("\"filterByTk\" takes an id or a list of ids."))?;
        Ok(Self { field: field.to_owned(), values })
    }
}

pub fn decode_id(part: &str) -> Result<String, Problem> {
    decode(part).ok_or_else(|| {
        Kind::BadRequest
            .because(format!("The id \"{part}\" is not valid percent-encoded UTF-8. Write a literal % as %25."))
    })
}

/// Decodes one segment of a path. A stray `%` is refused, because accepting it would give one id two URLs.
pub fn decode(segment: &str) -> Option<String> {
    let is_escape =
        |after: &str| after.as_bytes().get(..2).is_some_and(|digits| digits.iter().all(u8::is_ascii_hexdigit));
    if !segment.split('%').skip(1).all(is_escape) {
        return None;
    }
    percent_decode_str(segment).decode_utf8().ok().map(Into::into)
}
