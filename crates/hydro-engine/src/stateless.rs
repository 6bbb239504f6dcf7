//! The requests that don't depend on the app's resources.

use hydro_core::access::{self, Caller, OriginHeaders};
use hydro_core::file::{self, Download, DownloadRequest};
use hydro_core::filter::{self, ColumnCondition, ColumnTest, FilterAndSort, Where};
use hydro_core::model::Rule;
use hydro_core::nocobase::{self, NocobaseErrors};
use hydro_core::problem::{Kind, Problem};
use hydro_core::query::{self, Filters};
use hydro_core::validate::Checked;
use hydro_core::validate::json_schema::{self, Compiled, CompiledJsonSchema, JsonSchemaCheck};
use hydro_core::{definition, etag};
use hydro_sql::pull::{self, PullRequest, Pulled};
use hydro_sql::{Dialect, Statement, catalog};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use ts_rs::TS;

use crate::json::{from_json, to_json};
use crate::{Error, Result};

/// A request that doesn't depend on the app's resources.
#[derive(Deserialize, TS)]
#[serde(rename_all = "camelCase", rename_all_fields = "camelCase", deny_unknown_fields)]
#[ts(export_to = "engine.ts")]
pub enum StatelessRequest {
    /// Fails unless the caller meets every part of the rule except its function. An anonymous caller is null.
    CheckRoles { rule: Rule, caller: Option<Caller> },
    /// Whether `checkRoles` would pass.
    HasRoles { rule: Rule, caller: Option<Caller> },
    /// The problem for a caller whom a rule's function refused.
    AccessDenied { signed_in: bool },
    /// The problem for a query that uses a field which the caller may not read. The content is the field's name.
    UnreadableField(()),
    /// The problem for a request that exceeds a limit which the runtime enforces. The content is its detail.
    LimitExceeded(()),
    /// Fails for a POST that a page on another origin could have sent without a preflight.
    CheckOrigin(OriginHeaders),
    /// Fails unless the record has one of the tags in this `If-Match` header. The content is the record as JSON, or
    /// empty if the resource has no tags.
    CheckIfMatch(String),
    /// Plans the answer to a request for a file.
    PlanDownload(DownloadRequest),
    /// Writes, as text, the RFC 7807 body of a problem. The content is the URL of the request.
    ProblemBody(Problem),
    /// Turns a problem into a NocoBase error answer.
    NocobaseErrors { problem: Problem, is_constraint_error: bool },
    /// Writes, as text, the path of a resource that sets none. The content is the resource's name.
    DefaultPath(()),
    /// Turns a condition into the plain equalities of `ctx.query.filters`.
    AsEqualities(Where),
    /// Filters and sorts records in memory. The content is the records as a JSON array.
    FilterAndSort(FilterAndSort),
    /// Reduces a condition to primitive tests of a column.
    ColumnTest(ColumnCondition),
    /// Compiles the JSON Schema that is the content, or reports the mistake in it.
    CompileJsonSchema(()),
    /// Validates the content, which is JSON, with a schema that `compileJsonSchema` has numbered.
    CheckJsonSchema {
        #[ts(type = "number")]
        id: Compiled,
        check: JsonSchemaCheck,
    },
    /// Writes the statement that gives the names of a database's tables.
    TableNamesStatement { dialect: Dialect, schema: Option<String> },
    /// Writes the statement that reads the catalog of these tables.
    CatalogStatement { dialect: Dialect, schema: Option<String>, tables: Vec<String> },
    /// Writes a resource file for each table.
    Pull(PullRequest),
}

/// The result of the `StatelessRequest` of the same name.
#[derive(Serialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(export_to = "engine.ts")]
pub enum StatelessResponse {
    HasRoles(bool),
    AccessDenied(Problem),
    UnreadableField(Problem),
    LimitExceeded(Problem),
    PlanDownload(Download),
    NocobaseErrors(NocobaseErrors),
    /// Null if the condition is more than equalities.
    AsEqualities(#[ts(type = "Record<string, string | string[]> | null")] Option<Filters>),
    /// The indexes of the records that match, in sorted order.
    FilterAndSort(Vec<usize>),
    ColumnTest(ColumnTest),
    CompileJsonSchema(CompiledJsonSchema),
    CheckJsonSchema(Checked),
    TableNamesStatement(Statement),
    CatalogStatement(Statement),
    Pull(Pulled),
}

/// Answers a [`StatelessRequest`]. The arms that `return` answer with plain text.
pub fn call(request: &str, content: &str) -> Result<String> {
    use {StatelessRequest as Request, StatelessResponse as Response};

    let response = match from_json(request)? {
        Request::CheckRoles { rule, caller } => return passed(access::check_roles(&rule, caller.as_ref())),
        Request::HasRoles { rule, caller } => Response::HasRoles(access::check_roles(&rule, caller.as_ref()).is_ok()),
        Request::AccessDenied { signed_in } => Response::AccessDenied(access::access_denied(signed_in)),
        Request::UnreadableField(()) => Response::UnreadableField(access::unreadable_field(content)),
        Request::LimitExceeded(()) => Response::LimitExceeded(Kind::LimitExceeded.because(content)),
        Request::CheckOrigin(headers) => return passed(access::check_origin(&headers)),
        Request::CheckIfMatch(header) => {
            return passed(etag::check_unchanged(&header, Some(content).filter(|it| !it.is_empty())));
        }
        Request::PlanDownload(request) => Response::PlanDownload(file::plan_download(&request)),
        Request::ProblemBody(problem) => return Ok(problem.render(content)),
        Request::NocobaseErrors { problem, is_constraint_error } => {
            Response::NocobaseErrors(nocobase::errors(&problem, is_constraint_error))
        }
        Request::DefaultPath(()) => return Ok(definition::plural_path(content)),
        Request::AsEqualities(condition) => {
            let mut filters = Filters::new();
            Response::AsEqualities(query::as_filters(&condition, &mut filters).is_ok().then_some(filters))
        }
        Request::FilterAndSort(query) => {
            Response::FilterAndSort(filter::filter_and_sort(&from_json::<Vec<Value>>(content)?, &query))
        }
        Request::ColumnTest(condition) => Response::ColumnTest(condition.test()),
        Request::CompileJsonSchema(()) => {
            Response::CompileJsonSchema(json_schema::compile(content).map_err(Error::Mistake)?)
        }
        Request::CheckJsonSchema { id, check } => Response::CheckJsonSchema(id.check_text(&check, content)?),
        Request::TableNamesStatement { dialect, schema } => {
            Response::TableNamesStatement(catalog::names_statement(schema.as_deref(), dialect))
        }
        Request::CatalogStatement { dialect, schema, tables } => Response::CatalogStatement(catalog::statement_for(
            tables.iter().map(String::as_str),
            schema.as_deref(),
            dialect,
        )),
        Request::Pull(request) => Response::Pull(pull::pull(&request)),
    };
    Ok(to_json(&response))
}

/// A check that passes is answered with empty text.
fn passed(check: std::result::Result<(), Problem>) -> Result<String> {
    check?;
    Ok(String::new())
}
