//! Corrects a filter's answers at the patched positions of its table.

use airship_distance::internal::prefetch;
use airship_filter::{BLOCK, Predicate, Run, ones};

use super::Sql;
use crate::store::Patch;

pub(super) struct Patched<'a> {
    patch: Patch<'a>,
    /// A bit for each of its rows. They are so few that all are tested at once.
    answers: Vec<u64>,
    pub(super) matches: usize,
}

impl<'a> Patched<'a> {
    /// `filter` is compiled for the patch's own table.
    pub(super) fn new(patch: Patch<'a>, filter: &Sql<'_>) -> Self {
        let runs = Vec::from_iter(Run::cover(0..patch.positions.len() as u32));
        let mut answers = vec![0; runs.len()];
        filter.matches_runs(&runs, &mut answers);
        let matches = answers.iter().map(|word| word.count_ones() as usize).sum();
        Self { patch, answers, matches }
    }

    pub(super) fn matches_all(&self) -> bool {
        self.matches == self.patch.positions.len()
    }

    /// Makes `bit` of `mask` right for `position`.
    #[inline(always)]
    fn correct(&self, mask: u64, bit: usize, position: u32) -> u64 {
        let Some(row) = self.patch.row(position) else { return mask };
        let answer = self.answers.get(row as usize / BLOCK).map_or(0, |it| it >> (row % 64) & 1);
        mask & !(1 << bit) | answer << bit
    }

    #[inline(never)]
    pub(super) fn correct_each(&self, positions: &[u32], mask: u64) -> u64 {
        ones(self.patch.among(positions))
            .fold(mask, |mask, bit| self.correct(mask, bit, positions[bit]))
    }

    /// Starts loading what `correct_runs` will read.
    pub(super) fn prefetch(&self, runs: &[Run]) {
        runs.iter().for_each(|run| prefetch(self.patch.blocks, run.rows().start as usize / BLOCK));
    }

    pub(super) fn correct_runs(&self, runs: &[Run], masks: &mut [u64]) {
        for (&run, mask) in runs.iter().zip(masks) {
            for bit in ones(self.patch.within(run)) {
                *mask = self.correct(*mask, bit, run.rows().start + bit as u32);
            }
        }
    }

    /// The table's own matches are those of `listed` from `start` on.
    pub(super) fn correct_list(&self, listed: &mut Vec<u32>, start: usize) {
        // From the end, so that what takes a row's place has been seen.
        for first in (start..listed.len()).step_by(BLOCK).rev() {
            let mut patched = self.patch.among(&listed[first..]);
            while let Some(last) = patched.checked_ilog2() {
                listed.swap_remove(first + last as usize);
                patched ^= 1 << last;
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
        for (positions, &answers) in self.patch.positions.chunks(BLOCK).zip(&self.answers) {
            ones(answers).for_each(|bit| each(positions[bit]));
        }
    }
}
