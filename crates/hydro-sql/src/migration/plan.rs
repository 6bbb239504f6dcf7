//! A migration as data: what the runtime asks for, and what it is told to do.

use std::collections::HashMap;

use hydro_core::model::{JsonType, ResourceId};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use ts_rs::TS;

use crate::meta::CodecName;

#[derive(Debug, Default, Deserialize, TS)]
#[serde(default, rename_all = "camelCase", deny_unknown_fields)]
#[ts(export_to = "migration.ts")]
pub struct MigrationRequest {
    /// Otherwise the database is only checked, and the migration has no stages.
    pub may_change: bool,
    /// Drops the indexes and foreign keys that hydro made and the app no longer declares.
    pub prune: bool,
    /// Records that a new database still needs its seed.
    pub seeds: bool,
    pub scripts: Vec<Script>,
    /// The `fill` hints that are constants, as the schema has validated them. Any other is run for each row.
    pub constants: Vec<Constant>,
    /// The rows that each of [`Migration::questions`] gave, as text.
    pub answers: HashMap<String, Vec<Vec<String>>>,
    /// Set when this plan follows an [`Action::PlanAgain`], to the value of that action.
    pub resumed: Option<Resumed>,
}

#[derive(Debug, Deserialize, TS)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
#[ts(export_to = "migration.ts")]
pub struct Script {
    pub name: String,
    pub existing_only: bool,
}

#[derive(Debug, Deserialize, TS)]
#[serde(deny_unknown_fields)]
#[ts(export_to = "migration.ts")]
pub struct Constant {
    pub resource: ResourceId,
    pub field: String,
    #[ts(type = "unknown")]
    pub value: Value,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
#[ts(export_to = "migration.ts")]
pub struct Resumed {
    /// The transaction has rewritten many rows, so it must not wait for more locks.
    pub is_slow: bool,
}

#[derive(Debug, Default, Serialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(export_to = "migration.ts")]
#[expect(clippy::struct_excessive_bools, reason = "they are independent facts")]
pub struct Migration {
    /// Statements that the plan depends on. If there are any, the rest is provisional: answer them and ask again.
    pub questions: Vec<String>,
    /// The one question is the history, on which all others depend.
    pub awaits_history: bool,
    /// Any one of these stops the migration before it starts.
    pub obstacles: Vec<String>,
    pub warnings: Vec<String>,
    /// What the stages do, in words.
    pub changes: Vec<Change>,
    pub stages: Vec<Stage>,
    /// In a plan that follows [`Action::PlanAgain`]: the first stage belongs to the transaction that is still open.
    pub continues_transaction: bool,
    /// The migration's passes, written for the database as it is now and without their updates.
    pub rehearsals: Vec<RowPass>,
    /// The stages as a script. Empty if there is an obstacle.
    pub sql: String,
    /// `sql` is the whole migration. Otherwise only hydro can make it, and all of `sql` is a comment.
    pub is_plain_sql: bool,
    #[serde(skip)]
    pub is_unsafe_in_a_shell: bool,
    /// None of the app's tables exists yet.
    pub is_new: bool,
    /// The app works without the changes, so it can start even if the database refuses them.
    pub is_optional: bool,
    /// SQLite's foreign keys must be off, because a table is rebuilt.
    pub rebuilds: bool,
    pub needs_backup: bool,
    /// Set while the seed is due. This deletes one row for the one transaction that is to run it.
    pub claim_seed: Option<String>,
    /// Set if a resource has files.
    pub files: Option<FileStatements>,
}

#[derive(Debug, Serialize, TS)]
#[ts(export_to = "migration.ts")]
pub struct FileStatements {
    /// Gives the prefix of the keys of this database's files.
    pub prefix: String,
    /// Together they give, as text, every stored value that may refer to a file.
    pub references: Vec<String>,
}

#[derive(Debug, Serialize, TS)]
#[ts(export_to = "migration.ts")]
pub struct Change {
    /// A resource's name, "Scripts" or "Live queries".
    pub subject: String,
    pub text: String,
    /// Instances of the app's earlier version fail once this is done.
    pub breaking: bool,
}

/// Actions that take effect together or not at all.
#[derive(Debug, Serialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(export_to = "migration.ts")]
pub struct Stage {
    /// Otherwise it is a concurrent build or drop of an index, which can't be in one.
    pub in_transaction: bool,
    pub actions: Vec<Action>,
    /// Clears away what is left if the stage fails.
    pub undo: Option<String>,
}

impl Stage {
    pub fn transaction(actions: Vec<Action>) -> Self {
        Self { in_transaction: true, actions, undo: None }
    }
}

#[derive(Debug, Serialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(export_to = "migration.ts")]
pub enum Action {
    Sql(String),
    /// The stage fails with the message unless the statement gives a row.
    Check {
        sql: String,
        message: String,
    },
    Rows(RowPass),
    /// Runs the app's script of this name.
    Script(String),
    /// What follows depends on the rows as they now are. It is only a preview: plan again, and go on with that plan.
    PlanAgain(Resumed),
}

/// Reads a table in batches. The first cell of a row is its key, and the others are `cells`.
#[derive(Debug, Serialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(export_to = "migration.ts")]
pub struct Scan {
    pub resource: ResourceId,
    /// Takes the size of the batch.
    pub first: String,
    /// Takes the last key of the batch before, and the size.
    pub next: String,
    pub cells: Vec<ScanCell>,
}

#[derive(Debug, Serialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(export_to = "migration.ts")]
pub struct ScanCell {
    /// Its key in the row that a `fill` function gets: a field, or a column that no field uses.
    pub name: String,
    pub codec: CodecName,
    pub omits_null: bool,
    /// It holds the keys that a loose schema doesn't name.
    pub is_extra: bool,
}

/// Gives some fields of a table's rows new values, which the app's functions make and its schema validates.
#[derive(Debug, Serialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(export_to = "migration.ts")]
pub struct RowPass {
    pub scan: Scan,
    pub targets: Vec<PassTarget>,
    /// Takes a value for each target, null where nothing changes, and then the key. None in a rehearsal.
    pub update: Option<String>,
    /// `update` takes any number of rows, as one JSON array of arrays.
    pub updates_rows_as_json: bool,
    /// It only catches the rows that running instances have added during the migration.
    #[serde(skip)]
    pub is_catch_up: bool,
}

#[derive(Debug, Serialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(export_to = "migration.ts")]
pub struct PassTarget {
    pub field: String,
    pub codec: CodecName,
    pub is_required: bool,
    /// The field's own values. They are written again if `is_rewritten`.
    pub own: PassSource,
    pub is_rewritten: bool,
    /// Earlier columns of the field. The first with a value serves a row that has none, or only `default`.
    pub earlier: Vec<PassSource>,
    #[ts(type = "unknown")]
    pub default: Option<Value>,
    /// The `fill` hint serves a row that still has no value.
    pub fills: bool,
}

#[derive(Debug, Serialize, TS)]
#[ts(export_to = "migration.ts")]
pub struct PassSource {
    /// A position in [`Scan::cells`].
    pub cell: usize,
    /// The types of value that go through the `convert` hint.
    pub converts: Vec<JsonType>,
}
