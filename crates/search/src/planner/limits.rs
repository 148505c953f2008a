//! Derives each method's limits from k and ef: shortlist size, rerank depth and patience.

use super::thresholds::*;
use crate::ivf::Patience;
use crate::options::Goal;
use crate::recall::{DefaultEf, EF_GROWTH, MIN_JUDGED_ROWS, RecallTarget, RiskModel};
use crate::rerank::Depth;

/// No limit that is derived from this ef overflows.
const MOST_EF: usize = u32::MAX as usize / 2;

/// The limits of one search.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Limits {
    pub(crate) k: usize,
    /// A search for a recall may set it under `k`: its answer is the best of all the rows that it scores.
    pub(crate) ef: usize,
    /// The ef, less what a large `k` itself demands. At k = 10 it is `ef`.
    pub(crate) depth: f32,
}

impl Limits {
    pub(crate) fn new(k: usize, ef: usize) -> Self {
        let ef = ef.min(MOST_EF).max(k);
        Self { k, ef, depth: ef as f32 / ef_per_depth(k) }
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
        Self::for_pass(k, 0.0, RiskModel::Estimates)
    }

    /// The limits of a pass, given its effort as that `model` [counts it](crate::recall::StopFeatures::effort).
    pub(crate) fn for_pass(k: usize, effort: f32, model: RiskModel) -> Self {
        let (k, depth) = (k.max(MIN_JUDGED_ROWS), effort.round().max(MIN_JUDGED_ROWS as f32));
        match model {
            RiskModel::Estimates => {
                Self { k, ef: ((depth * ef_per_depth(k)) as usize).min(MOST_EF), depth }
            }
            RiskModel::Reranked => Self::adapted(k, depth as usize),
        }
    }

    /// The pass after this one. The greater `k` is, the more steeply its recall rises with ef.
    pub(crate) fn next(self) -> Self {
        let ef = self.ef + (self.ef_at_10() * 5 / 12).max(self.ef / 5);
        Self { ef, depth: self.depth * ef as f32 / self.ef as f32, ..self }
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

    /// The rerank depth grows with ef, or rare large errors would put a ceiling on recall.
    pub(crate) fn rerank(self, goal: Goal, keeps_estimates: bool) -> Depth {
        let least = match goal {
            Goal::Ef(_) => LEAST_DEVIATIONS,
            Goal::Recall(recall) => USUAL_DEVIATIONS + f64::from(stricter(recall).ln()) / 3.0,
        };
        // Of a large answer, only a small share lies near enough to the k-th row to be misjudged.
        let spared = f64::from((RecallTarget::size(self.k) - 1.0).max(0.0)) * LARGE_K_DEVIATIONS;
        let deviations = least - spared + (self.ef as f64 / self.k as f64).sqrt() / 4.0;
        Depth { first: (self.k + self.k / 8 + 2).max(MIN_JUDGED_ROWS), deviations, keeps_estimates }
    }

    /// The patience of a scan that has scored `seen` matches.
    pub(crate) fn patience(self, seen: usize) -> Patience {
        Patience::new(self.depth, self.shortlist(), seen)
    }

    /// Brings an earlier `patience` up to these limits.
    pub(crate) fn raise(self, patience: &mut Patience) {
        patience.raise(self.depth, self.shortlist());
    }
}

/// How many times the ef of k = 10 this `k` needs for about the same recall.
fn ef_per_depth(k: usize) -> f32 {
    if k <= MIN_JUDGED_ROWS { 1.0 } else { ((k as f32 + 10.0) / 20.0).powf(0.7) }
}

/// How many times fewer rows may be missed than at the default recall.
fn stricter(recall: f64) -> f32 {
    ((1.0 - crate::Options::DEFAULT_RECALL) / (1.0 - recall)) as f32
}
