//! The Node binding. Only bytes, JSON text and numbers cross it, and every call catches panics.

// napi hands every argument over by value.
#![allow(clippy::needless_pass_by_value)]
// In a test build napi registers nothing, so every function looks unused.
#![cfg_attr(test, allow(dead_code))]

mod answer;
mod engine;

// napi must have seen the struct of `Engine` before any file that adds methods to it.
mod access;
mod cursor;
mod dialect;
mod etag;
mod openapi;
mod records;
mod store;
mod write;
