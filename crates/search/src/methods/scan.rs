//! Scores every matching row: exactly, or by its estimate.

use airship_filter::{BLOCK, Run};

use crate::Space;
use crate::parts::{Candidates, Nearest, Scorer, Tester, Visited, bits, reserve};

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
        reserve(&mut self.matches, longest_list(rows) + 8);
        reserve(&mut self.distances, BATCH * BLOCK);
    }

    /// Adds every match to `nearest`, and returns how many there are.
    pub(crate) fn exact(
        &mut self,
        space: &Space<'_>,
        scorer: &mut Scorer<'_>,
        tester: &mut Tester<'_>,
        nearest: &mut Nearest,
    ) -> usize {
        each_batch(space.rows(), tester, None, &mut self.matches, &mut |matches| {
            scorer.exact(matches, &mut self.distances);
            nearest.add(scorer, matches, &self.distances);
        })
    }

    /// Offers `candidates` every match that is not in `visited`.
    pub(crate) fn sweep(
        &mut self,
        space: &Space<'_>,
        scorer: &mut Scorer<'_>,
        tester: &mut Tester<'_>,
        visited: &mut Visited,
        candidates: &mut Candidates,
    ) {
        let mut offer = |matches: &[u32]| _ = candidates.offer(scorer, matches);
        each_batch(space.rows(), tester, Some(visited), &mut self.matches, &mut offer);
    }

    /// Likewise for the loose rows alone.
    #[inline(never)]
    pub(crate) fn loose(
        &mut self,
        space: &Space<'_>,
        scorer: &mut Scorer<'_>,
        tester: &mut Tester<'_>,
        visited: &mut Visited,
        candidates: &mut Candidates,
    ) {
        let runs = space.tail[space.linked().len()..].iter().flat_map(|it| Run::cover(it.rows()));
        let mut offer = |matches: &[u32]| _ = candidates.offer(scorer, matches);
        each_batch_of(runs, tester, Some(visited), &mut self.matches, &mut offer);
    }
}

fn longest_list(rows: usize) -> usize {
    (rows / LISTED_ONE_IN).max(BATCH * BLOCK)
}

/// Hands the matches among `rows` rows, but for any `visited`, to `take`. Returns their number.
fn each_batch(
    rows: usize,
    tester: &mut Tester<'_>,
    visited: Option<&mut Visited>,
    buffer: &mut Vec<u32>,
    take: &mut dyn FnMut(&[u32]),
) -> usize {
    if tester.lists_within(longest_list(rows)) {
        tester.list(rows, buffer);
        if let Some(visited) = visited {
            buffer.retain(|&row| visited.insert(row));
        }
        buffer.chunks(BATCH * BLOCK).for_each(take);
        return buffer.len();
    }
    each_batch_of(Run::cover(0..rows as u32), tester, visited, buffer, take)
}

/// The same among the rows of `all`, which it tests.
fn each_batch_of(
    mut all: impl Iterator<Item = Run>,
    tester: &mut Tester<'_>,
    mut visited: Option<&mut Visited>,
    buffer: &mut Vec<u32>,
    take: &mut dyn FnMut(&[u32]),
) -> usize {
    let (mut runs, mut masks, mut count) = ([Run::default(); BATCH], [0; BATCH], 0);
    while let filled @ 1.. = runs.iter_mut().zip(&mut all).map(|(slot, run)| *slot = run).count() {
        let (runs, masks) = (&runs[..filled], &mut masks[..filled]);
        tester.runs(runs, masks);
        if let Some(visited) = &mut visited {
            visited.insert_runs(runs, masks);
        }
        buffer.clear();
        bits::push_ones(buffer, runs, masks);
        take(buffer);
        count += buffer.len();
    }
    count
}
