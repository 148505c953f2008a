//! Scores the centroids of one level of the IVF tree, and yields them roughly nearest first.

use airship_distance::work::RankingCells;

use super::bucket_queue::BucketQueue;
use crate::buffer::reserve;
use crate::layout::Centroids;
use crate::scorer::Scorer;

#[derive(Clone, Debug, Default)]
pub(crate) struct Ranking {
    queue: BucketQueue,
    /// The centroids to rank next.
    pub(crate) centroids: Vec<u32>,
    radii: Vec<f32>,
    keys: Vec<f32>,
}

impl Ranking {
    /// Empties it, and makes room for `capacity` centroids.
    pub(crate) fn reset(&mut self, capacity: usize) {
        self.queue.reset(capacity);
        // Rows are picked from masks eight at a time.
        reserve(&mut self.centroids, capacity + 8);
        reserve(&mut self.radii, capacity);
        reserve(&mut self.keys, capacity);
    }

    /// Ranks the first `count` of `all`.
    pub(crate) fn rank_first(&mut self, all: Centroids<'_>, count: usize, scorer: &mut Scorer<'_>) {
        self.centroids.extend(0..count as u32);
        self.radii.clear();
        self.radii.extend_from_slice(&all.radii[..count]);
        self.enqueue(all, scorer);
    }

    /// Ranks the centroids queued in [`centroids`](Self::centroids), and empties that list.
    #[inline(always)]
    pub(crate) fn rank(&mut self, all: Centroids<'_>, scorer: &mut Scorer<'_>) {
        self.radii.clear();
        self.radii.extend(self.centroids.iter().map(|&centroid| all.radii[centroid as usize]));
        self.enqueue(all, scorer);
    }

    #[inline(never)]
    fn enqueue(&mut self, all: Centroids<'_>, scorer: &mut Scorer<'_>) {
        scorer.simd().vectorize(
            RankingCells,
            #[inline(always)]
            || {
                scorer.centroids(all.vectors, &self.centroids, &self.radii, &mut self.keys);
                self.queue.push(&self.centroids, &self.keys);
            },
        );
        self.centroids.clear();
    }

    /// How many have been ranked in all.
    #[inline(always)]
    pub(crate) fn ranked(&self) -> usize {
        self.queue.pushed()
    }

    /// The centroid with the least key of all that have been ranked.
    pub(crate) fn nearest(&self) -> Option<u32> {
        self.queue.least()
    }

    /// About the key of the centroid that was removed last.
    pub(crate) fn frontier(&self) -> f32 {
        self.queue.frontier()
    }

    /// Removes about the nearest centroid.
    #[inline(always)]
    pub(crate) fn pop(&mut self) -> Option<u32> {
        self.queue.pop()
    }
}
