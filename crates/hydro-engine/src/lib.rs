//! The engine as a host sees it. This crate does no I/O and knows nothing of Node, so any binding can wrap it.
//!
//! The host sends a request as JSON, `{ "<name>": <arguments> }`, to one of three receivers:
//!
//! | receiver | request | response |
//! |---|---|---|
//! | [`Engine::call`], which knows the app's resources | [`EngineRequest`] | [`EngineResponse`] |
//! | [`Tables::call`], which knows the database's tables | [`TablesRequest`] | [`TablesResponse`] |
//! | [`call`], which needs no state | [`StatelessRequest`] | [`StatelessResponse`] |
//!
//! A request that has a response variant of the same name is answered with that variant as JSON. Any other request is
//! answered with plain text, which is empty if the request is only a check. Text that can be large travels beside the
//! request, as its *content*, so that it is never escaped. The TypeScript types of all six enums are generated.
//!
//! The few calls that are made for every request or for every value take their arguments directly, without JSON.

mod content;
mod engine;
mod error;
mod json;
mod stateless;
mod tables;

pub use content::Content;
pub use engine::{DocsPage, Engine, EngineRequest, EngineResponse};
pub use error::{Error, Result};
pub use hydro_core::etag::{is_fresh, tag as entity_tag};
pub use stateless::{StatelessRequest, StatelessResponse, call};
pub use tables::{Tables, TablesRequest, TablesResponse, parse_instant};
