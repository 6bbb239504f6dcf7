//! NocoBase's API, with URLs such as `/posts:list`: turns its URLs into plans, and results into its answers.

mod answer;
mod links;
mod router;
mod table;

use serde::Serialize;
use serde_json::{Map, Value};
use ts_rs::TS;

pub use answer::{NocobaseErrors, NocobaseOutcome, errors, wrap};
pub use links::link_values;
pub(crate) use router::{NocobaseRouter, Resolved};
pub use table::actions;

use crate::model::{Crud, FieldKind, Model};
use crate::plan::{self, Plan};
use crate::problem::{Kind, Problem};
use crate::query;
use crate::route::{Move, Named, NocobaseMode, address_field, changes_links};
use router::Request;

/// The plan of a request by one of NocoBase's URLs.
#[derive(Debug, Serialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(export_to = "nocobase.ts")]
pub struct NocobasePlan {
    pub plan: Plan,
    /// The query string, without the parameters that only NocoBase has.
    pub query: String,
    /// The parameters that only NocoBase has, for `ctx.action.params`. The ids of records to link are in `values`.
    #[ts(type = "Record<string, unknown>")]
    pub params: Map<String, Value>,
    /// Where the operation's input comes from.
    pub input: NocobaseInput,
}

#[derive(Debug, Serialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(export_to = "nocobase.ts")]
pub enum NocobaseInput {
    Nothing,
    Body,
    Query,
    /// The action takes a filter, but only in its URL. One in the body must be refused, since it would narrow nothing.
    UrlFilter,
    /// The ids of records to link, from `filterByTk` or the body.
    Links,
}

pub(crate) fn plan(
    model: &Model,
    Request { resource, via, action, parent, key }: Request,
    query: &str,
) -> Result<NocobasePlan, Problem> {
    let name = via.map_or_else(|| resource.path.clone(), |via| format!("{}.{}", resource.path, via.name));
    let mut named = Named { model, resource, via, name: &name, action };
    let (target, built_in) = (named.target(), (!named.is_custom()).then_some(action));
    let links = built_in.is_some_and(changes_links);
    let (mut own, mut query) = nocobase_params(named, query, key)?;

    let lists = target.endpoints.contains(&Crud::List);
    let keyless = !own.contains_key("filterByTk") && via.is_none_or(|via| via.link.is_many());
    let mut mode = NocobaseMode::Usual;
    if built_in == Some("get") && keyless && lists {
        (mode, named.action) = (NocobaseMode::First, "list");
        query.push_str("&page=1&itemsPerPage=1");
    } else if built_in == Some("list") && own.get("paginate").is_some_and(|paginate| paginate == "false") {
        mode = NocobaseMode::Unpaged;
        query = format!("{query}&page=1&itemsPerPage={}", model.settings.limits.included_records);
    } else if matches!(built_in, Some("update" | "destroy")) && keyless && !target.bulk {
        return Err(Kind::InvalidQuery.because(format!(
            "\"{name}:{action}\" needs one id or several in \"filterByTk\". {} takes no filter or array in their place.",
            target.name
        )));
    }
    if let Some(keys) =
        ["filterByTks", "filterByTk"].iter().filter(|_| links).filter_map(|name| own.remove(*name)).last()
    {
        own.insert("values".to_owned(), if keys.is_array() { keys } else { vec![keys].into() });
    }

    let mut given = Value::Object(own.clone());
    given["associatedIndex"] = parent.into();
    let mut route = named.route(&given)?;
    route.nocobase = Some(mode);
    own.remove("filterByTk");
    if let Some(keys) = &route.keys {
        let sent = if given["filterByTk"].is_array() { keys.values.clone().into() } else { keys.values[0].clone() };
        own.insert("filterByTk".to_owned(), sent);
    }

    let params = query::read_url(plan::subject(model, &route), &query);
    let unfiltered = params.as_ref().is_ok_and(|params| params.filter.is_none() && params.equalities.is_empty());
    if route.bulk && keyless && unfiltered && action == "update" && via.is_none() {
        route.nocobase = Some(NocobaseMode::Each);
    }
    let subject = plan::subject(model, &route);
    let input = match (subject.custom(), action) {
        (Some(custom), _) if custom.method == "GET" => NocobaseInput::Query,
        (Some(_), _) | (None, "create" | "update") => NocobaseInput::Body,
        _ if links && (action != "remove" || via.is_some_and(|via| via.link.is_many())) => NocobaseInput::Links,
        (None, "list" | "aggregate" | "get" | "destroy") => NocobaseInput::UrlFilter,
        _ => NocobaseInput::Nothing,
    };
    let plan = plan::plan(model, route, params)?;
    if built_in.is_some() && !lists && !keyless && plan.query_plan.query.condition.is_some() {
        return Err(Kind::InvalidQuery.because(format!("{} has no list, so it takes no filter.", target.name)));
    }
    Ok(NocobasePlan { plan, query, params: own, input })
}

/// Splits a query string into the parameters that only NocoBase has, and the rest. `key` is the id in the path.
fn nocobase_params(named: Named, query: &str, key: Option<String>) -> Result<(Map<String, Value>, String), Problem> {
    let (key_name, others): (&str, &[&str]) = match named.action {
        _ if named.is_custom() => ("filterByTk", &[]),
        "move" => ("sourceId", &Move::PARAMS),
        "list" => ("filterByTk", &["paginate"]),
        action if changes_links(action) => ("filterByTk", &["filterByTks"]),
        _ => ("filterByTk", &[]),
    };
    let (mut own, rest) = query::take(query, &[&[key_name], others].concat(), &named.model.settings.limits)?;

    let target = named.target();
    let is_number =
        matches!(target.kind_of(address_field(target, named.via)), Some(FieldKind::Integer | FieldKind::Number));
    for (_, keys) in own.iter_mut().filter(|(name, _)| name.starts_with("filterByTk")) {
        *keys = match keys.take() {
            // A null id becomes an empty one, which is refused. As null it would count as absent, and the action would
            // apply to more records.
            Value::Null => "".into(),
            Value::String(text) if text.starts_with('[') => serde_json::from_str(&text).unwrap_or(text.into()),
            Value::String(text) if is_number && text.contains(',') => text.split(',').collect(),
            other => other,
        };
    }
    if let Some(key) = key {
        own.entry(key_name).or_insert(key.into());
    }
    Ok((own, rest))
}
