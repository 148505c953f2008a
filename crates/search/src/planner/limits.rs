//! Derives each method's limits from k and ef: shortlist size, rerank depth and patience.

use std::f32::consts::SQRT_2;

use super::thresholds::*;
use crate::ivf::Patience;
use crate::options::Goal;
use crate::recall::{DefaultEf, EF_GROWTH, MIN_JUDGED_ROWS};
use crate::rerank::Depth;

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

    /// For a strategy that has one pass: the caller's `ef`, or one scaled from the index's.
    pub(crate) fn fixed(k: usize, goal: Goal, ef: DefaultEf) -> Self {
        match goal {
            Goal::Ef(ef) => Self::new(k, ef),
            Goal::Recall(recall) => {
                let scale = stricter(recall).powf(EF_GROWTH);
                Self::adapted(k, (ef.dense as f32 * scale).round() as usize)
            }
        }
    }

    /// The first pass that any search for a recall could have.
    pub(crate) fn least(k: usize) -> Self {
        Self::for_pass(k, 0.0)
    }

    /// The limits of a pass, given its ef as at k = 10.
    pub(crate) fn for_pass(k: usize, ef: f32) -> Self {
        Self::adapted(k.max(MIN_JUDGED_ROWS), (ef.round() as usize).max(MIN_JUDGED_ROWS))
    }

    /// The pass after this one.
    pub(crate) fn next(self) -> Self {
        let more = (self.ef_at_10() as f32).max(self.ef as f32 / 3.0) * (SQRT_2 - 1.0);
        Self::new(self.k, self.ef + more as usize)
    }

    /// The limits that give `k` rows about the recall that `ef_at_10` gives to 10.
    fn adapted(k: usize, ef_at_10: usize) -> Self {
        Self::new(k, ef_at_10.saturating_add(k + k / 2).saturating_sub(15))
    }

    pub(crate) fn ef_at_10(self) -> usize {
        (self.ef + 15).saturating_sub(self.k + self.k / 2).max(1)
    }

    /// The candidates to keep. Codes misorder near rows, so there must be spares to rerank.
    pub(crate) fn shortlist(self) -> usize {
        (self.ef + self.ef / 16).max(self.k + self.k / 2 + 10)
    }

    /// The ef, less what a large `k` itself demands. At k = 10 it is `ef`.
    pub(crate) fn depth(self) -> f32 {
        self.ef as f32 * (20.0 / (self.k.max(10) as f32 + 10.0)).powf(0.7)
    }

    /// The rerank depth grows with ef, or rare large errors would put a ceiling on recall.
    pub(crate) fn rerank(self, goal: Goal) -> Depth {
        let least = match goal {
            Goal::Ef(_) => LEAST_DEVIATIONS,
            Goal::Recall(recall) => USUAL_DEVIATIONS + f64::from(stricter(recall).ln()) / 3.0,
        };
        let deviations = least + (self.ef as f64 / self.k as f64).sqrt() / 4.0;
        Depth { first: (self.k + self.k / 8 + 2).max(MIN_JUDGED_ROWS), deviations }
    }

    /// The patience of a scan that has scored `seen` matches.
    pub(crate) fn patience(self, seen: usize) -> Patience {
        Patience::new(self.depth(), self.shortlist(), seen)
    }

    /// Brings an earlier `patience` up to these limits.
    pub(crate) fn raise(self, patience: &mut Patience) {
        patience.raise(self.depth(), self.shortlist());
    }
}

/// How many times fewer rows may be missed than at the default recall.
fn stricter(recall: f64) -> f32 {
    ((1.0 - crate::Options::DEFAULT_RECALL) / (1.0 - recall)) as f32
}
