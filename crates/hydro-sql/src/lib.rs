//! The built-in store's SQL. No I/O: the runtime reads the catalog and runs the statements.
//!
//! A model and a database's [`catalog`] give a [`Layout`], which writes the migration and every statement.

mod aggregate;
pub mod catalog;
mod column;
mod condition;
mod cost;
mod definition;
mod dialect;
mod filter;
mod json_path;
mod layout;
mod live;
mod meta;
mod migration;
mod order;
mod per_owner;
pub mod pull;
mod read;
mod request;
mod rollup;
mod scope;
mod storage;
mod table_name;
mod tokens;
mod unindexed;
mod write;

pub use dialect::{Dialect, Statement};
pub use layout::Layout;
pub use live::{LiveMeta, SqlUse, Watch};
pub use meta::TableMeta;
pub use migration::{Migration, MigrationRequest, Scan};
pub use request::{Selection, StatementRequest};

/// An error is a mistake in the app's own code, told in a sentence.
type Outcome<T> = Result<T, String>;
