#![doc = include_str!("../README.md")]

mod engine;
mod error;
mod layout;
mod methods;
mod options;
mod parts;
mod planner;
mod report;
mod scratch;
mod space;
mod tail;
mod translate;

pub use error::Error;
pub use options::{Options, Strategy};
pub use parts::VisitedEpochs;
pub use report::{Cause, Escalation, Hit, Report};
pub use scratch::Scratch;
pub use space::Space;
pub use {airship_distance as distance, airship_filter as filter, airship_graph as graph};

/// Shared with the other AIRSHIP crates. Not a stable interface.
#[doc(hidden)]
pub mod internal {
    pub use crate::layout::{Balls, Cells, Centres, Codes, Regions};
    pub use crate::parts::{Candidate, GroupOf, Pool, RowSet, Visited, nearer};
    pub use crate::planner::{
        Advice, Aim, Calibration, Distances, Effort, Grid, Judge, Kind, Look, Round, Setting,
        Shifts, Signs, Verdict,
    };
    pub use crate::space::Extras;
    pub use crate::tail::{BackEdges, Edges, Joined, Links, PackedEdges, Part};
    pub use crate::translate::{Order, Places, Sides, Translated};
}
