//! Yields the clusters that may hold a match, roughly nearest first, by descending from the
//! regions.

use std::ops::Range;

use airship_distance::work::RankingCells;
use airship_filter::Run;

use super::ranking::Ranking;
use super::skip_mask::SkipMask;
use crate::bits;
use crate::delta::DeltaSegment;
use crate::layout::Cells;
use crate::scorer::Scorer;

/// A region's centroid says little about each of its clusters, so this many are ranked at first.
const FIRST_RANKED: usize = 64;
/// This many more clusters are ranked for each one that is taken.
const RANKED_FOR_EACH: usize = 4;

/// Regions are ranked first, and only the nearer ones are opened to rank their clusters.
#[derive(Clone, Debug, Default)]
pub(crate) struct NearClusters {
    regions: Ranking,
    clusters: Ranking,
    taken: usize,
    /// More regions are opened once this many clusters have been taken.
    due: usize,
}

impl NearClusters {
    pub(crate) fn reset(&mut self, cells: &Cells<'_>) {
        self.regions.reset(cells.clusters());
        self.clusters.reset(cells.clusters());
        (self.taken, self.due) = (0, 0);
    }

    pub(crate) fn start(
        &mut self,
        cells: &Cells<'_>,
        skip_mask: Option<&SkipMask>,
        scorer: &mut Scorer<'_>,
    ) {
        match cells.regions {
            Some(regions) => {
                self.regions.rank_first(regions.centroids, regions.clusters.len() - 1, scorer)
            }
            None => self.rank(cells, skip_mask, scorer, 0..cells.clusters() as u32),
        }
    }

    /// Removes the next cluster.
    #[inline(always)]
    pub(crate) fn pop(
        &mut self,
        cells: &Cells<'_>,
        skip_mask: Option<&SkipMask>,
        scorer: &mut Scorer<'_>,
    ) -> Option<u32> {
        if self.taken == self.due {
            self.rank(cells, skip_mask, scorer, 0..0);
        }
        self.taken += 1;
        self.clusters.pop()
    }

    /// Ranks `clusters`, and those of as many more regions as are due.
    #[inline(never)]
    fn rank(
        &mut self,
        cells: &Cells<'_>,
        skip_mask: Option<&SkipMask>,
        scorer: &mut Scorer<'_>,
        clusters: Range<u32>,
    ) {
        self.due = 2 * self.taken + 8;
        let linked = scorer.space().linked();
        scorer.simd().vectorize(
            RankingCells,
            #[inline(always)]
            || {
                self.pick(cells, linked, skip_mask, clusters);
                let wanted = FIRST_RANKED + RANKED_FOR_EACH * self.taken.midpoint(self.due);
                while self.clusters.ranked() + self.clusters.centroids.len() < wanted
                    && let Some(region) = self.regions.pop()
                {
                    // The nearest region is taken whole, to show where the query lies.
                    let is_first = self.clusters.ranked() + self.clusters.centroids.len() == 0;
                    self.pick(
                        cells,
                        linked,
                        skip_mask.filter(|_| !is_first),
                        cells.clusters_of_region(region),
                    );
                }
            },
        );
        if !self.clusters.centroids.is_empty() {
            self.clusters.rank(cells.centroids, scorer);
        }
    }

    /// Queues `clusters` for ranking, except those that the skip mask rules out.
    #[inline(always)]
    fn pick(
        &mut self,
        cells: &Cells<'_>,
        linked: &[DeltaSegment<'_>],
        skip_mask: Option<&SkipMask>,
        clusters: Range<u32>,
    ) {
        let Some(skip_mask) = skip_mask else { return self.clusters.centroids.extend(clusters) };
        for run in Run::cover(clusters) {
            let mut marked = 0;
            for (i, cluster) in run.rows().enumerate() {
                marked |= u64::from(skip_mask.cluster(cells, linked, cluster)) << i;
            }
            bits::push_ones(&mut self.clusters.centroids, &[run], &[marked]);
        }
    }
}
