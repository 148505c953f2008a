#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod arrange;
mod bits;
mod budget;
mod builder;
mod bundle;
mod calibrate;
mod cells;
mod codes;
mod geometry;
mod graft;
mod graph;
mod kmeans;
mod parts;
mod proxies;
mod random;

pub use builder::{Builder, Error};
pub use bundle::Bundle;

/// Shared with the other AIRSHIP crates. Not a stable interface.
#[doc(hidden)]
pub mod internal {
    pub use crate::budget::Needs;
    pub use crate::calibrate::{Step, TracedQuery, calibrate};
    pub use crate::cells::{Clustering, inverse};
    pub use crate::codes::{Coding, encode_for};
    pub use crate::geometry::flat_element;
    pub use crate::graft::{Graft, Linked};
    pub use crate::graph::DEGREE;
    pub use crate::parts::{CentroidVectors, Parts, Recipe, Watch};
}
