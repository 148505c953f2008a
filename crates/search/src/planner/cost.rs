//! The cost model: what a search has spent, and what brute force would. Costs are rough
//! nanoseconds, counted and not timed, so that a query always gets the same answer.

use super::thresholds::*;
use crate::engine::Engine;

/// One search so far.
#[derive(Clone, Copy, Debug)]
pub(super) struct Cost {
    pub(super) spent: f32,
    rows: f32,
    /// The most matches there can be, if the filter can list them.
    listed: Option<f32>,
    /// The matches that have been scored.
    scored: f32,
    /// The price of testing a row, and of scoring one.
    test: f32,
    score: f32,
    /// Whether a high miss risk should bring the switch to brute force forward.
    is_hasty: bool,
}

impl Cost {
    pub(super) fn of(engine: &Engine<'_>) -> Self {
        let Engine { space, scorer, evaluator, methods, results, .. } = engine;
        let (walked, stride) = (methods.walk.walked(), scorer.storage().1);
        let test = match evaluator.is_translated() || !evaluator.filter.is_cheap() {
            _ if evaluator.passes_all => 0.0,
            true => SCATTERED_TEST_COST,
            false => ORDERLY_TEST_COST,
        };
        // A walk waits for each row as well as reading it.
        let bytes = scorer.bytes + 2 * walked.matching * stride;
        Self {
            spent: scorer.count as f32 * ROW_COST
                + bytes as f32 * BYTE_COST
                + walked.met as f32 * MEET_COST
                + evaluator.tests as f32 * test,
            rows: space.rows() as f32,
            listed: evaluator.filter.list_bound().map(|bound| bound as f32),
            scored: results.candidates.len() as f32,
            test,
            score: ROW_COST + stride as f32 * BYTE_COST,
            // Without codes, all work so far is wasted if the exact scan follows. On disk that scan
            // is far too slow to hurry into.
            is_hasty: scorer.coded().is_none() && !space.vectors.is_on_disk(),
        }
    }

    /// Whether to score every match instead of running more passes to remove this `excess` of miss
    /// risk. `share` gives the selectivity, and is called only if needed, since it tests the
    /// sample.
    pub(super) fn sweep_is_cheaper(self, excess: f32, share: impl FnOnce() -> f32) -> bool {
        let haste = if self.is_hasty { 1.0 + excess } else { 1.0 };
        let worth = haste * self.spent / MOST_SPENT;
        let listed = self.listed.unwrap_or(f32::INFINITY);
        let finding = (self.rows * self.test).min(listed * ROW_COST);
        finding < worth
            && finding + ((self.rows * share()).min(listed) - self.scored) * self.score < worth
    }

    /// Whether evaluating a translated predicate on every row, in row id order, beats testing the
    /// cells that `ef` will need at a selectivity of `share`.
    pub(super) fn materialising_is_cheaper(self, share: f32, ef: usize) -> bool {
        let tested = (MATCHES_PER_EF * ef as f32 / share).min(self.rows);
        let asking = if self.listed.is_some() { 0.0 } else { self.rows * ORDERLY_TEST_COST };
        asking + share * self.rows * ROW_COST < tested * self.test
    }
}
