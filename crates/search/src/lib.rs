#![doc = include_str!("../README.md")]

mod bits;
mod buckets;
mod cells;
mod effort;
mod error;
mod exact;
mod layout;
mod listed;
mod options;
mod paper;
mod planner;
mod pool;
mod report;
mod scorer;
mod search;
mod space;
mod tester;
mod visited;
mod walk;

pub use error::Error;
pub use options::{Options, Strategy};
pub use report::{Hit, Report};
pub use search::Scratch;
pub use space::Space;
pub use {airship_distance as distance, airship_filter as filter, airship_graph as graph};

/// Shared with the other AIRSHIP crates. Not a stable interface.
#[doc(hidden)]
pub mod internal {
    pub use crate::effort::Effort;
    pub use crate::layout::{Cells, Centres, Codes};
    pub use crate::pool::{Candidate, Pool};
    pub use crate::space::Extras;
    pub use crate::visited::Visited;
}
