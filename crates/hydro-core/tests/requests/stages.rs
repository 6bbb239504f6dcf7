//! Sends a client's text through each parser. It panics unless the result is a plan or a client error.
//!
//! The fuzzers share this file. `node fuzz/model.mjs` writes `model.json`.

use std::sync::LazyLock;

use hydro_core::definition;
use hydro_core::dispatch::{self, Dispatch, Router};
use hydro_core::filter::{self, FilterAndSort, Origin, SortKey, Where};
use hydro_core::model::{Model, Resource, WritableFields};
use hydro_core::plan::{self, Plan};
use hydro_core::problem::Problem;
use hydro_core::query::{self, Order};
use hydro_core::route::Key;
use hydro_core::write::{self, WritePlan, WriteRequest};
use serde::Serialize;
use serde_json::{Value, json};

pub static MODEL: LazyLock<Model> = LazyLock::new(|| definition::build(include_str!("model.json")).unwrap());
static ROUTER: LazyLock<Router> = LazyLock::new(|| Router::new(&MODEL));

pub const METHODS: &[&str] = &["GET", "POST", "PATCH", "PUT", "DELETE", "OPTIONS"];
pub const WRITES: &[(&str, &str)] = &[
    ("POST", "/api/books"),
    ("POST", "/api/authors"),
    ("PATCH", "/api/books/1"),
    ("PATCH", "/api/authors/a"),
    ("PATCH", "/api/books?year=1"),
    ("POST", "/api/authors/a/books"),
    ("PUT", "/api/books/1/tags"),
];
pub const SORTS: &[&str] = &["id", "-title", "available,-price", "at,day", "author.name,-year"];

pub fn books() -> &'static Resource {
    MODEL.resources.iter().find(|resource| resource.name == "Book").unwrap()
}

fn stored() -> Value {
    json!({ "id": 1, "title": "Élan", "year": 1965, "price": null, "available": true, "day": "2024-02-29",
        "at": "2024-01-01T00:00:00.000Z", "genres": ["a"], "outline": { "name": "a", "parts": [] }, "tags": [] })
}

fn plan_or_client_error<T: Serialize>(result: Result<T, Problem>) -> Option<T> {
    match &result {
        Ok(plan) => drop(serde_json::to_string(plan).unwrap()),
        Err(problem) => assert!((400..500).contains(&problem.status), "{problem:?}"),
    }
    result.ok()
}

fn apply(filter: Option<Where>, sort: Vec<SortKey>) {
    filter::filter_and_sort(&[stored(), json!({ "id": 2 })], &FilterAndSort { filter, sort });
}

pub fn url(method: &str, url: &str) -> Option<Box<Plan>> {
    let Dispatch::Operation(plan) = plan_or_client_error(dispatch::for_url(&MODEL, &ROUTER, method, url)?)? else {
        return None;
    };
    let (subject, search) = (plan::subject(&MODEL, &plan.route), plan::split_url(url).1);
    query::for_action(subject, search);
    if let Some(schema) = subject.custom().and_then(|operation| operation.input.as_ref()) {
        plan_or_client_error(query::as_input(search, schema.input.as_ref(), &MODEL.settings.limits));
    }
    let Plan { query_plan, .. } = &*plan;
    if let Some(cursor) = &query_plan.cursor {
        plan_or_client_error(Order::new(&MODEL, subject.resource, query_plan.query.sort.clone()).ranges(cursor));
    }
    apply(query_plan.query.condition.clone(), query_plan.query.sort.clone());
    Some(plan)
}

pub fn filter(text: &str) -> Option<Where> {
    let condition =
        plan_or_client_error(filter::parse(&MODEL, books(), &serde_json::from_str(text).ok()?, Origin::Client))?;
    apply(Some(condition.clone()), Vec::new());
    Some(condition)
}

/// Anyone can compute a cursor's checksum, so `text` is tried both as a cursor and as the values inside one.
pub fn cursor(sort: &str, text: &str) -> Option<Vec<Where>> {
    let order =
        Order::new(&MODEL, books(), url("GET", &format!("/api/books?sort={sort}")).unwrap().query_plan.query.sort);
    plan_or_client_error(order.ranges(text));
    plan_or_client_error(order.ranges(&order.cursor(&serde_json::from_str::<Vec<Value>>(text).ok()?)))
}

pub fn write((method, path): (&str, &str), merges: bool, restricted: bool, body: &str) -> Option<WritePlan> {
    Key::referred_to(&MODEL, books(), body);
    let lists = json!({ "blacklist": ["year", "books.title"], "values": { "outline": { "name": "b" } } });
    let route = match dispatch::for_url(&MODEL, &ROUTER, method, path).unwrap().unwrap() {
        Dispatch::Operation(plan) => plan.route,
        Dispatch::Route(route) => *route,
        other => panic!("{other:?} is no write"),
    };
    let request = WriteRequest {
        route,
        writable: if restricted { serde_json::from_value(lists).unwrap() } else { WritableFields::default() },
        merge_into: (merges && method == "PATCH").then(stored),
    };
    plan_or_client_error(write::plan(&MODEL, &request, body))
}
