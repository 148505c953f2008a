//! For a filter with few matches: scores those in the nearest groups, and ranks no cells.
//!
//! They come from the filter's list, or where that would be long, from testing each group in turn.

use std::ops::Range;

use airship_distance::work::OpeningCells;
use airship_filter::{BLOCK, Run};

use crate::Space;
use crate::layout::Cells;
use crate::parts::bits::{push_ones, push_sparse};
use crate::parts::{Candidates, Patience, Ranking, Scorer, Tester, reserve};
use crate::tail::{most_runs, runs_in_tail};

/// The most groups whose rows in the tail are taken at once.
const TOGETHER: usize = 16;

#[derive(Clone, Debug, Default)]
pub(crate) struct Listed {
    matches: Vec<u32>,
    /// A bit for each match not yet scored. No other is set.
    waiting: Vec<u64>,
    groups: Ranking,
    /// The matches of the groups in hand.
    taken: Vec<u32>,
    /// Their rows in the tail.
    runs: Vec<Run>,
    /// Whether the matches come from `waiting`, and how many have been scored.
    is_listed: bool,
    scored: usize,
}

impl Listed {
    pub(super) fn reset(&mut self, space: &Space<'_>, cells: &Cells<'_>) {
        match std::mem::take(&mut self.is_listed) {
            false => {}
            true if self.matches.len() > self.waiting.len() / 8 => self.waiting.fill(0),
            true => self.matches.iter().for_each(|&row| self.waiting[row as usize / 64] = 0),
        }
        self.scored = 0;
        reserve(&mut self.matches, space.rows() / 32);
        reserve(&mut self.taken, space.rows() / 32 + 8);
        self.waiting.resize(space.rows() / 64 + 2, 0);
        reserve(&mut self.runs, most_runs(space, TOGETHER));
        self.groups.reset(cells.groups());
    }

    /// Has the filter list its matches in the cells.
    pub(crate) fn list(&mut self, space: &Space<'_>, tester: &Tester<'_>) -> &[u32] {
        tester.list(space.loose_rows().start as usize, &mut self.matches);
        &self.matches
    }

    /// A hopeful guess at the nearest row in the groups not yet taken.
    pub(crate) fn frontier(&self) -> f32 {
        self.groups.frontier()
    }

    /// The same in any group.
    pub(crate) fn home(&self) -> f32 {
        self.groups.least()
    }

    /// Ranks the groups, so that the listed rows can be taken by them.
    pub(crate) fn start(&mut self, cells: &Cells<'_>, scorer: &mut Scorer<'_>) {
        self.is_listed = true;
        let words = self.waiting.as_mut_slice();
        self.matches.iter().for_each(|&row| words[row as usize / 64] |= 1 << (row % 64));
        self.groups.rank_first(cells.balls, cells.groups(), scorer);
    }

    /// Ranks the groups, to test them without a list.
    pub(crate) fn start_unlisted(&mut self, cells: &Cells<'_>, scorer: &mut Scorer<'_>) {
        self.groups.rank_first(cells.balls, cells.groups(), scorer);
    }

    /// Scores the matches group by group, nearest first, until `patience` runs out. Returns
    /// whether any are left.
    #[inline(never)]
    pub(crate) fn settle(
        &mut self,
        cells: &Cells<'_>,
        patience: &mut Patience,
        scorer: &mut Scorer<'_>,
        tester: &mut Tester<'_>,
        candidates: &mut Candidates,
    ) -> bool {
        while let step @ 1.. = patience.step() {
            self.taken.clear();
            scorer.simd().vectorize(
                OpeningCells,
                #[inline(always)]
                || {
                    while self.taken.len() < step && self.take_groups(cells, step, scorer, tester) {
                    }
                },
            );
            if self.taken.is_empty() {
                return false;
            }
            self.scored += self.taken.len();
            patience.record(self.scored, candidates.offer(scorer, &self.taken));
        }
        !self.is_listed || self.scored != self.matches.len()
    }

    /// Adds the matches of a few more groups to `taken`, or fewer if that makes `step`. Returns
    /// whether there were any groups.
    #[inline(always)]
    fn take_groups(
        &mut self,
        cells: &Cells<'_>,
        step: usize,
        scorer: &Scorer<'_>,
        tester: &mut Tester<'_>,
    ) -> bool {
        let (mut groups, mut count) = ([0; TOGETHER], 0);
        while count < TOGETHER
            && self.taken.len() < step
            && let Some(group) = self.groups.pop()
        {
            if self.is_listed {
                self.take(cells.rows_of_group(group), scorer.prefetcher());
            } else {
                self.test(cells.rows_of_group(group), tester, scorer.prefetcher());
            }
            (groups[count], count) = (group, count + 1);
        }
        let spans = groups[..count].iter().map(|&group| cells.cells_of_group(group));
        runs_in_tail(scorer.space().linked(), spans, &mut self.runs);
        for runs in self.runs.chunks(BLOCK) {
            let masks = &mut [0; BLOCK][..runs.len()];
            if self.is_listed {
                runs.iter()
                    .zip(&mut *masks)
                    .for_each(|(&run, mask)| *mask = take_run(&mut self.waiting, run));
            } else {
                tester.runs(runs, masks);
            }
            push_ones(&mut self.taken, runs, masks);
        }
        count > 0
    }

    /// Adds the matches among `rows` to `taken`.
    #[inline(always)]
    fn test(&mut self, rows: Range<u32>, tester: &mut Tester<'_>, prefetch: impl Fn(u32)) {
        let (mut runs, mut masks) = ([Run::default(); BLOCK], [0; BLOCK]);
        for blocks in Run::cover(rows.start / 64..rows.end.div_ceil(64)) {
            let count = blocks.rows().len();
            for (run, block) in runs.iter_mut().zip(blocks.rows()) {
                let first = rows.start.max(block * 64);
                *run = Run::new(first, (rows.end - first).min(64 - first % 64));
            }
            tester.runs(&runs[..count], &mut masks[..count]);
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
