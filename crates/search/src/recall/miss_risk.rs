//! The termination features of a search, and the linear model that turns them into a miss risk.

use super::CLEAR_DEVIATIONS;
use super::weights::{CELLS, NOISE, WALK};

/// Measured after each pass. Each feature of the model is a ratio within one search, and so does
/// not depend on the data's scale. The *gap* is the distance from the k-th row to the shortlist's
/// last.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct StopFeatures {
    /// The share of the best rows that were found in the later half of the search. If it is high,
    /// the search has not converged.
    pub late: f32,
    /// How much nearer than the k-th row the next cell's rows may be, in standard deviations of the
    /// later half's distances.
    pub frontier: f32,
    /// For a walk, the number of edges from the answer's last rows into the shortlist: few suggest
    /// missed neighbours. For an IVF scan, the share of the shortlist in distinct blocks, times the
    /// share at distinct distances, so that duplicates count as one find.
    pub support: f32,
    /// The ef so far, as at k = 10.
    pub ef: f32,
    /// 0 up to k = 10, and 1 from k = 100.
    pub size: f32,
    /// The gap, in standard deviations of the codes' error. If it is small, rows past the shortlist
    /// may belong in the answer.
    pub room: f32,
    /// Whether the search has fallen back from the codes to the vectors.
    pub left_codes: bool,
    /// Whether the walk does most of the finding.
    pub walks: bool,
    /// The distance of the tenth row. This and the next two depend on scale, so they only choose
    /// the query class and add nothing to the miss risk.
    pub distance: f32,
    /// How much farther than the tenth row the scored rows are, on average.
    pub contrast: f32,
    /// The score of the nearest cluster, whether or not any of its rows match.
    pub home: f32,
}

pub(super) struct Weights {
    pub(super) late: f32,
    pub(super) frontier: f32,
    pub(super) support: f32,
    pub(super) ef: f32,
    pub(super) size: f32,
    pub(super) constant: f32,
    /// `frontier` predicts well within one index and poorly across indexes, so it gets this extra
    /// weight against a calibrated threshold.
    pub(super) known_frontier: f32,
}

impl StopFeatures {
    /// The miss risk to compare with the index's calibrated threshold.
    pub fn miss_risk(&self) -> f32 {
        self.sum() + self.weights().known_frontier * self.frontier.asinh()
    }

    /// The miss risk to compare with the default threshold, which is safe without calibration. It
    /// adds a penalty for the codes' error, which no calibration query has vouched for.
    pub(super) fn default_miss_risk(&self) -> f32 {
        let noise = NOISE * (CLEAR_DEVIATIONS - self.room);
        // A low risk from the other features must not cancel that penalty.
        if noise > 0.0 { self.sum().max(0.0) + noise } else { self.sum() }
    }

    fn sum(&self) -> f32 {
        let weights = self.weights();
        weights.late * self.late.ln()
            + weights.frontier * self.frontier.asinh()
            + weights.support * self.support.ln()
            + weights.ef * self.ef.ln()
            + weights.size * self.size
            + weights.constant
    }

    fn weights(&self) -> &Weights {
        if self.walks { &WALK } else { &CELLS }
    }

    pub(super) fn codes_fail(&self) -> bool {
        self.left_codes || self.room < 1.0
    }
}
