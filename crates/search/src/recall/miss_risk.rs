//! The termination features of a search, and the linear model that turns them into a miss risk.

use super::weights::{CELLS, WALK};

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
    /// How much farther than the k-th row a walk's next node is, as a share of the k-th distance.
    pub ratio: f32,
    /// The failing rows that the walk has passed through, for each row of the answer.
    pub detours: f32,
    /// The same ratio from the last row that was asked for, if fewer than ten were.
    pub lead: f32,
    /// The ef so far, as at k = 10.
    pub ef: f32,
    /// 0 up to k = 10, and 1 from k = 100.
    pub size: f32,
    /// Whether the codes serve the query so badly that the search refines their estimates.
    pub refines: bool,
    /// Whether the walk does most of the finding.
    pub walks: bool,
    /// The distance of the tenth row. This and the next depend on scale, so they only choose the
    /// query class.
    pub distance: f32,
    /// The score of the nearest cluster, whether or not any of its rows match.
    pub home: f32,
}

/// The fall in [`StopFeatures::ratio_risk`] when the ratio is e times as great. It makes that risk
/// change with recall at about the rate of the fitted models.
pub(super) const RISK_PER_LOG_RATIO: f32 = 3.0;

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
    /// The miss risk of a walk, by distance-adaptive beam search (Al-Jazzazi et al.): a walk may stop
    /// once its next node is farther than the k-th row by some ratio. Hard queries have many rows
    /// within that ratio, and so get more work by themselves.
    ///
    /// A wider walk needs a little less of a ratio, be it for ef, k or detours. That also bounds the
    /// work where all distances are nearly equal.
    pub fn ratio_risk(&self) -> f32 {
        self.risk_of(self.ratio)
    }

    /// Like [`ratio_risk`](Self::ratio_risk), for only the rows that were asked for. A query whose
    /// nearest row is much nearer than its tenth can stop early by this.
    pub fn lead_risk(&self) -> f32 {
        self.risk_of(self.lead)
    }

    fn risk_of(&self, ratio: f32) -> f32 {
        let width = 0.15 * (self.ef / 30.0).ln() + 0.8 * self.size + 0.2 * self.detours.ln_1p();
        Self::risk_of_ratio(ratio) - RISK_PER_LOG_RATIO * width
    }

    /// The risk of a walk with this ratio, at k = 10 and ef = 30.
    pub(super) fn risk_of_ratio(ratio: f32) -> f32 {
        1.0 - RISK_PER_LOG_RATIO * ratio.ln()
    }

    /// By how many times the ratio must grow to lower [`ratio_risk`](Self::ratio_risk) by `excess`.
    pub(crate) fn ratio_growth(excess: f32) -> f32 {
        (excess / RISK_PER_LOG_RATIO).exp()
    }

    /// The miss risk to compare with the index's calibrated threshold.
    pub fn miss_risk(&self) -> f32 {
        self.default_miss_risk() + self.weights().known_frontier * self.frontier.asinh()
    }

    /// The miss risk to compare with the default threshold, which is safe without calibration.
    pub(super) fn default_miss_risk(&self) -> f32 {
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
}
