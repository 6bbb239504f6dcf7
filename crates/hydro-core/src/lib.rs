//! Every decision about a request that needs no user function. No I/O, and no knowledge of Node.
//!
//! The modules form layers, which `tests/layers.rs` enforces. Each uses only those of later rows in this table.
//!
//! | Modules | What they do |
//! |---|---|
//! | [`admin`] | Describe the model to the data browser. |
//! | [`dispatch`], [`openapi`] | Decide what a method and a URL ask for; describe the API. |
//! | [`nocobase`], [`definition`] | Translate NocoBase's URLs and answers; build the model from the app's definitions. |
//! | [`access`], [`plan`] | Check roles and apply row scopes; join a route and its query into a plan. |
//! | [`query`], [`mod@write`] | Plan what a query string reads, and what a body writes. |
//! | [`route`] | Match a path or an action's name to an operation. |
//! | [`body`], [`mod@file`], [`filter`] | Decode a body's bytes; check uploads and plan downloads; parse and evaluate filters. |
//! | [`audit`], [`live`] | Find access rules that probably allow too much; read a request for live queries. |
//! | [`model`] | Hold the app's checked resources and options. |
//! | [`validate`] | Check a JSON value against a schema. |
//! | [`json`], [`etag`] | Parse JSON; make and compare entity tags. |
//! | [`problem`], [`spelling`] | List the errors; suggest the name that was meant. |

pub mod access;
pub mod admin;
pub mod audit;
pub mod body;
pub mod definition;
pub mod dispatch;
pub mod etag;
pub mod file;
pub mod filter;
pub mod json;
pub mod live;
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
