//! The integration tests, in one binary so that they are linked once and share the cores.
//! Tests that count allocations or hand locks to other processes need a process of their own.

#[path = "../common/mod.rs"]
mod common;

mod attributes;
mod awkward_data;
mod batches;
mod codes;
mod compact_vectors;
mod contract;
mod costly;
mod files;
mod groups;
mod histories;
mod json;
mod maintenance;
mod recall;
mod tuning;
mod types;
mod updates;
mod writer;
