//! Brute force: scores every matching row, either exactly or by its code. This is pre-filtering,
//! and the fallback of every other method.

use airship_distance::Simd;
use airship_distance::work::Filtering;
use airship_filter::{BLOCK, Run};

use crate::bits;
use crate::buffer::reserve;
use crate::candidates::Visited;
use crate::collector::{Collector, Results};
use crate::evaluator::Evaluator;
use crate::scorer::Scorer;
use crate::space::Space;

/// The runs of rows in one batch.
const BATCH: usize = 16;
/// Listing the matches beats testing every row if the list has at most one row in this many.
const LISTED_ONE_IN: usize = 32;

#[derive(Clone, Debug, Default)]
pub(crate) struct Scan {
    matches: Vec<u32>,
    distances: Vec<f64>,
}

impl Scan {
    pub(crate) fn reset(&mut self, rows: usize) {
        reserve(&mut self.matches, longest_list(rows) + 8);
        reserve(&mut self.distances, BATCH * BLOCK);
    }

    /// Collects every match with its exact distance, and returns how many there are.
    pub(crate) fn exact(
        &mut self,
        space: &Space<'_>,
        scorer: &mut Scorer<'_>,
        evaluator: &mut Evaluator<'_>,
        collector: &mut dyn Collector,
    ) -> usize {
        each_batch(
            scorer.simd(),
            space.rows(),
            evaluator,
            None,
            &mut self.matches,
            &mut |matches| {
                scorer.exact(matches, &mut self.distances);
                collector.collect(space, matches, &self.distances);
            },
        )
    }

    /// Offers `results` every match that is not in `visited`.
    pub(crate) fn sweep(
        &mut self,
        space: &Space<'_>,
        scorer: &mut Scorer<'_>,
        evaluator: &mut Evaluator<'_>,
        visited: &mut Visited,
        results: &mut Results<'_>,
    ) {
        let simd = scorer.simd();
        let mut offer = |matches: &[u32]| _ = results.offer(scorer, matches);
        each_batch(simd, space.rows(), evaluator, Some(visited), &mut self.matches, &mut offer);
    }

    /// Like `sweep`, for the unindexed buffer alone.
    #[inline(never)]
    pub(crate) fn unindexed(
        &mut self,
        space: &Space<'_>,
        scorer: &mut Scorer<'_>,
        evaluator: &mut Evaluator<'_>,
        visited: &mut Visited,
        results: &mut Results<'_>,
    ) {
        let runs = space.delta[space.linked().len()..].iter().flat_map(|it| Run::cover(it.rows()));
        let simd = scorer.simd();
        let mut offer = |matches: &[u32]| _ = results.offer(scorer, matches);
        each_batch_of(simd, runs, evaluator, Some(visited), &mut self.matches, &mut offer);
    }
}

fn longest_list(rows: usize) -> usize {
    (rows / LISTED_ONE_IN).max(BATCH * BLOCK)
}

/// Hands the matches among `rows` rows, but for any `visited`, to `take`. Returns their number.
fn each_batch(
    simd: Simd,
    rows: usize,
    evaluator: &mut Evaluator<'_>,
    visited: Option<&mut Visited>,
    buffer: &mut Vec<u32>,
    take: &mut dyn FnMut(&[u32]),
) -> usize {
    if evaluator.lists_within(longest_list(rows)) {
        evaluator.list(rows, buffer);
        if let Some(visited) = visited {
            buffer.retain(|&row| visited.insert(row));
        }
        buffer.chunks(BATCH * BLOCK).for_each(take);
        return buffer.len();
    }
    each_batch_of(simd, Run::cover(0..rows as u32), evaluator, visited, buffer, take)
}

/// Like [`each_batch`], but it tests the runs of `all`.
fn each_batch_of(
    simd: Simd,
    mut all: impl Iterator<Item = Run>,
    evaluator: &mut Evaluator<'_>,
    mut visited: Option<&mut Visited>,
    buffer: &mut Vec<u32>,
    take: &mut dyn FnMut(&[u32]),
) -> usize {
    let (mut runs, mut masks, mut count) = ([Run::default(); BATCH], [0; BATCH], 0);
    while let filled @ 1.. = runs.iter_mut().zip(&mut all).map(|(slot, run)| *slot = run).count() {
        let (runs, masks) = (&runs[..filled], &mut masks[..filled]);
        evaluator.runs(runs, masks);
        buffer.clear();
        simd.vectorize(
            Filtering,
            #[inline(always)]
            || {
                if let Some(visited) = &mut visited {
                    visited.insert_runs(runs, masks);
                }
                bits::push_ones(buffer, runs, masks);
            },
        );
        take(buffer);
        count += buffer.len();
    }
    count
}
