//! What the fuzz targets share.

#[path = "../crates/hydro-core/tests/requests/stages.rs"]
pub mod stages;

use std::sync::LazyLock;

use hydro_core::filter::{SortKey, Where};
use hydro_sql::{Dialect, Layout, Selection, StatementRequest};

static LAYOUTS: LazyLock<[Layout; 2]> =
    LazyLock::new(|| [Dialect::Sqlite, Dialect::Postgres].map(|dialect| Layout::new(&stages::MODEL, dialect, &[])));

/// Whatever a client may ask for has a statement in both databases.
pub fn select(resource: usize, filter: Option<Where>, sort: Vec<SortKey>) {
    let request = StatementRequest::Select(Selection { filter, sort, ..Selection::default() });
    for layout in &*LAYOUTS {
        layout.statement(resource, &request).unwrap();
    }
}

/// The first byte chooses among a target's variants, and the rest is the client's text.
pub fn split(input: &[u8]) -> Option<(usize, &str)> {
    let (choice, text) = input.split_first()?;
    Some((usize::from(*choice), str::from_utf8(text).ok()?))
}
