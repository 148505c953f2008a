#![doc = include_str!("../README.md")]

// From the top down. No module imports from a group above its own.

// The entry point, and the choice of methods for each query.
mod scratch;

mod planner;

mod engine;

// The methods that find and score rows. `airship` is the paper's.
mod airship;
mod connectivity;
mod ivf;
mod post_filter;
mod rerank;
mod scan;
mod walk;

// What every method works with: where scored rows go, the distances, and the predicate.
mod collector;

mod candidates;

mod evaluator;
mod scorer;

// The index as a search sees it.
mod space;

mod delta;

mod layout;

// Plain data and small helpers.
mod bits;
mod buffer;
mod code_errors;
mod error;
mod options;
mod recall;
mod report;
mod row_map;

pub use airship::VisitedEpochs;
pub use error::Error;
pub use options::{Options, Strategy};
pub use report::{Cause, Escalation, Hit, Report};
pub use scratch::Scratch;
pub use space::Space;
pub use {airship_distance as distance, airship_filter as filter, airship_graph as graph};

/// Shared with the other AIRSHIP crates. Not a stable interface.
#[doc(hidden)]
pub mod internal {
    pub use crate::candidates::{Candidate, Shortlist, Visited};
    pub use crate::collector::{GroupNumbers, nearer};
    pub use crate::delta::{DeltaSegment, Edges, Links, PackedEdges, ReverseEdges};
    pub use crate::evaluator::{
        Allowed, BySlot, QueryFilter, SecondPhase, SegmentedFilter, SlotSet,
    };
    pub use crate::layout::{Cells, CentroidVectors, Centroids, Codes, Regions};
    pub use crate::planner::{Decision, Hooks, Judge, Pass, always_scans};
    pub use crate::recall::{
        Calibration, DefaultEf, DistanceProfile, EF_GROWTH, Fitted, Grid, QueryClass, RecallTarget,
        RerankedFeatures, RiskModel, SearchClass, StopFeatures, StopTable, TargetShifts,
    };
    pub use crate::report::Work;
    pub use crate::row_map::{RankDirectory, RowId, RowMap, SegmentRows, Slot};
    pub use crate::space::IndexData;
}
