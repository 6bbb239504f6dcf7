//! The statements that the runtime can ask for.

use hydro_core::filter::{SortKey, Where};
use hydro_core::model::ResourceId;
use hydro_core::query::{Aggregation, Deleted};
use serde::Deserialize;
use ts_rs::TS;

use crate::rollup::RollupFilter;
use crate::{Layout, Outcome, Statement};

/// A request for one statement on one resource's table. A column is given by its position in `TableMeta.columns`,
/// and positions must ascend.
#[derive(Debug, Deserialize, TS)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
#[ts(export_to = "store.ts")]
pub enum StatementRequest {
    Select(Selection),
    /// Counts the rows that match, whatever the order and the limit.
    Count(Selection),
    /// Groups the rows that match. The limit and the offset are those of the groups.
    Aggregate {
        aggregation: Aggregation,
        of: Selection,
    },
    /// The statement comes with no values. The runtime binds the rows, as `TableMeta.insertsRowsAsJson` says.
    Insert {
        columns: Vec<usize>,
        /// Whether the statement returns the rows that it inserted.
        returning: bool,
    },
    /// The statement's first values, one for each column, are placeholders that the runtime replaces.
    Update {
        columns: Vec<usize>,
        #[serde(rename = "where")]
        filter: Where,
    },
    /// Numbers the matching rows from 1, in the order of `field`, and writes the numbers that change to that field.
    Renumber {
        field: String,
        #[serde(rename = "where")]
        filter: Where,
        /// A number to leave unused.
        #[ts(optional)]
        gap: Option<u32>,
    },
    Delete {
        #[serde(rename = "where")]
        filter: Where,
    },
}

/// Which rows a select returns, and in what order.
#[derive(Debug, Default, Deserialize, TS)]
#[serde(default, rename_all = "camelCase", deny_unknown_fields)]
#[ts(export_to = "store.ts")]
pub struct Selection {
    #[serde(rename = "where")]
    #[ts(optional)]
    pub filter: Option<Where>,
    /// The primary key breaks ties.
    #[ts(as = "Option<_>", optional)]
    pub sort: Vec<SortKey>,
    #[ts(optional)]
    pub limit: Option<u64>,
    #[ts(optional)]
    pub offset: Option<u64>,
    /// Locks the rows against other writers until the transaction ends.
    #[ts(as = "Option<_>", optional)]
    pub lock: bool,
    #[ts(optional)]
    pub lock_strength: Option<LockStrength>,
    /// Ends each row with the number of all matches, whatever the limit and offset. One statement is quicker than
    /// two, and sees one state of the database.
    #[ts(as = "Option<_>", optional)]
    pub count: bool,
    /// The only fields that are needed. The other columns are returned as null, so that large ones aren't read.
    #[ts(optional)]
    pub fields: Option<Vec<String>>,
    #[ts(optional)]
    pub interruptible: Option<Interruptible>,
    #[ts(optional)]
    pub deleted: Option<Deleted>,
    /// The rollups whose values follow the record in each row, before the count.
    #[ts(as = "Option<_>", optional)]
    pub computed: Vec<String>,
    /// One for each rollup that the statement uses in any way. Naming another is an error.
    #[ts(as = "Option<_>", optional)]
    pub rollups: Vec<RollupFilter>,
    #[ts(optional)]
    pub per_owner: Option<PerOwner>,
}

/// The two locks by which a database enforces a foreign key. They exclude each other, and only the second excludes
/// the usual lock of a write.
#[derive(Debug, Clone, Copy, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(export_to = "store.ts")]
pub enum LockStrength {
    /// The row is about to be referred to.
    Reference,
    /// The row is about to be deleted.
    Delete,
}

/// Narrows a select to the first records that a relationship leads to from each of some owners.
#[derive(Debug, Deserialize, TS)]
#[serde(deny_unknown_fields)]
#[ts(export_to = "store.ts", optional_fields)]
pub struct PerOwner {
    pub owner: ResourceId,
    pub relationship: String,
    #[ts(type = "unknown[]")]
    pub ids: Vec<serde_json::Value>,
    pub limit: u64,
    /// The links that count, for a `belongsToMany`.
    pub junction: Option<Where>,
}

/// When to write a read so that the driver can stop it. That costs a little for each row that it visits. On SQLite such
/// a read calls the function `hydro_continue()`, which the driver must provide.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(export_to = "store.ts")]
pub enum Interruptible {
    /// For a read that has proved slow. It runs where it holds up no other request, so it may check less often.
    Always,
    /// Unless indexes serve it.
    IfCostly,
    /// Only if it does much for each row. For a database that is so small that a plain scan is quick.
    IfCostlyPerRow,
}

impl Layout {
    /// Writes the requested statement for the table of `resource`.
    pub fn statement(&self, resource: ResourceId, request: &StatementRequest) -> Outcome<Statement> {
        match request {
            StatementRequest::Select(selection) => self.select(resource, selection),
            StatementRequest::Count(selection) => self.count(resource, selection),
            StatementRequest::Aggregate { aggregation, of } => self.aggregate(resource, aggregation, of),
            StatementRequest::Insert { columns, returning } => {
                Ok(Statement { sql: self.insert(resource, columns, *returning)?, ..Statement::default() })
            }
            StatementRequest::Update { columns, filter } => self.update(resource, columns, filter),
            StatementRequest::Renumber { field, filter, gap } => self.renumber(resource, field, filter, *gap),
            StatementRequest::Delete { filter } => self.delete(resource, filter),
        }
    }
}
