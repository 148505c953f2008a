//! The IVF scan for a very selective filter: scores the matches of the nearest clusters, and ranks
//! no cells, since that would cost more than scoring their few matches.
//!
//! The matches come from the filter's posting list or, where that is long, from testing each
//! cluster.

use std::ops::Range;

use airship_distance::work::OpeningCells;
use airship_filter::{BLOCK, Run};

use super::patience::Patience;
use super::ranking::Ranking;
use crate::bits::{push_ones, push_sparse};
use crate::buffer::reserve;
use crate::collector::Results;
use crate::delta::{most_runs, runs_in_delta};
use crate::evaluator::Evaluator;
use crate::layout::Cells;
use crate::scorer::Scorer;
use crate::space::Space;

/// The most clusters whose rows in the delta are taken at once.
const TOGETHER: usize = 16;

#[derive(Clone, Debug, Default)]
pub(crate) struct ClusterScan {
    matches: Vec<u32>,
    /// A bit for each match not yet scored. No other is set.
    waiting: Vec<u64>,
    clusters: Ranking,
    /// The matches of the clusters in hand.
    taken: Vec<u32>,
    /// Those clusters' runs of slots in the delta.
    runs: Vec<Run>,
    /// Whether the matches come from `waiting`, and how many have been scored.
    is_listed: bool,
    scored: usize,
}

impl ClusterScan {
    pub(crate) fn reset(&mut self, space: &Space<'_>, cells: &Cells<'_>) {
        match std::mem::take(&mut self.is_listed) {
            false => {}
            true if self.matches.len() > self.waiting.len() / 8 => self.waiting.fill(0),
            true => self.matches.iter().for_each(|&row| self.waiting[row as usize / 64] = 0),
        }
        self.scored = 0;
        reserve(&mut self.matches, space.rows() / 32);
        reserve(&mut self.taken, space.rows() / 32 + 8);
        self.waiting.resize(space.rows() / 64 + 2, 0);
        reserve(&mut self.runs, most_runs(space.linked(), TOGETHER));
        self.clusters.reset(cells.clusters());
    }

    /// Has the filter list its matches, outside the unindexed buffer.
    pub(crate) fn list(&mut self, space: &Space<'_>, evaluator: &mut Evaluator<'_>) -> &[u32] {
        evaluator.list(space.unindexed_rows().start as usize, &mut self.matches);
        &self.matches
    }

    /// An optimistic estimate of the distance to the nearest row in the clusters not yet taken.
    pub(crate) fn frontier(&self) -> f32 {
        self.clusters.frontier()
    }

    /// Ranks the clusters, so that the listed rows can be taken by them.
    pub(crate) fn start(&mut self, cells: &Cells<'_>, scorer: &mut Scorer<'_>) {
        self.is_listed = true;
        let words = self.waiting.as_mut_slice();
        self.matches.iter().for_each(|&row| words[row as usize / 64] |= 1 << (row % 64));
        self.clusters.rank_first(cells.centroids, cells.clusters(), scorer);
    }

    /// Ranks the clusters, to test them without a list.
    pub(crate) fn start_unlisted(&mut self, cells: &Cells<'_>, scorer: &mut Scorer<'_>) {
        self.clusters.rank_first(cells.centroids, cells.clusters(), scorer);
    }

    /// Scores the matches cluster by cluster, nearest first, until `patience` runs out. Returns
    /// whether any are left.
    #[inline(never)]
    pub(crate) fn settle(
        &mut self,
        cells: &Cells<'_>,
        patience: &mut Patience,
        scorer: &mut Scorer<'_>,
        evaluator: &mut Evaluator<'_>,
        results: &mut Results<'_>,
    ) -> bool {
        while let step @ 1.. = patience.step() {
            self.taken.clear();
            scorer.simd().vectorize(
                OpeningCells,
                #[inline(always)]
                || {
                    while self.taken.len() < step
                        && self.take_clusters(cells, step, scorer, evaluator)
                    {}
                },
            );
            if self.taken.is_empty() {
                return false;
            }
            self.scored += self.taken.len();
            patience.record(self.scored, results.offer(scorer, &self.taken));
        }
        !self.is_listed || self.scored != self.matches.len()
    }

    /// Adds the matches of up to [`TOGETHER`] more clusters to `taken`, stopping early once it
    /// holds `step`. Returns whether any cluster was left.
    #[inline(always)]
    fn take_clusters(
        &mut self,
        cells: &Cells<'_>,
        step: usize,
        scorer: &Scorer<'_>,
        evaluator: &mut Evaluator<'_>,
    ) -> bool {
        let (mut clusters, mut count) = ([0; TOGETHER], 0);
        while count < TOGETHER
            && self.taken.len() < step
            && let Some(cluster) = self.clusters.pop()
        {
            if self.is_listed {
                self.take(cells.rows_of_cluster(cluster), scorer.prefetcher());
            } else {
                self.test(cells.rows_of_cluster(cluster), evaluator, scorer.prefetcher());
            }
            (clusters[count], count) = (cluster, count + 1);
        }
        let spans = clusters[..count].iter().map(|&cluster| cells.cells_of_cluster(cluster));
        runs_in_delta(scorer.space().linked(), spans, &mut self.runs);
        for runs in self.runs.chunks(BLOCK) {
            let masks = &mut [0; BLOCK][..runs.len()];
            if self.is_listed {
                runs.iter()
                    .zip(&mut *masks)
                    .for_each(|(&run, mask)| *mask = take_run(&mut self.waiting, run));
            } else {
                evaluator.runs(runs, masks);
            }
            push_ones(&mut self.taken, runs, masks);
        }
        count > 0
    }

    /// Adds the matches among `rows` to `taken`.
    #[inline(always)]
    fn test(&mut self, rows: Range<u32>, evaluator: &mut Evaluator<'_>, prefetch: impl Fn(u32)) {
        let (mut runs, mut masks) = ([Run::default(); BLOCK], [0; BLOCK]);
        for blocks in Run::cover(rows.start / 64..rows.end.div_ceil(64)) {
            let count = blocks.rows().len();
            for (run, block) in runs.iter_mut().zip(blocks.rows()) {
                let first = rows.start.max(block * 64);
                *run = Run::new(first, (rows.end - first).min(64 - first % 64));
            }
            evaluator.runs(&runs[..count], &mut masks[..count]);
            masks[0] <<= runs[0].rows().start % 64;
            self.push(blocks.rows().start, &masks[..count], &prefetch);
        }
    }

    /// Moves the waiting rows of a span to `taken`. It takes whole words, and so a few rows more.
    #[inline(always)]
    fn take(&mut self, rows: Range<u32>, prefetch: impl Fn(u32)) {
        for run in Run::cover(rows.start / 64..rows.end.div_ceil(64)) {
            let (mut masks, count) = ([0; BLOCK], run.rows().len());
            masks[..count].swap_with_slice(&mut self.waiting[run.rows().start as usize..][..count]);
            self.push(run.rows().start, &masks[..count], &prefetch);
        }
    }

    /// Adds the rows that `masks` pick from the blocks that start at `first`. Most pick none.
    #[inline(always)]
    fn push(&mut self, first: u32, masks: &[u64], prefetch: impl Fn(u32)) {
        let before = self.taken.len();
        push_sparse(&mut self.taken, first, masks);
        for &row in &self.taken[before..] {
            prefetch(row);
        }
    }
}

/// Clears the bits of a run, and returns them as its mask.
#[inline(always)]
fn take_run(words: &mut [u64], run: Run) -> u64 {
    let (first, shift) = (run.rows().start as usize / 64, run.rows().start % 64);
    let both = u128::from(words[first + 1]) << 64 | u128::from(words[first]);
    let left = both & !(u128::from(run.mask()) << shift);
    (words[first], words[first + 1]) = (left as u64, (left >> 64) as u64);
    (both >> shift) as u64 & run.mask()
}
