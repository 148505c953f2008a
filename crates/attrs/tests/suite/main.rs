//! The integration tests, in one binary so that they are linked once and share the cores.

mod common;

mod computed;
mod filters;
mod json;
mod language;
mod property;
