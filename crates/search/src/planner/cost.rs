//! When scoring every match is cheaper than searching on. Costs are rough nanoseconds, counted and
//! not timed, so that a query always gets the same answer.

use super::Planner;
use super::effort::Limits;
use super::route::Route;
use super::thresholds::*;

impl Planner<'_> {
    /// The cost of the search so far.
    pub(super) fn spent(&self) -> f32 {
        let walked = self.methods.walk.walked();
        let scattered = (walked.matching * self.scorer.storage().1) as f32 * SCATTERED_BYTE_COST;
        let scoring = self.scorer.count as f32 * ROW_COST + self.scorer.bytes as f32 * BYTE_COST;
        scoring
            + scattered
            + walked.met as f32 * MEET_COST
            + self.tester.tests as f32 * self.test_cost()
    }

    /// Whether a search with this much `doubt` left should score every match instead.
    pub(super) fn scan_is_cheaper(&mut self, route: Route, doubt: f32) -> bool {
        let (rows, spent) = (self.space.rows() as f32, self.spent());
        let fold = if route.walks() { WALK_FOLD } else { CELLS_FOLD };
        let to_come = spent * ((doubt / fold).exp().min(MOST_GROWTH) - 1.0);
        let is_dire = self.scorer.coded().is_none() && doubt > DIRE_DOUBT;
        // The dearest scan that would still be the better choice.
        let worth = to_come.max(spent / if is_dire { MOST_SPENT_IF_DIRE } else { MOST_SPENT });
        let listed = self.tester.filter.list_bound().map_or(f32::INFINITY, |bound| bound as f32);
        let finding = (rows * self.test_cost()).min(listed * LIST_COST);
        if finding >= worth {
            return false;
        }
        let left =
            (rows * self.match_share()).min(listed) - self.candidates.estimates().len() as f32;
        finding + left * (ROW_COST + self.scorer.storage().1 as f32 * BYTE_COST) < worth
    }

    /// Whether a scattered filter is better asked about every row at once, in the caller's order,
    /// than about the rows of as many cells as `limits` will need if `share` of them match.
    pub(super) fn asking_all_is_cheaper(&self, share: f32, limits: Limits) -> bool {
        let rows = self.space.rows() as f32;
        let tested = (MATCHES_AN_EFFORT * limits.ef as f32 / share).min(rows);
        let asking =
            if self.tester.filter.list_bound().is_some() { 0.0 } else { rows * ORDERLY_TEST_COST };
        self.tester.is_scattered() && asking + share * rows * LIST_COST < tested * self.test_cost()
    }

    fn test_cost(&self) -> f32 {
        match (self.tester.is_scattered(), self.tester.filter.is_cheap()) {
            _ if self.tester.passes_all => 0.0,
            (false, true) => DIRECT_TEST_COST,
            (true, true) => SCATTERED_TEST_COST,
            (_, false) => CLOSURE_TEST_COST,
        }
    }

    /// About the share of all rows that match, and not less.
    pub(super) fn match_share(&mut self) -> f32 {
        let Self { space, tester, .. } = self;
        if tester.passes_all { 1.0 } else { self.methods.sample.rough_share(space, tester) }
    }
}
