//! Results as `{ data, meta }`, and problems as `{ errors }`.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};
use ts_rs::TS;

use crate::json::{Document, Node};
use crate::model::Model;
use crate::plan::subject;
use crate::problem::{Kind, MAX_VIOLATIONS, Problem};
use crate::route::{NocobaseMode, Route};

/// How an operation ended, apart from its result.
#[derive(Deserialize, TS)]
#[serde(tag = "kind", rename_all = "camelCase", rename_all_fields = "camelCase", deny_unknown_fields)]
#[ts(export_to = "nocobase.ts", optional_fields)]
pub enum NocobaseOutcome {
    Done,
    /// A middleware answered in place of the operation.
    Answered,
    /// The record that the URL names, or its parent, doesn't exist or is outside the caller's scope.
    Missing,
    /// The result is the records of this page.
    Page {
        page: u64,
        page_size: u64,
        length: u64,
        #[ts(optional)]
        total: Option<u64>,
        #[ts(optional)]
        has_more: Option<bool>,
        #[ts(optional)]
        next_cursor: Option<String>,
    },
}

/// The body of the answer. `result` is JSON text.
pub fn wrap(model: &Model, route: &Route, outcome: &NocobaseOutcome, result: Option<&str>) -> Result<String, Problem> {
    let data = |text: &str| format!("{{\"data\":{text}}}");
    let via = route.via(model).map(|(_, via)| via);
    let operation = if route.movement.is_some() { "move" } else { route.operation.as_str() };
    if subject(model, route).custom().is_some() || matches!(outcome, NocobaseOutcome::Answered) {
        return Ok(result.map_or_else(|| "{}".to_owned(), |result| with_rows(result).unwrap_or_else(|| data(result))));
    }
    Ok(match (operation, outcome, result) {
        (_, NocobaseOutcome::Page { .. }, Some(records)) => return page(route, outcome, records),
        ("update", NocobaseOutcome::Missing, _) => data("[]"),
        ("update", _, result) if !route.bulk && via.is_none_or(|via| via.link.is_many()) => {
            data(&format!("[{}]", result.unwrap_or_default()))
        }
        ("delete", _, result) => {
            let counted = result.and_then(|result| serde_json::from_str::<Value>(result).ok()?["count"].as_u64());
            let count = counted.unwrap_or(u64::from(matches!(outcome, NocobaseOutcome::Done)));
            data(&if via.is_some() { (count > 0).to_string() } else { count.to_string() })
        }
        ("move" | "toggle", ..) => data("\"ok\""),
        (_, NocobaseOutcome::Missing, _) => data("null"),
        (_, _, Some(result)) => data(result),
        (_, _, None) => "{}".to_owned(),
    })
}

fn page(route: &Route, outcome: &NocobaseOutcome, records: &str) -> Result<String, Problem> {
    let NocobaseOutcome::Page { page, page_size, length, total, has_more, next_cursor } = outcome else {
        unreachable!()
    };
    let meta = match (route.nocobase, total) {
        (Some(NocobaseMode::First), _) => {
            let document = Document::parse(records, usize::MAX)?;
            let first = document.root().elements().and_then(|mut records| records.next());
            return Ok(format!("{{\"data\":{}}}", first.map_or("null", Node::text)));
        }
        (Some(NocobaseMode::Unpaged), _) if has_more.unwrap_or(length >= page_size) || length > page_size => {
            return Err(Kind::LimitExceeded
                .because("There are too many records to send at once. Leave out paginate=false, and ask for pages."));
        }
        (Some(NocobaseMode::Unpaged), _) => return Ok(format!("{{\"data\":{records}}}")),
        (_, Some(count)) => {
            json!({ "count": count, "page": page, "pageSize": page_size, "totalPage": count.div_ceil(*page_size.max(&1)) })
        }
        (_, None) => {
            let mut meta =
                json!({ "hasNext": has_more.unwrap_or(length >= page_size), "page": page, "pageSize": page_size });
            if let Some(cursor) = next_cursor {
                meta["nextCursor"] = cursor.as_str().into();
            }
            meta
        }
    };
    Ok(format!("{{\"data\":{records},\"meta\":{meta}}}"))
}

/// A handler's `{ rows, count }` is a page: the rows are the data, and the other keys the meta.
fn with_rows(result: &str) -> Option<String> {
    let document = result.contains("\"rows\":[").then(|| Document::parse(result, usize::MAX).ok())??;
    let rows = document.root().get("rows").filter(|rows| rows.elements().is_some())?;
    let others = document.root().entries().filter(|(key, _)| key != "rows");
    let meta: Map<_, _> = others.map(|(key, value)| (key.into_owned(), value.to_value())).collect();
    Some(format!("{{\"data\":{},\"meta\":{}}}", rows.text(), Value::from(meta)))
}

#[derive(Serialize, TS)]
#[ts(export_to = "nocobase.ts")]
pub struct NocobaseErrors {
    pub status: u16,
    pub body: String,
}

/// A problem as NocoBase's `{ errors }`. NocoBase answers 400 both to invalid input and to a write that violates a
/// database constraint.
pub fn errors(problem: &Problem, violates_constraint: bool) -> NocobaseErrors {
    let is_input = problem.violations.is_some() || (violates_constraint && problem.status == Kind::Conflict.status());
    let status = if is_input { Kind::BadRequest.status() } else { problem.status };
    // A conflict is one error, whose detail names the fields.
    let violations = problem
        .violations
        .iter()
        .flatten()
        .filter(|_| !violates_constraint || problem.status != Kind::Conflict.status())
        .take(MAX_VIOLATIONS);
    let mut errors: Vec<_> = violations
        .map(|violation| {
            let field = violation.property_path.trim_start_matches('/').replace('/', ".");
            let message =
                if field.is_empty() { violation.message.clone() } else { format!("{field}: {}", violation.message) };
            json!({ "message": message, "code": violation.code, "propertyPath": violation.property_path })
        })
        .collect();
    if errors.is_empty() {
        let named = Kind::ALL.iter().find(|kind| problem.uri == Some(kind.uri()));
        let kind = named.or_else(|| Kind::ALL.iter().find(|kind| kind.status() == problem.status));
        let message = problem.detail.as_deref().or(problem.title.as_deref()).or(kind.map(|kind| kind.title()));
        // NocoBase's front end goes to its sign-in page on this code.
        let code = if status == Kind::Unauthorized.status() {
            "EMPTY_TOKEN"
        } else {
            kind.map_or("error", |kind| kind.code())
        };
        errors.push(json!({ "message": message.unwrap_or("Error"), "code": code }));
    }
    NocobaseErrors { status, body: json!({ "errors": errors }).to_string() }
}
