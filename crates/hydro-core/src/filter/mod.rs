//! The filter language: one tree, whatever spelling it came in.

mod condition;
mod operand;
mod parse;
pub mod time;
mod tree;

pub use operand::typed;
pub use parse::{Origin, parse};
pub use tree::{Direction, Operator, SortKey, Where};
