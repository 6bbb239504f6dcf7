//! Snapshots of the SQL that hydro writes, on SQLite and PostgreSQL side by side.
//!
//! A statement that differs from its snapshot fails its test. To accept the change, run
//! `INSTA_UPDATE=always cargo test -p hydro-sql` and read the diff of `snapshots/`.

mod existing_tables;
mod filters;
mod migrations;
mod models;
mod reads;
mod support;
mod writes;
