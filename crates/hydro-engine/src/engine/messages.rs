//! The requests that [`Engine::call`](super::Engine::call) takes, and its responses.

use hydro_core::access::{ScopedQuery, Visibility};
use hydro_core::admin::AdminModel;
use hydro_core::audit::Finding;
use hydro_core::dispatch::Dispatch;
use hydro_core::file::FileDescription;
use hydro_core::filter::{SortKey, Where};
use hydro_core::live::LiveRequest;
use hydro_core::model::{Model, ResourceId, WritableFields};
use hydro_core::nocobase::NocobaseOutcome;
use hydro_core::plan::Plan;
use hydro_core::problem::Problem;
use hydro_core::query::{Params, QueryPlan};
use hydro_core::route::{Key, Route};
use hydro_core::validate::Checked;
use hydro_core::write::{Record, WritePlan, WriteRequest};
use hydro_sql::{Dialect, Statement};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use ts_rs::TS;

/// A request that depends on the app's resources.
#[derive(Deserialize, TS)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
#[ts(export_to = "engine.ts")]
pub enum EngineRequest {
    Model(()),

    /// Routes a call of the client that runs inside the server. This holds the method, and the content is the URL.
    DispatchCall(String),
    /// Plans a call of `execute()`.
    PlanExecution {
        resource: String,
        action: String,
        #[ts(type = "unknown")]
        params: Value,
    },
    /// Reads the parameters of a URL as `ctx.action.params` shows them. The content is the URL.
    ActionParams(Route),
    /// Plans a query from parameters that the server wrote or merged.
    PlanQuery {
        route: Route,
        #[ts(type = "unknown")]
        params: Value,
    },
    /// Gives an id the type of the resource's id field. The content is the id.
    ParseId(ResourceId),
    /// Parses a filter that the server wrote. The content is the filter as JSON.
    ParseFilter(ResourceId),
    /// Narrows a query to the related records and the fields that the caller may see.
    ApplyRelatedScopes {
        resource: ResourceId,
        query: ScopedQuery,
        visibility: Visibility,
    },
    /// Finds the ranges of records that follow a cursor. The content is the cursor.
    CursorRanges {
        resource: ResourceId,
        sort: Vec<SortKey>,
    },
    /// Writes, as text, the cursor that follows a record.
    CursorAfter {
        resource: ResourceId,
        sort: Vec<SortKey>,
        /// The record's value for each sort key, and then its id.
        #[ts(type = "unknown[]")]
        values: Vec<Value>,
    },
    /// The problem for an answer that exceeds `limits.includedRecords`.
    TooManyIncluded(()),
    /// Whether a GET of the URL, which is the content, can be a live query.
    IsLiveUrl(()),
    /// Reads the content as the body of a request for several live queries.
    LiveRequest(()),

    /// Returns the content as text, once it is known to be empty or well-formed JSON within the limits.
    ReadBody(()),
    /// Plans the write of the records in the content.
    PlanWrite(WriteRequest),
    /// Plans the junction record that links two records of a `belongsToMany` relationship.
    PlanJunctionRecord {
        owner: ResourceId,
        relationship: String,
    },
    /// Whether a client may set a field or a relationship. The content is its name.
    IsWritable {
        resource: ResourceId,
        writable: WritableFields,
    },
    /// Checks that a field takes an uploaded file. The content is the start of the file.
    CheckUpload {
        resource: ResourceId,
        field: String,
        name: String,
    },
    /// Validates the content as the input of a custom operation.
    CheckInput(WriteRequest),
    /// Turns the query of a URL into the input of a custom GET operation, as JSON text. The content is the URL.
    QueryAsInput(Route),

    /// Turns the body of a NocoBase link action, which is the content, into JSON text that `planWrite` takes.
    NocobaseLinks(Route),
    /// Writes, as text, the body of a NocoBase answer. The content is the result as JSON, or empty if there is none.
    NocobaseBody {
        route: Route,
        outcome: NocobaseOutcome,
    },

    /// Writes the OpenAPI document as text, which is empty if OpenAPI is turned off. The content is the mount path.
    OpenApiJson(()),
    /// Writes the docs page. The content is the mount path.
    DocsPage(()),
    /// Writes the data browser's page. The content is the page's URL.
    AdminPage(()),
    /// Describes the model to the data browser.
    AdminModel(()),
    /// Lists the access rules that probably allow too much.
    AccessFindings(()),

    /// Writes the statement that reads a database's catalog.
    CatalogStatement(Dialect),
    /// Lists the filters that no index serves. The content is a JSON array of the catalog statement's rows.
    UnindexedFilters(Dialect),
}

/// The result of the `EngineRequest` of the same name.
#[derive(Serialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(export_to = "engine.ts")]
#[expect(clippy::large_enum_variant, reason = "a response is written out at once, and never stored")]
pub enum EngineResponse<'a> {
    Model(&'a Model),
    /// Null if no resource has the path.
    DispatchCall(Option<Dispatch>),
    PlanExecution(Plan),
    ActionParams(#[ts(type = "Record<string, unknown>")] Params),
    PlanQuery(QueryPlan),
    ParseId(Key),
    ParseFilter(Where),
    ApplyRelatedScopes(ScopedQuery),
    CursorRanges(Vec<Where>),
    TooManyIncluded(Problem),
    IsLiveUrl(bool),
    LiveRequest(LiveRequest),
    PlanWrite(WritePlan),
    PlanJunctionRecord(Record),
    IsWritable(bool),
    CheckUpload(FileDescription),
    CheckInput(Checked),
    /// Null if the page is turned off.
    DocsPage(Option<DocsPage>),
    AdminPage(DocsPage),
    /// Null if there is no data browser.
    AdminModel(Option<AdminModel>),
    AccessFindings(Vec<Finding>),
    CatalogStatement(Statement),
    UnindexedFilters(Vec<Finding>),
}

#[derive(Serialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(export_to = "engine.ts")]
pub struct DocsPage {
    pub html: String,
    pub content_security_policy: &'static str,
}
