//! Where `move` puts a record.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use ts_rs::TS;

use super::Key;
use crate::model::Resource;
use crate::problem::{Kind, Problem};

#[derive(Debug, Serialize, Deserialize, TS)]
#[serde(tag = "to", rename_all = "camelCase", deny_unknown_fields)]
#[ts(export_to = "route.ts")]
pub enum Move {
    /// To the position of the record whose `field` holds `key`, or just after that record.
    Record {
        field: String,
        #[ts(type = "unknown")]
        key: Value,
        after: bool,
    },
    /// To the start or the end of an order: the record's own, or the one that the field and value in `scope` name.
    End {
        first: bool,
        #[ts(type = "Record<string, unknown>")]
        scope: Map<String, Value>,
    },
}

impl Move {
    pub const PARAMS: [&str; 6] = ["sourceId", "targetId", "targetScope", "method", "sticky", "sortField"];

    /// `field` is the field by which this route names a record.
    pub(super) fn read(resource: &Resource, field: &str, params: &Value) -> Result<Self, Problem> {
        let position = resource.position.as_ref().expect("only a resource with a position has a move");
        if !params["sortField"].is_null() && params["sortField"] != position.field {
            return Err(invalid(format!("\"sortField\" of {} can only be \"{}\".", resource.name, position.field)));
        }
        let method = &params["method"];
        if !method.is_null() && method != "insertAfter" && method != "prepend" {
            return Err(invalid("\"method\" must be insertAfter or prepend."));
        }
        let sticky =
            params["sticky"] == true || params["sticky"].as_str().is_some_and(|text| !matches!(text, "" | "false"));
        let first = sticky || method == "prepend";

        match (&params["targetId"], &params["targetScope"]) {
            (Value::Null, Value::Null) if first => Ok(Self::End { first, scope: Map::new() }),
            (Value::Null, Value::Null) => Err(invalid("A move needs \"targetId\", \"targetScope\" or \"sticky\".")),
            (Value::Null, scope) => {
                Ok(Self::End { first, scope: read_scope(resource, position.scope.as_deref(), scope)? })
            }
            (target, Value::Null) if !first => {
                let text = Key::text_of(target).ok_or_else(|| invalid("\"targetId\" must be one id."))?;
                let key = Key::in_field(resource, field, text).value;
                Ok(Self::Record { field: field.to_owned(), key, after: method == "insertAfter" })
            }
            _ => Err(invalid(
                "\"targetId\" says where the record goes. Leave out \"targetScope\", \"sticky\" and prepend.",
            )),
        }
    }
}

fn read_scope(resource: &Resource, field: Option<&str>, given: &Value) -> Result<Map<String, Value>, Problem> {
    let field =
        field.ok_or_else(|| invalid(format!("{} has one order, so it takes no \"targetScope\".", resource.name)))?;
    let value = given.as_object().filter(|members| members.len() == 1).and_then(|members| members.get(field));
    let value = match value.ok_or_else(|| invalid(format!("\"targetScope\" must have the one key \"{field}\".")))? {
        Value::String(text) => Key::in_field(resource, field, text.clone()).value,
        other => other.clone(),
    };
    Ok(Map::from_iter([(field.to_owned(), value)]))
}

fn invalid(detail: impl Into<String>) -> Problem {
    Kind::InvalidQuery.because(detail)
}
