//! Corrects a filter's answers at the positions that its table's update overlay covers.

use airship_distance::internal::prefetch;
use airship_filter::{BLOCK, Predicate, Run, ones};

use super::Sql;
use crate::store::OverlayIndex;

#[derive(Clone)]
pub(super) struct Overlaid<'a> {
    index: &'a OverlayIndex,
    /// A bit for each entry that is visible and matches. They are so few that all are tested at once.
    answers: Vec<u64>,
    pub(super) matches: usize,
}

impl<'a> Overlaid<'a> {
    /// `filters` has the filter compiled for each layer, oldest first.
    pub(super) fn new<E>(
        index: &'a OverlayIndex,
        filters: impl Iterator<Item = Result<Sql<'a>, E>>,
    ) -> Result<Self, E> {
        let (mut answers, mut runs, mut done) = (vec![0; index.visible.len()], Vec::new(), 0);
        for filter in filters {
            let filter = filter?;
            runs.clear();
            runs.extend(Run::cover(0..filter.rows as u32));
            filter.matches_runs(&runs, &mut answers[done..][..runs.len()]);
            done += runs.len();
        }
        answers.iter_mut().zip(&index.visible).for_each(|(answers, visible)| *answers &= visible);
        let matches = answers.iter().map(|word| word.count_ones() as usize).sum();
        Ok(Self { index, answers, matches })
    }

    pub(super) fn matches_all(&self) -> bool {
        self.matches == self.index.len()
    }

    /// Makes `bit` of `mask` right for `position`.
    #[inline(always)]
    fn correct(&self, mask: u64, bit: usize, position: u32) -> u64 {
        let Some(entry) = self.index.entry(position) else { return mask };
        mask & !(1 << bit) | (self.answers[entry / BLOCK] >> (entry % 64) & 1) << bit
    }

    #[inline(never)]
    pub(super) fn correct_each(&self, positions: &[u32], mask: u64) -> u64 {
        ones(self.index.among(positions))
            .fold(mask, |mask, bit| self.correct(mask, bit, positions[bit]))
    }

    /// Starts loading what `correct_runs` will read.
    pub(super) fn prefetch(&self, runs: &[Run]) {
        runs.iter().for_each(|run| prefetch(&self.index.blocks, run.rows().start as usize / BLOCK));
    }

    pub(super) fn correct_runs(&self, runs: &[Run], masks: &mut [u64]) {
        for (&run, mask) in runs.iter().zip(masks) {
            for bit in ones(self.index.within(run)) {
                *mask = self.correct(*mask, bit, run.rows().start + bit as u32);
            }
        }
    }

    /// The table's own matches are those of `listed` from `start` on.
    pub(super) fn correct_list(&self, listed: &mut Vec<u32>, start: usize) {
        // From the end, so that what takes a row's place has been seen.
        for first in (start..listed.len()).step_by(BLOCK).rev() {
            let mut overlaid = self.index.among(&listed[first..]);
            while let Some(last) = overlaid.checked_ilog2() {
                listed.swap_remove(first + last as usize);
                overlaid ^= 1 << last;
            }
        }
        self.each_match(|position| listed.push(position));
    }

    pub(super) fn mark(&self, blocks: &mut [u64]) {
        self.each_match(|position| {
            let block = position as usize / BLOCK;
            blocks.get_mut(block / 64).into_iter().for_each(|word| *word |= 1 << (block % 64));
        });
    }

    fn each_match(&self, mut each: impl FnMut(u32)) {
        for (positions, &answers) in self.index.positions.chunks(BLOCK).zip(&self.answers) {
            ones(answers).for_each(|bit| each(positions[bit]));
        }
    }
}
