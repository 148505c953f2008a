//! The signs that some of the nearest rows are still missing, and their sum: doubt.

use super::thresholds::CLEAR_DEVIATIONS;
use super::weights::{CELLS, NOISE, WALK};

/// What a search sees after a round. Each sign is a ratio within that search, and so means the same
/// at any scale. The *gap* is how far the pool reaches past the k-th row.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Signs {
    /// The share of the best rows that were found in the later half of the search. While they
    /// still arrive, more will.
    pub late: f32,
    /// How much nearer than the k-th row the next cell may be, in deviations of the later rows.
    pub frontier: f32,
    /// For a walk, the edges from the answer's last rows into the pool: where few lead, others
    /// were missed. For cells, the share of the pool that lies in separate blocks, times that at
    /// separate distances: copies lie together, and count as one find.
    pub support: f32,
    /// The effort so far, as at k = 10.
    pub effort: f32,
    /// 0 up to k = 10, and 1 from k = 100.
    pub size: f32,
    /// The gap, in deviations of the codes' error. Rows past the pool may be nearer than they seem.
    pub room: f32,
    /// Whether the search has had to leave the codes.
    pub left_codes: bool,
    /// Whether the walk does most of the finding.
    pub walks: bool,
    /// The distance of the tenth row. This and the next two have a scale, and add no doubt. They
    /// tell how the query looks.
    pub distance: f32,
    /// How much farther the rows scored are on average.
    pub contrast: f32,
    /// How near the nearest group is, whether or not any of its rows match.
    pub home: f32,
}

pub(super) struct Weights {
    pub(super) late: f32,
    pub(super) frontier: f32,
    pub(super) support: f32,
    pub(super) effort: f32,
    pub(super) size: f32,
    pub(super) constant: f32,
    /// The frontier tells much within one index and little across them, so it counts this much
    /// more against a calibrated limit.
    pub(super) known_frontier: f32,
}

impl Signs {
    /// What a calibration sets a limit on.
    pub fn doubt(&self) -> f32 {
        self.sum() + self.weights().known_frontier * self.frontier.asinh()
    }

    /// What has one limit for every index. With no probes to vouch for the codes, it doubts them.
    pub(super) fn wary_doubt(&self) -> f32 {
        let noise = NOISE * (CLEAR_DEVIATIONS - self.room);
        // However sure the rest is, it cannot make up for them.
        if noise > 0.0 { self.sum().max(0.0) + noise } else { self.sum() }
    }

    fn sum(&self) -> f32 {
        let weights = self.weights();
        weights.late * self.late.ln()
            + weights.frontier * self.frontier.asinh()
            + weights.support * self.support.ln()
            + weights.effort * self.effort.ln()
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
