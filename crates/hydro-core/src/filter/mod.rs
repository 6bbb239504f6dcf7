//! The filter language. Every syntax for a filter is parsed into the same tree, a [`Where`].

pub mod case;
mod condition;
mod in_memory;
mod nodes;
mod operand;
mod parse;
mod primitive;
pub mod time;
mod tree;

pub use condition::operators;
pub use in_memory::{FilterAndSort, filter_and_sort};
pub use operand::{items, scalar, typed};
pub use parse::{Origin, parse};
pub use primitive::{ColumnCondition, ColumnTest};
pub use tree::{Direction, Operator, SortKey, Where};
