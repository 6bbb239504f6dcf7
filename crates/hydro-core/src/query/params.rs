//! A request's parameters, with their aliases resolved, whether a URL or the app's code gave them.

use std::num::IntErrorKind;

use serde::Serialize;
use serde_json::{Map, Value, json};

use super::{Filters, invalid};
use crate::json::MAX_SAFE_INTEGER;
use crate::model::Limits;
use crate::problem::{Kind, Problem};

#[derive(Debug, Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Params {
    #[serde(skip)]
    pub equalities: Filters,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub filter: Option<Value>,
    /// A leading `-` sorts in descending order.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sort: Option<Vec<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub page: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub page_size: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fields: Option<Vec<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub appends: Option<Vec<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub except: Option<Vec<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub whitelist: Option<Vec<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub blacklist: Option<Vec<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub search: Option<String>,
    /// Empty for the first page.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cursor: Option<String>,
    /// The parameters that hydro doesn't know.
    #[serde(flatten)]
    pub other: Map<String, Value>,
}

impl Params {
    /// Reads parameters that code wrote.
    pub fn from_value(written: &Value, limits: &Limits) -> Result<Self, Problem> {
        let mut params = Self::default();
        for (name, value) in written.as_object().into_iter().flatten().filter(|(_, value)| !value.is_null()) {
            params.add(name, value, limits)?;
        }
        Ok(params)
    }

    /// A repeated list or filter is combined with the earlier one. A repeated number or text replaces it.
    pub(super) fn add(&mut self, name: &str, value: &Value, limits: &Limits) -> Result<(), Problem> {
        let list = match name {
            "sort" => &mut self.sort,
            "fields" => &mut self.fields,
            "appends" | "include" => &mut self.appends,
            "except" => &mut self.except,
            "whitelist" => &mut self.whitelist,
            "blacklist" => &mut self.blacklist,
            "filter" => return self.add_filter(value, limits),
            "search" => return text(name, value).map(|search| self.search = Some(search)),
            "cursor" => return text(name, value).map(|cursor| self.cursor = Some(cursor)),
            "page" => return whole_number(name, value).map(|page| self.page = Some(page)),
            "pageSize" | "itemsPerPage" | "perPage" => {
                return whole_number(name, value).map(|size| self.page_size = Some(size));
            }
            _ => return Ok(()),
        };
        let list = list.get_or_insert_default();
        for item in value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice) {
            let names = item.as_str().ok_or_else(|| invalid(format!("\"{name}\" takes a list of names.")))?;
            list.extend(names.split(',').map(str::trim).filter(|name| !name.is_empty()).map(str::to_owned));
        }
        if list.len() > limits.list_values {
            return Err(Kind::LimitExceeded
                .because(format!("\"{name}\" has more than {} values (limits.listValues).", limits.list_values)));
        }
        Ok(())
    }

    fn add_filter(&mut self, value: &Value, limits: &Limits) -> Result<(), Problem> {
        let filter = match value {
            Value::String(text) => crate::json::Document::parse(text, limits.json_depth)
                .map_err(|problem| {
                    invalid(format!("\"filter\" can't be read. {}", problem.detail.unwrap_or_default()))
                })?
                .root()
                .to_value(),
            other => other.clone(),
        };
        self.narrow(filter);
        Ok(())
    }

    pub(super) fn narrow(&mut self, filter: Value) {
        let all = self.filter.as_mut().and_then(Value::as_object_mut).filter(|earlier| earlier.len() == 1);
        if let Some(all) = all.and_then(|earlier| earlier.get_mut("$and")?.as_array_mut()) {
            all.push(filter);
        } else {
            self.filter = Some(match self.filter.take() {
                Some(earlier) => json!({ "$and": [earlier, filter] }),
                None => filter,
            });
        }
    }
}

fn text(name: &str, value: &Value) -> Result<String, Problem> {
    value.as_str().map(str::to_owned).ok_or_else(|| invalid(format!("\"{name}\" must be a string.")))
}

/// A number that is out of range is clamped.
fn whole_number(name: &str, value: &Value) -> Result<u64, Problem> {
    match value.as_str().map_or_else(|| value.to_string().parse::<i64>(), |text| text.trim().parse()) {
        Ok(number) => Ok(u64::try_from(number).unwrap_or(0).min(MAX_SAFE_INTEGER)),
        Err(error) if *error.kind() == IntErrorKind::PosOverflow => Ok(MAX_SAFE_INTEGER),
        Err(error) if *error.kind() == IntErrorKind::NegOverflow => Ok(0),
        Err(_) => Err(invalid(format!("\"{name}\" must be a whole number."))),
    }
}
