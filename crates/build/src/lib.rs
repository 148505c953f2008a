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
mod encoded;
mod geometry;
mod graft;
mod graph;
mod kmeans;
mod proxies;
mod random;
mod recipe;

pub use builder::{Builder, Error};
pub use bundle::Bundle;
pub use codes::CodeLayout;

/// Shared with the other AIRSHIP crates. Not a stable interface.
#[doc(hidden)]
pub mod internal {
    pub use crate::arrange::Arranged;
    pub use crate::budget::Needs;
    pub use crate::calibrate::calibrate;
    pub use crate::cells::{Clustering, inverse};
    pub use crate::codes::{Coding, encode_for};
    pub use crate::encoded::{Centroids, Encoded};
    pub use crate::geometry::flat_element;
    pub use crate::graft::{Graft, Linked};
    pub use crate::graph::DEGREE;
    pub use crate::recipe::{Recipe, Unencoded, Watch};
}
