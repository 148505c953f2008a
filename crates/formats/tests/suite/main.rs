//! The integration tests, in one binary so that they are linked once and share the cores.
//! `typed` is apart because it runs its own binary again.

#[path = "../common/mod.rs"]
mod common;

mod attributes;
mod binary;
mod documents;
mod misreads;
mod text_vectors;
