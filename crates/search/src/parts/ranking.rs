//! Regions, groups or cells, roughly nearest first.

use airship_distance::work::RankingCells;

use super::{Buckets, Scorer, reserve};
use crate::layout::Balls;

#[derive(Clone, Debug, Default)]
pub(crate) struct Ranking {
    queue: Buckets,
    /// The balls to rank next.
    pub(crate) balls: Vec<u32>,
    radii: Vec<f32>,
    keys: Vec<f32>,
    least: f32,
}

impl Ranking {
    /// Empties it, and makes room for `capacity` balls.
    pub(crate) fn reset(&mut self, capacity: usize) {
        self.queue.reset(capacity);
        self.least = f32::INFINITY;
        // Rows are picked from masks eight at a time.
        reserve(&mut self.balls, capacity + 8);
        reserve(&mut self.radii, capacity);
        reserve(&mut self.keys, capacity);
    }

    /// Ranks the first `count` of `all`.
    pub(crate) fn rank_first(&mut self, all: Balls<'_>, count: usize, scorer: &mut Scorer<'_>) {
        self.balls.extend(0..count as u32);
        self.radii.clear();
        self.radii.extend_from_slice(&all.radii[..count]);
        self.enqueue(all, scorer);
    }

    /// Ranks those in [`balls`](Self::balls), and empties that.
    #[inline(always)]
    pub(crate) fn rank(&mut self, all: Balls<'_>, scorer: &mut Scorer<'_>) {
        self.radii.clear();
        self.radii.extend(self.balls.iter().map(|&ball| all.radii[ball as usize]));
        self.enqueue(all, scorer);
    }

    #[inline(never)]
    fn enqueue(&mut self, all: Balls<'_>, scorer: &mut Scorer<'_>) {
        scorer.simd().vectorize(
            RankingCells,
            #[inline(always)]
            || {
                scorer.balls(all.centres, &self.balls, &self.radii, &mut self.keys);
                self.least = self.least.min(super::pool::least(&self.keys));
                self.queue.push(&self.balls, &self.keys);
            },
        );
        self.balls.clear();
    }

    /// How many have been ranked in all.
    #[inline(always)]
    pub(crate) fn ranked(&self) -> usize {
        self.queue.pushed()
    }

    /// The least key of all that have been ranked.
    pub(crate) fn least(&self) -> f32 {
        self.least
    }

    /// The ball that has that key.
    pub(crate) fn nearest(&self) -> Option<u32> {
        self.queue.least()
    }

    /// About the key of the ball that was removed last.
    pub(crate) fn frontier(&self) -> f32 {
        self.queue.frontier()
    }

    /// Removes about the nearest.
    #[inline(always)]
    pub(crate) fn pop(&mut self) -> Option<u32> {
        self.queue.pop()
    }
}
