//! A request's parameters, with their aliases resolved, whether a URL or the app's code gave them.

use std::num::IntErrorKind;

use indexmap::{IndexMap, IndexSet};
use serde::Serialize;
use serde_json::{Map, Value, json};

use super::subject::AGGREGATE;
use super::{Filters, brackets, invalid};
use crate::filter::items;
use crate::json::MAX_SAFE_INTEGER;
use crate::model::Limits;
use crate::problem::{Kind, Problem};
use crate::spelling::hint;

#[derive(Debug, Clone, Default, Serialize)]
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
    /// The options of each include, by its path. Its `limit` is in `page_size`.
    #[serde(skip)]
    pub includes: IndexMap<String, Params>,
    /// The parameters that only some resources and routes have. Elsewhere they may mean anything, so they are kept as
    /// they were written.
    #[serde(flatten)]
    pub optional: Map<String, Value>,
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
            "appends" | "include" => return self.add_includes(name, "", value, limits),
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
            _ if name == "deleted" || AGGREGATE.contains(&name) => {
                match self.optional.get_mut(name) {
                    Some(earlier) => brackets::repeat(earlier, value.clone()),
                    None => drop(self.optional.insert(name.to_owned(), value.clone())),
                }
                return Ok(());
            }
            _ => return Ok(()),
        };
        extend(list, name, names(name, value)?, limits)
    }

    /// The distinct names in one of the `optional` parameters.
    pub(super) fn names(&self, name: &str) -> Result<IndexSet<String>, Problem> {
        Ok(self.optional.get(name).map(|value| names(name, value)).transpose()?.into_iter().flatten().collect())
    }

    /// Reads paths, or an object of paths with their options. Each path is below `above`, which is empty or ends in a dot.
    fn add_includes(&mut self, name: &str, above: &str, value: &Value, limits: &Limits) -> Result<(), Problem> {
        self.appends.get_or_insert_default();
        for item in items(value) {
            let paths = match item.as_object() {
                Some(members) => members.keys().cloned().collect(),
                None => names(name, item)?,
            };
            extend(&mut self.appends, name, paths.iter().map(|path| format!("{above}{path}")).collect(), limits)?;
            for (path, options) in item.as_object().into_iter().flatten() {
                let path = format!("{above}{path}");
                match options {
                    Value::Object(options) => self.add_include_options(&path, options, limits)?,
                    _ if *options == true || options == "true" => {}
                    _ => {
                        return Err(invalid(format!(
                            "\"include[{path}]\" takes options, as in include[{path}][limit]=3."
                        )));
                    }
                }
            }
        }
        Ok(())
    }

    fn add_include_options(
        &mut self,
        path: &str,
        options: &Map<String, Value>,
        limits: &Limits,
    ) -> Result<(), Problem> {
        for (option, value) in options.iter().filter(|(_, value)| !value.is_null() && *value != "") {
            let name = format!("include[{path}][{option}]");
            match option.as_str() {
                // An include that ends in a field selects that field.
                "include" | "fields" => self.add_includes(&name, &format!("{path}."), value, limits)?,
                "limit" => {
                    let limit = whole_number(&name, value).ok().filter(|limit| *limit > 0);
                    let limit = limit.ok_or_else(|| invalid(format!("\"{name}\" must be a whole number above 0.")))?;
                    self.includes.entry(path.to_owned()).or_default().page_size = Some(limit);
                }
                "sort" | "filter" | "where" => {
                    let own = self.includes.entry(path.to_owned()).or_default();
                    let parameter = if option == "sort" { "sort" } else { "filter" };
                    own.add(parameter, value, limits).map_err(|problem| in_include(path, problem))?;
                }
                _ => {
                    let advice = hint(option, ["limit", "sort", "filter", "fields", "include"]);
                    return Err(invalid(format!("\"{name}\" is not an option of an include.{advice}")));
                }
            }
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

/// Says which include a problem is about.
pub fn in_include(path: &str, problem: Problem) -> Problem {
    Problem { detail: problem.detail.map(|detail| format!("In \"include[{path}]\": {detail}")), ..problem }
}

/// Reads names with commas between them, or a list of those.
fn names(name: &str, value: &Value) -> Result<Vec<String>, Problem> {
    let mut names = Vec::new();
    for item in items(value) {
        let text = item.as_str().ok_or_else(|| invalid(format!("\"{name}\" takes a list of names.")))?;
        names.extend(text.split(',').map(str::trim).filter(|name| !name.is_empty()).map(str::to_owned));
    }
    Ok(names)
}

fn extend(list: &mut Option<Vec<String>>, name: &str, more: Vec<String>, limits: &Limits) -> Result<(), Problem> {
    let list = list.get_or_insert_default();
    list.extend(more);
    if list.len() > limits.list_values {
        return Err(Kind::LimitExceeded
            .because(format!("\"{name}\" has more than {} values (limits.listValues).", limits.list_values)));
    }
    Ok(())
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
