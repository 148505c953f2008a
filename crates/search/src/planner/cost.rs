//! When scoring every match is cheaper than searching on. Costs are rough nanoseconds, counted and
//! not timed, so that a query always gets the same answer.

use super::Planner;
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
            + self.tester.calls as f32 * self.test_cost()
    }

    /// Whether a search with this much `doubt` left should score every match instead.
    pub(super) fn scan_is_cheaper(&mut self, route: Route, doubt: f32) -> bool {
        let (rows, spent) = (self.space.rows() as f32, self.spent());
        let fold = if route.walks() { WALK_FOLD } else { CELLS_FOLD };
        let to_come = spent * ((doubt / fold).exp().min(MOST_GROWTH) - 1.0);
        // The dearest scan that would still be the better choice.
        let worth = to_come.max(spent / MOST_SPENT);
        let filter = self.tester.filter;
        let listed = filter.list_bound().map_or(f32::INFINITY, |bound| bound as f32);
        let finding = (rows * self.test_cost()).min(listed * filter.list_cost() as f32 * LIST_COST);
        if finding >= worth {
            return false;
        }
        let left =
            (rows * self.match_share()).min(listed) - self.candidates.estimates().len() as f32;
        finding + left * (ROW_COST + self.scorer.storage().1 as f32 * BYTE_COST) < worth
    }

    fn test_cost(&self) -> f32 {
        match (self.tester.passes_all, self.tester.is_direct()) {
            (true, _) => 0.0,
            (false, true) => DIRECT_TEST_COST,
            (false, false) => SCATTERED_TEST_COST,
        }
    }

    /// About the share of all rows that match, and not less.
    fn match_share(&mut self) -> f32 {
        if self.report.match_share.is_none() && !self.tester.passes_all {
            let (_, share) = self.methods.sample.draw(self.space, &mut self.tester, FAR_SAMPLE);
            self.report.match_share = Some(share);
        }
        self.report.match_share.map_or(1.0, |share| share.max(1.0 / self.space.sample_len() as f32))
    }
}
