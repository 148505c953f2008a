//! The integration tests, in one binary so that they are linked once and share the cores.

mod common;

mod application;
mod changes;
mod commands;
mod exports;
mod failures;
mod inputs;
mod json;
mod queries;
mod storage;
