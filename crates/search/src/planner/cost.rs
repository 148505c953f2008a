//! What a search has cost, and what other ways would. Costs are rough nanoseconds, counted and not
//! timed, so that a query always gets the same answer.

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
    /// Whether a search that seems far from its end should soon give way to the scan.
    is_hasty: bool,
}

impl Cost {
    pub(super) fn of(engine: &Engine<'_>) -> Self {
        let Engine { space, scorer, tester, methods, candidates, .. } = engine;
        let (walked, stride) = (methods.walk.walked(), scorer.storage().1);
        let test = match tester.is_scattered() || !tester.filter.is_cheap() {
            _ if tester.passes_all => 0.0,
            true => SCATTERED_TEST_COST,
            false => ORDERLY_TEST_COST,
        };
        // A walk waits for each row as well as reading it.
        let bytes = scorer.bytes + 2 * walked.matching * stride;
        Self {
            spent: scorer.count as f32 * ROW_COST
                + bytes as f32 * BYTE_COST
                + walked.met as f32 * MEET_COST
                + tester.tests as f32 * test,
            rows: space.rows() as f32,
            listed: tester.filter.list_bound().map(|bound| bound as f32),
            scored: candidates.estimates().len() as f32,
            test,
            score: ROW_COST + stride as f32 * BYTE_COST,
            // Without codes all that is spent comes on top of the exact scan, but on disk that is
            // far dearer than its bytes.
            is_hasty: scorer.coded().is_none() && !space.vectors.is_on_disk(),
        }
    }

    /// Whether to score every match instead of working off this `excess` of doubt. `share` of all
    /// rows match, which costs a little to learn.
    pub(super) fn sweep_is_cheaper(self, excess: f32, share: impl FnOnce() -> f32) -> bool {
        let haste = if self.is_hasty { 1.0 + excess } else { 1.0 };
        let worth = haste * self.spent / MOST_SPENT;
        let listed = self.listed.unwrap_or(f32::INFINITY);
        let finding = (self.rows * self.test).min(listed * ROW_COST);
        finding < worth
            && finding + ((self.rows * share()).min(listed) - self.scored) * self.score < worth
    }

    /// Whether a scattered filter is better asked about every row at once, in the caller's order,
    /// than about the rows of as many cells as `ef` will need if `share` of them match.
    pub(super) fn asking_all_is_cheaper(self, share: f32, ef: usize) -> bool {
        let tested = (MATCHES_AN_EFFORT * ef as f32 / share).min(self.rows);
        let asking = if self.listed.is_some() { 0.0 } else { self.rows * ORDERLY_TEST_COST };
        asking + share * self.rows * ROW_COST < tested * self.test
    }
}
