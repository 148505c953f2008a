//! For a space that is one of several: how much of the whole answer is at stake in it.

use super::Planner;
use super::thresholds::{FULL_STAKE, LEAST_STAKE, RELIEF};
use crate::Hit;

/// The other spaces that an answer is drawn from.
pub trait Rivals {
    /// Given this space's nearest rows so far, a distance that no row of the whole answer exceeds.
    fn bound(&mut self, hits: &[Hit]) -> f64;
}

impl Planner<'_> {
    /// The doubt to write off because few of this space's rows can be in the whole answer. The pool
    /// must have been reranked.
    pub(super) fn relief(&mut self) -> f32 {
        let Some(rivals) = &mut self.rivals else { return 0.0 };
        let bound = rivals.bound(self.nearest.hits());
        let found = self.nearest.hits().iter().filter(|hit| hit.distance <= bound).count();
        let stake = self.expected_within(bound).max(found as f32) / self.nearest.k() as f32;
        RELIEF * (FULL_STAKE / stake.clamp(LEAST_STAKE, FULL_STAKE)).ln()
    }

    /// Rows thin out about exponentially towards the query, at a rate that the pool shows.
    fn expected_within(&self, distance: f64) -> f32 {
        let pool = self.candidates.pool.items();
        let end = pool.last().map_or(0.0, |last| last.distance());
        let depth = pool.iter().map(|row| end - row.distance()).sum::<f32>() / pool.len() as f32;
        let edge = self.methods.rerank.errors().horizon(distance, 0.0) / self.scorer.scale();
        pool.len() as f32 * ((edge as f32 - end) / depth).exp()
    }
}
