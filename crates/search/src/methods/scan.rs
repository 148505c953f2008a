//! The exact scan of every matching row.

use airship_filter::{BLOCK, Run};

use crate::Space;
use crate::parts::{Nearest, Scorer, Tester, bits, reserve};

/// The runs of rows in one batch.
const BATCH: usize = 16;
/// Listing the matches beats testing every row if it looks at no more than one row in this many.
const LISTED_ONE_IN: usize = 32;

#[derive(Clone, Debug, Default)]
pub(crate) struct Scan {
    matches: Vec<u32>,
    distances: Vec<f64>,
}

impl Scan {
    pub(super) fn reset(&mut self, rows: usize) {
        reserve(&mut self.matches, (rows / LISTED_ONE_IN).max(BATCH * BLOCK + 8));
        reserve(&mut self.distances, BATCH * BLOCK);
    }

    /// Adds every match to `nearest`, and returns how many there are.
    pub(crate) fn run(
        &mut self,
        space: &Space<'_>,
        scorer: &mut Scorer<'_>,
        tester: &mut Tester<'_>,
        nearest: &mut Nearest,
    ) -> usize {
        let (rows, mut count) = (space.rows(), 0);
        let mut score = |matches: &[u32]| {
            scorer.exact(matches, &mut self.distances);
            nearest.add(space, matches, &self.distances);
            count += matches.len();
        };
        if tester.lists_within(rows / LISTED_ONE_IN) {
            tester.list(rows, &mut self.matches);
            self.matches.chunks(BATCH * BLOCK).for_each(score);
            return count;
        }
        let mut cover = Run::cover(0..rows as u32);
        for _ in 0..rows.div_ceil(BATCH * BLOCK) {
            let runs: [Run; BATCH] = std::array::from_fn(|_| cover.next().unwrap_or_default());
            let mut masks = [0; BATCH];
            tester.runs(&runs, &mut masks);
            self.matches.clear();
            bits::push_ones(&mut self.matches, &runs, &masks);
            score(&self.matches);
        }
        count
    }
}
