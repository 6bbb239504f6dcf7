//! The Node binding. Only bytes, JSON text and numbers cross it, and every call catches panics.

// napi hands every argument over by value.
#![allow(clippy::needless_pass_by_value)]

mod answer;
mod engine;
