//! What a request asks to read. [`Params`] holds the parameters as they were written, and [`QueryPlan`] what they mean
//! for a resource.

mod aggregate;
mod brackets;
mod bulk;
mod cursor;
mod equalities;
mod params;
mod projection;
mod required_access;
mod search;
mod subject;
mod url;

pub use aggregate::{Aggregation, Period, Term};
pub use cursor::Order;
pub use equalities::{Filters, as_filters};
pub use params::Params;
pub use projection::{Include, Projection, too_many_included};
pub use required_access::{GuardedField, RelatedAccess, RequiredAccess};
use serde::{Deserialize, Serialize};
pub use subject::Subject;
use ts_rs::TS;
pub use url::{as_input, for_action, page_url, read_url, take};

use crate::filter::{self, Direction, Origin, SortKey, Where};
use crate::json::MAX_SAFE_INTEGER;
use crate::model::{Relationship, Resource};
use crate::problem::{Kind, Problem};
use crate::route::NocobaseMode;
use crate::spelling::hint;

/// `ctx.query`.
#[derive(Debug, Serialize, TS)]
#[ts(export_to = "query.ts", optional_fields)]
pub struct Query {
    /// The plain equalities, as text. A repeated parameter gives an array.
    #[ts(type = "Record<string, string | string[] | undefined>")]
    pub filters: Filters,
    pub sort: Vec<SortKey>,
    pub pagination: Page,
    /// Unset when hydro needs whole records, for an include, a rule or a hook.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fields: Option<Vec<String>>,
    /// Every condition as one tree, typed by the schema.
    #[serde(rename = "where", skip_serializing_if = "Option::is_none")]
    #[ts(rename = "where")]
    pub condition: Option<Where>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub include: Option<Vec<String>>,
    /// The text of `?search=`. What it means is part of `where`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub search: Option<String>,
    /// The list is an aggregate, so its result holds groups and not records.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub aggregate: Option<bool>,
}

/// Which records of a resource with `softDelete` are read, in place of those that aren't deleted.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, TS)]
#[serde(rename_all = "lowercase")]
#[ts(export_to = "query.ts")]
pub enum Deleted {
    Only,
    With,
}

#[derive(Debug, Serialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(export_to = "query.ts", rename = "Pagination")]
pub struct Page {
    pub page: u64,
    pub items_per_page: u64,
    pub offset: u64,
}

/// A query's parameters, checked against its resource.
#[derive(Debug, Serialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(export_to = "query.ts", optional_fields)]
pub struct QueryPlan {
    pub query: Query,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub projection: Option<Projection>,
    /// What the caller must be authorised for before the query runs.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub required_access: Option<RequiredAccess>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub whitelist: Option<Vec<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub blacklist: Option<Vec<String>>,
    /// The condition that `?search=` stands for. The runtime adds it to `where` after taking out the fields that the
    /// caller can't read.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub search: Option<Where>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cursor: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub aggregation: Option<Aggregation>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub deleted: Option<Deleted>,
}

fn invalid(detail: impl Into<String>) -> Problem {
    Kind::InvalidQuery.because(detail)
}

pub fn plan(subject: Subject, mut params: Params, origin: Origin) -> Result<QueryPlan, Problem> {
    let Subject { model, resource, .. } = subject;
    let (filters, condition) = conditions(subject, &mut params, origin)?;
    let text = params.search.as_ref().filter(|_| subject.reads("search"));
    let search = text.map(|text| search::condition(subject, text)).transpose()?.flatten();
    let aggregation = subject.aggregates().then(|| aggregate::read(subject, &params, origin)).transpose()?;
    if aggregation.is_some() {
        (params.sort, params.fields, params.appends, params.except, params.cursor) = (None, None, None, None, None);
    }
    let deleted = deleted(subject, &params)?;
    let sort = sort(resource, params.sort.as_deref().unwrap_or_default(), origin)?;
    let projection = projection::read(subject, &params, origin)?;
    if let (Some((_, via)), Origin::Client) = (subject.via, origin) {
        check_selected(via, condition.iter().chain(&search).collect(), &sort)?;
    }
    if subject.bulk && origin == Origin::Client {
        bulk::check_filter(condition.as_ref())?;
    }
    let cursor = params.cursor.filter(|_| subject.operation == "list");
    if cursor.is_some() && resource.table().is_none() {
        return Err(invalid(format!("{} has no \"cursor\". Page it by number.", resource.name)));
    }
    if cursor.is_some() && params.page.is_some() {
        return Err(invalid("Give \"cursor\" or \"page\", and not both."));
    }

    let include = projection.as_ref().map(Projection::paths).filter(|paths| !paths.is_empty());
    let narrows = matches!(subject.operation, "list" | "get") && subject.via.is_none();
    // A tag is made of the whole record. A list has no tags, but its provider may also serve the gets.
    let is_tagged = resource.etag && (subject.operation == "get" || resource.table().is_none());
    let fields = params
        .fields
        .filter(|_| narrows && !is_tagged && include.is_none() && search.is_none() && !resource.needs_whole_records)
        .filter(|fields| !fields.iter().any(|field| resource.has_getter(field.split('.').next().unwrap_or(field))))
        .map(|fields| fields.iter().map(|path| resource.top_field(path).to_owned()).collect());
    let terms = aggregation.iter().flat_map(|aggregation| &aggregation.terms).map(|term| term.field.as_str());
    let paths = sort.iter().map(|key| key.field.as_str()).chain(terms);
    let mut required = RequiredAccess::of(subject, condition.as_ref(), search.as_ref(), paths);
    if let Some(projection) = &projection {
        projection.add_required_access(&mut required, model, resource);
    }
    let required_access = (required != RequiredAccess::default()).then_some(required);
    let pagination = page(subject, params.page, params.page_size);
    let query = Query {
        filters,
        sort,
        pagination,
        fields,
        condition,
        include,
        search: params.search.filter(|_| search.is_some()),
        aggregate: aggregation.as_ref().map(|_| true),
    };
    Ok(QueryPlan {
        query,
        projection,
        required_access,
        whitelist: params.whitelist,
        blacklist: params.blacklist,
        search,
        cursor,
        aggregation,
        deleted,
    })
}

fn deleted(subject: Subject, params: &Params) -> Result<Option<Deleted>, Problem> {
    match params.optional.get("deleted").filter(|_| subject.reads("deleted")) {
        None => Ok(None),
        Some(value) if value == "only" => Ok(Some(Deleted::Only)),
        Some(_) => Err(invalid("\"deleted\" can only be \"only\".")),
    }
}

/// Splits `-year` into the name and the direction.
fn sort_direction(key: &str) -> (&str, Direction) {
    key.strip_prefix('-').map_or((key, Direction::Asc), |name| (name, Direction::Desc))
}

fn conditions(subject: Subject, params: &mut Params, origin: Origin) -> Result<(Filters, Option<Where>), Problem> {
    let Subject { model, resource, .. } = subject;
    let written = params.filter.as_ref().map(|filter| filter::parse(model, resource, filter, origin)).transpose()?;
    let mut filters = std::mem::take(&mut params.equalities);
    let lists = subject.filters();
    let mut all = if lists { equalities::as_conditions(subject, &filters)? } else { Vec::new() };
    if let Some(written) = written.as_ref().filter(|_| lists)
        && let Err(field) = as_filters(written, &mut filters)
        && !resource.applies_where()
    {
        return Err(invalid(format!(
            "{} can be filtered only by one plain value for each field, and the condition on \"{field}\" is more than that.",
            resource.name
        )));
    }

    match written {
        Some(Where::And { and }) => all.extend(and),
        other => all.extend(other),
    }
    Ok((filters, if all.len() > 1 { Some(Where::And { and: all }) } else { all.pop() }))
}

fn sort(resource: &Resource, written: &[String], origin: Origin) -> Result<Vec<SortKey>, Problem> {
    let mut keys: Vec<SortKey> = Vec::new();
    for key in written {
        let (field, direction) = sort_direction(key);
        let head = field.split('.').next().unwrap_or(field);
        let exists = || {
            resource.table().is_none() || resource.kind_of(field).is_some() || resource.relationships.contains_key(head)
        };
        if !(resource.sortable.contains(field) || (matches!(origin, Origin::Server) && exists())) {
            let advice = hint(field, resource.sortable.iter().map(String::as_str));
            return Err(invalid(format!("{} can't be sorted by \"{field}\".{advice}", resource.name)));
        }
        if keys.iter().all(|earlier| earlier.field != field) {
            keys.push(SortKey { field: field.to_owned(), direction, within: None });
        }
    }
    Ok(keys)
}

/// Refuses a filter or a sort on a field outside the relationship's `select`, which would reveal that field's values.
fn check_selected(via: &Relationship, mut pending: Vec<&Where>, sort: &[SortKey]) -> Result<(), Problem> {
    let mut names: Vec<&str> = sort.iter().map(|key| key.field.as_str()).collect();
    while let Some(condition) = pending.pop() {
        match condition {
            Where::Condition { field: name, .. } | Where::Relation { relation: name, .. } => names.push(name),
            Where::And { and: parts } | Where::Or { or: parts } => pending.extend(parts),
            Where::Not { not } => pending.push(not),
        }
    }
    match names.into_iter().find(|name| !via.selects(name)) {
        Some(name) => {
            Err(invalid(format!("\"{name}\" isn't sent on this route, so it can't be filtered or sorted by.")))
        }
        None => Ok(()),
    }
}

fn page(Subject { model, resource, nocobase, .. }: Subject, page: Option<u64>, size: Option<u64>) -> Page {
    let max = if nocobase == Some(NocobaseMode::Unpaged) {
        model.settings.limits.included_records as u64
    } else {
        resource.pagination.max
    };
    let items_per_page = size.unwrap_or(resource.pagination.default).clamp(1, max);
    let page = page.unwrap_or(1).clamp(1, MAX_SAFE_INTEGER / items_per_page);
    Page { page, items_per_page, offset: (page - 1) * items_per_page }
}
