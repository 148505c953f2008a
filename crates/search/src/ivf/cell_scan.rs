//! The general IVF scan: scores the matching rows of the nearest cells.
//!
//! It ranks clusters, and opens only the nearer ones to rank their cells. The predicate is tested
//! on a cell only when that cell's turn comes. The scan can be paused and resumed.

use std::mem::take;

use airship_distance::internal::prefetch;
use airship_distance::work::OpeningCells;
use airship_filter::{BLOCK, Run};

use super::near_clusters::NearClusters;
use super::ranking::Ranking;
use super::skip_mask::SkipMask;
use crate::bits;
use crate::buffer::reserve;
use crate::candidates::Visited;
use crate::collector::Results;
use crate::delta::{most_runs, runs_in_delta};
use crate::evaluator::Evaluator;
use crate::layout::Cells;
use crate::scorer::Scorer;
use crate::space::Space;

/// The most cells tested in one step.
const BATCH: usize = 64;

#[derive(Clone, Debug, Default)]
pub(crate) struct CellScan {
    clusters: NearClusters,
    cells: Ranking,
    skip_mask: SkipMask,
    /// The clusters being opened.
    opening: Vec<u32>,
    /// The matches of the cells being tested.
    matches: Vec<u32>,
    /// Those cells' runs of slots in the delta.
    runs: Vec<Run>,
    progress: Progress,
}

/// How far a scan has got.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Progress {
    /// Whether the filter gave a skip mask, so that most cells without a match are skipped.
    pub(crate) skips_empty: bool,
    /// The cells tested, and those of them with a match.
    pub(crate) tested: usize,
    nonempty: usize,
    /// The rows of the cells tested, and those of them that match.
    pub(crate) rows: usize,
    pub(crate) matches: usize,
}

impl Progress {
    /// The share of the rows tested that match.
    pub(crate) fn selectivity(self) -> f32 {
        self.matches as f32 / self.rows.max(1) as f32
    }

    /// The number of cells that should hold `matches` more matches. It at most doubles the cells
    /// tested, since the rate is estimated from those.
    pub(crate) fn cells_for(self, matches: usize) -> usize {
        (matches * (self.tested + 1)).div_ceil(self.matches + 1).min(self.tested + 2)
    }
}

impl CellScan {
    pub(crate) fn reset(&mut self, space: &Space<'_>, cells: &Cells<'_>) {
        self.clusters.reset(cells);
        self.cells.reset(cells.cells());
        self.skip_mask.reset(space.rows());
        reserve(&mut self.opening, cells.clusters());
        reserve(&mut self.matches, BATCH * BLOCK + 8 + space.rows() - cells.rows);
        reserve(&mut self.runs, most_runs(space.linked(), BATCH));
        self.progress = Progress::default();
    }

    pub(crate) fn progress(&self) -> Progress {
        self.progress
    }

    /// An optimistic estimate of the distance to the nearest row in the cells not yet tested.
    pub(crate) fn frontier(&self) -> f32 {
        self.cells.frontier()
    }

    /// The best-scoring cell of all that have been ranked.
    pub(crate) fn nearest(&self, cells: &Cells<'_>) -> Option<u32> {
        self.cells.nearest()?.checked_sub(cells.clusters() as u32)
    }

    /// Fetches the filter's skip mask, and starts ranking centroids.
    #[inline(never)]
    pub(crate) fn start(
        &mut self,
        cells: &Cells<'_>,
        scorer: &mut Scorer<'_>,
        evaluator: &Evaluator<'_>,
    ) {
        self.progress.skips_empty = self.skip_mask.fill(evaluator.filter);
        self.clusters.start(cells, self.progress.skips_empty.then_some(&self.skip_mask), scorer);
    }

    /// Tests the next `count` cells and scores their matches, except those in `visited`. Returns
    /// how many entered the shortlist, or `None` when no cell is left.
    #[inline(never)]
    pub(crate) fn step(
        &mut self,
        cells: &Cells<'_>,
        count: usize,
        scorer: &mut Scorer<'_>,
        evaluator: &mut Evaluator<'_>,
        visited: &mut Visited,
        results: &mut Results<'_>,
    ) -> Option<usize> {
        let any = scorer.simd().vectorize(
            OpeningCells,
            #[inline(always)]
            || self.find_matches(cells, count, scorer, evaluator, visited),
        );
        any.then(|| results.offer(scorer, &self.matches))
    }

    /// Fills `matches`. Returns whether there was a cell left.
    #[inline(always)]
    fn find_matches(
        &mut self,
        cells: &Cells<'_>,
        count: usize,
        scorer: &mut Scorer<'_>,
        evaluator: &mut Evaluator<'_>,
        visited: &mut Visited,
    ) -> bool {
        let count = count.clamp(1, BATCH);
        let Progress { tested, nonempty, .. } = self.progress;
        // A cluster's centroid says little about each of its cells, so rank several for each one
        // taken.
        let wanted = BATCH + (3 * (tested + count) + 7 * (nonempty + count)) / 2;
        self.open_clusters(cells, wanted, scorer);
        let (mut next, mut runs, mut taken) = ([0; BATCH], [Run::default(); BATCH], 0);
        while taken < count {
            let Some(centroid) = self.cells.pop() else { break };
            next[taken] = centroid - cells.clusters() as u32;
            let rows = cells.rows_of_cell(next[taken]);
            runs[taken] = Run::new(rows.start, rows.len() as u32);
            taken += 1;
        }
        self.matches.clear();
        let mut nonempty = self.test(&mut runs[..taken], evaluator, visited);
        let (spans, mut in_delta) =
            (next[..taken].iter().map(|&it| it..it + 1), take(&mut self.runs));
        runs_in_delta(scorer.space().linked(), spans, &mut in_delta);
        for runs in in_delta.chunks_mut(BATCH) {
            nonempty += self.test(runs, evaluator, visited);
        }
        self.runs = in_delta;
        self.progress.tested += taken;
        self.progress.nonempty += nonempty.min(taken);
        taken > 0
    }

    /// Adds the new matches of `runs` to `matches`. Returns how many of the runs have a match.
    #[inline(always)]
    fn test(
        &mut self,
        runs: &mut [Run],
        evaluator: &mut Evaluator<'_>,
        visited: &mut Visited,
    ) -> usize {
        let (masks, mut nonempty) = (&mut [0; BATCH][..runs.len()], 0);
        evaluator.runs(runs, masks);
        for at in 0..runs.len() {
            let (run, mask) = (runs[at], masks[at]);
            self.progress.rows += run.rows().len();
            self.progress.matches += mask.count_ones() as usize;
            (runs[nonempty], masks[nonempty]) = (run, mask);
            nonempty += usize::from(mask != 0);
        }
        visited.insert_runs(&runs[..nonempty], &mut masks[..nonempty]);
        bits::push_ones(&mut self.matches, &runs[..nonempty], &masks[..nonempty]);
        nonempty
    }

    /// Opens the nearest clusters until `wanted` cells have been ranked in all.
    #[inline(always)]
    fn open_clusters(&mut self, cells: &Cells<'_>, wanted: usize, scorer: &mut Scorer<'_>) {
        let (clusters, skip_mask) =
            (cells.clusters() as u32, self.progress.skips_empty.then_some(&self.skip_mask));
        let linked = scorer.space().linked();
        while self.cells.ranked() < wanted.min(cells.cells()) {
            // Choose the clusters first, so that the cache misses on their cells' bounds and radii
            // overlap.
            self.opening.clear();
            let mut expected = self.cells.ranked();
            while expected < wanted {
                let Some(cluster) = self.clusters.pop(cells, skip_mask, scorer) else { break };
                let members = cells.cells_of_cluster(cluster);
                for cell in [members.start, members.start.midpoint(members.end), members.end] {
                    prefetch(cells.cell_rows, cell as usize);
                    prefetch(cells.centroids.radii, cell as usize + clusters as usize);
                    for links in linked.iter().flat_map(|segment| &segment.links) {
                        prefetch(links.cell_rows, cell as usize);
                    }
                }
                self.opening.push(cluster);
                expected += members.len();
            }
            if self.opening.is_empty() {
                return;
            }
            for &cluster in &self.opening {
                for run in Run::cover(cells.cells_of_cluster(cluster)) {
                    let members = run.rows();
                    let centroids = Run::new(clusters + members.start, members.len() as u32);
                    if let Some(skip_mask) = skip_mask {
                        let marked = skip_mask.cells(cells, linked, run);
                        bits::push_ones(&mut self.cells.centroids, &[centroids], &[marked]);
                    } else {
                        self.cells.centroids.extend(centroids.rows());
                    }
                }
            }
            self.cells.rank(cells.centroids, scorer);
        }
    }
}
