//! The statistical model behind a recall target: adaptive early termination.
//!
//! After each pass, a search measures a few [`StopFeatures`]. A fitted linear model turns them into
//! a *miss risk*, a score that grows with the share of true neighbours still missing. The search
//! stops when the risk is under the threshold that the index's [`StopTable`] has for the
//! [`RecallTarget`]. This module is pure arithmetic; `planner/stop_rule.rs` applies it.

mod calibration;
mod miss_risk;
mod stop_table;
mod target;

pub use calibration::{Calibration, DefaultEf, DistanceProfile, Fitted};
pub use miss_risk::{RerankedFeatures, RiskModel, StopFeatures};
use stop_table::Thresholds;
pub use stop_table::{StopTable, TargetShifts};
pub use target::{Grid, QueryClass, RecallTarget, SearchClass};

/// The features need this many rows, so a smaller k is searched as this one.
pub(crate) const MIN_JUDGED_ROWS: usize = 10;
/// To miss n times fewer rows takes about n to this power times the ef.
pub const EF_GROWTH: f32 = 0.6;
