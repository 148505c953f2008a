//! Turns an effort or a recall into each method's limits.

use std::f32::consts::SQRT_2;

use bytemuck::{Pod, Zeroable};

use super::thresholds::*;
use crate::methods::Depth;
use crate::options::Goal;
use crate::parts::Patience;

/// The `ef` that gives one index a good recall at k = 10, measured when it is built. The paper's
/// strategies use it, and an index without a calibration starts its searches under it.
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Effort {
    /// Where most rows near the query match.
    pub dense: u32,
    /// Where few do.
    pub sparse: u32,
}

impl Default for Effort {
    fn default() -> Self {
        Self { dense: 96, sparse: 96 }
    }
}

/// The limits of one search.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Limits {
    pub(crate) k: usize,
    pub(crate) ef: usize,
}

impl Limits {
    pub(crate) fn new(k: usize, ef: usize) -> Self {
        Self { k, ef: ef.min(u32::MAX as usize / 2).max(k) }
    }

    /// For a strategy that has one round: the caller's `ef`, or one scaled from the index's.
    pub(crate) fn fixed(k: usize, goal: Goal, effort: Effort) -> Self {
        match goal {
            Goal::Effort(ef) => Self::new(k, ef),
            Goal::Recall(recall) => {
                let scale = stricter(recall).powf(EFFORT_GROWTH);
                Self::adapted(k, (effort.dense as f32 * scale).round() as usize)
            }
        }
    }

    /// The first round that any search for a recall could have.
    pub(crate) fn least(k: usize) -> Self {
        Self::round(k, 0.0)
    }

    /// A round that does for `k` what `effort` does for 10.
    pub(crate) fn round(k: usize, effort: f32) -> Self {
        Self::adapted(k.max(JUDGED), (effort.round() as usize).max(JUDGED))
    }

    /// The round after this one.
    pub(crate) fn next(self) -> Self {
        let more = (self.ef_at_10() as f32).max(self.ef as f32 / 3.0) * (SQRT_2 - 1.0);
        Self::new(self.k, self.ef + more as usize)
    }

    /// The effort that does for `k` what `ef_at_10` does for 10.
    fn adapted(k: usize, ef_at_10: usize) -> Self {
        Self::new(k, ef_at_10.saturating_add(k + k / 2).saturating_sub(15))
    }

    pub(crate) fn ef_at_10(self) -> usize {
        (self.ef + 15).saturating_sub(self.k + self.k / 2).max(1)
    }

    /// The candidates to keep. Codes misorder near rows, so there must be spares to rerank.
    pub(crate) fn pool(self) -> usize {
        (self.ef + self.ef / 16).max(self.k + self.k / 2 + 10)
    }

    /// The effort, less what a large `k` itself demands. At k = 10 it is `ef`.
    pub(crate) fn depth(self) -> f32 {
        self.ef as f32 * (20.0 / (self.k.max(10) as f32 + 10.0)).powf(0.7)
    }

    /// Both parts grow with the effort, or rare large errors would put a ceiling on recall. Those
    /// are commoner where the codes are `lossy`, and leave out some of the query.
    pub(crate) fn rerank(self, goal: Goal, lossy: bool) -> Depth {
        let first = (self.k + self.k / 8 + 2).max(self.ef / if lossy { 2 } else { 4 }).max(JUDGED);
        let least = match goal {
            Goal::Effort(_) => LEAST_DEVIATIONS,
            Goal::Recall(recall) => {
                LEAST_DEVIATIONS + f64::from(stricter(recall).max(1.0).ln()) / 3.0
            }
        };
        let deviations = least + (self.ef as f64 / self.k as f64).sqrt() / 4.0;
        Depth { first, deviations, on_trust: usize::MAX }
    }

    /// The patience of a scan that has scored `seen` matches.
    pub(crate) fn patience(self, seen: usize) -> Patience {
        Patience::new(self.depth(), self.pool(), seen)
    }

    /// Brings an earlier `patience` up to these limits.
    pub(crate) fn raise(self, patience: &mut Patience) {
        patience.raise(self.depth(), self.pool());
    }
}

/// How many times fewer rows may be missed than at the default recall.
fn stricter(recall: f64) -> f32 {
    ((1.0 - crate::Options::DEFAULT_RECALL) / (1.0 - recall)) as f32
}
