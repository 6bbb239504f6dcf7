//! Every decision about a request that needs no user function. No I/O, and no knowledge of Node.

pub mod access;
pub mod body;
pub mod definition;
pub mod dispatch;
pub mod etag;
pub mod filter;
pub mod json;
pub mod model;
pub mod nocobase;
pub mod openapi;
pub mod plan;
pub mod problem;
pub mod query;
pub mod route;
pub mod spelling;
pub mod validate;
pub mod write;
