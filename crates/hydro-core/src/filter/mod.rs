//! The filter language: one tree, whatever spelling it came in.

mod tree;

pub use tree::{Direction, Operator, SortKey, Where};
