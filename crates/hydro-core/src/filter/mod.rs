//! The filter language: one tree, whatever spelling it came in.

mod apply;
pub mod case;
mod condition;
mod operand;
mod parse;
pub mod time;
mod tree;

pub use apply::{Arrangement, arrange};
pub use condition::operators;
pub use operand::{items, scalar, typed};
pub use parse::{Origin, parse};
pub use tree::{Direction, Operator, SortKey, Where};
