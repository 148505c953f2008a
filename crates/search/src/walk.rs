//! A beam search over the proximity graph, which as a rule scores and expands matching rows only.
//!
//! It starts from the candidates that the IVF scan has found. Where most rows match, they form a
//! connected subgraph and this does most of the work. Elsewhere a narrow walk follows the IVF scan,
//! to find near rows whose cells have far centroids.
//!
//! A filter that excludes only a few rows may exclude just the nearest, which the paths to the answer
//! run through. The walk then takes *detours*: as in the paper, failing rows wait in a second queue,
//! and are expanded if they are nearer than the matches that are.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use airship_distance::work::Walking;
use airship_filter::BLOCK;

use crate::bits;
use crate::buffer::reserve;
use crate::candidates::{Candidate, Visited};
use crate::collector::Results;
use crate::delta::Edges;
use crate::evaluator::Evaluator;
use crate::scorer::Scorer;

/// The nodes expanded in one step. A textbook beam search takes one; more lets cache misses
/// overlap.
const STEP: usize = 6;

#[derive(Clone, Debug, Default)]
pub(crate) struct Walk {
    /// A step's new matching neighbours, while their codes are on their way from memory.
    fetching: Vec<u32>,
    /// The previous step's matching neighbours, whose codes have arrived.
    fetched: Vec<u32>,
    /// The targets of the previous step's reverse edges, which take two more cache misses to find.
    late: Vec<u32>,
    /// Whether to take detours.
    pub(crate) takes_detours: bool,
    /// The failing rows that have been scored but not expanded, and a step's buffers for them.
    detours: BinaryHeap<Reverse<Candidate>>,
    failing: Vec<u32>,
    estimates: Vec<f32>,
    walked: Walked,
}

/// Counters over all the walks of one query.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Walked {
    /// The nodes expanded, and those of them that fail the filter.
    pub(crate) hops: u64,
    pub(crate) detours: usize,
    /// The new rows met, and those of them that match.
    pub(crate) met: usize,
    pub(crate) matching: usize,
}

impl Walked {
    /// The share of the rows met that match.
    pub(crate) fn selectivity(self) -> f32 {
        (self.matching + 1) as f32 / (self.met + 1) as f32
    }
}

impl Walk {
    pub(crate) fn reset(&mut self, graph: Edges<'_>) {
        for rows in [&mut self.fetching, &mut self.fetched, &mut self.late, &mut self.failing] {
            reserve(rows, STEP * graph.width());
        }
        reserve(&mut self.estimates, STEP * graph.width());
        self.detours.clear();
        self.detours.reserve(graph.nodes);
        (self.takes_detours, self.walked) = (false, Walked::default());
    }

    pub(crate) fn walked(&self) -> Walked {
        self.walked
    }

    /// Expands candidates until the nearest `width` have all been expanded. Every candidate must
    /// be in `visited`.
    #[inline(never)]
    pub(crate) fn run(
        &mut self,
        graph: Edges<'_>,
        width: usize,
        scorer: &mut Scorer<'_>,
        evaluator: &mut Evaluator<'_>,
        visited: &mut Visited,
        results: &mut Results<'_>,
    ) {
        results.candidates.settle(scorer.simd());
        scorer.simd().vectorize(
            Walking,
            #[inline(always)]
            || self.expand(graph, width, scorer, evaluator, visited, results),
        );
    }

    /// A step needs its nodes' edges, then their neighbours' codes, and each is a cache miss. So
    /// the loop is software-pipelined: it prefetches one step's codes while it scores the previous
    /// step's, and prefetches the edges of the likely next nodes.
    #[inline(always)]
    fn expand(
        &mut self,
        graph: Edges<'_>,
        width: usize,
        scorer: &mut Scorer<'_>,
        evaluator: &mut Evaluator<'_>,
        visited: &mut Visited,
        results: &mut Results<'_>,
    ) {
        let prefetch = scorer.prefetcher();
        let mut chosen = [Candidate::default(); STEP];
        loop {
            let shortlist = &mut results.candidates.shortlist;
            let detours =
                self.pop_detours(shortlist.items().get(width.saturating_sub(1)), &mut chosen);
            let count = detours
                + shortlist.expand(
                    width,
                    &mut chosen[detours..],
                    #[inline(always)]
                    |next| graph.prefetch(next.row()),
                );
            if count == 0 && self.fetched.is_empty() && self.late.is_empty() {
                if results.candidates.settle(scorer.simd()) {
                    continue;
                }
                return;
            }
            self.walked.hops += count as u64;
            let (chosen, mut lists) = (&chosen[..count], [self.late.as_slice(); STEP + 1]);
            for (node, list) in chosen.iter().zip(&mut lists) {
                graph.prefetch(node.row());
                *list = graph.padded(node.row());
            }
            let lists = &lists[..=count];
            let met;
            self.fetching.clear();
            if evaluator.passes_all {
                met = visited.insert_lists(lists, prefetch);
                self.fetching.extend_from_slice(met);
            } else {
                met = visited.insert_lists(lists, |_| {});
                for rows in met.chunks(BLOCK) {
                    let matching = evaluator.each(rows);
                    bits::push_picked(&mut self.fetching, rows, matching);
                    if self.takes_detours && matching.count_ones() as usize != rows.len() {
                        bits::push_picked(&mut self.failing, rows, !matching);
                    }
                }
                for &row in &self.fetching {
                    prefetch(row);
                }
            }
            self.walked.met += met.len();
            self.walked.matching += self.fetching.len();
            for node in chosen {
                graph.prefetch_reverse(node.row());
            }
            results.offer(scorer, &self.fetched);
            if !self.failing.is_empty() {
                self.push_detours(graph, scorer);
            }
            self.late.clear();
            for node in chosen {
                graph.reverse(
                    node.row(),
                    #[inline(always)]
                    |row| self.late.push(row),
                );
            }
            std::mem::swap(&mut self.fetched, &mut self.fetching);
        }
    }

    /// Fills `chosen` with the nearest failing rows that are nearer than `last`. Returns how many.
    #[inline(always)]
    fn pop_detours(&mut self, last: Option<&Candidate>, chosen: &mut [Candidate]) -> usize {
        let mut count = 0;
        while let Some(&Reverse(next)) = self.detours.peek()
            && count < chosen.len()
            && last.is_none_or(|&last| next < last)
        {
            (chosen[count], count) = (next, count + 1);
            self.detours.pop();
        }
        self.walked.detours += count;
        count
    }

    #[inline(never)]
    fn push_detours(&mut self, graph: Edges<'_>, scorer: &mut Scorer<'_>) {
        self.estimates.resize(self.failing.len(), 0.0);
        scorer.estimate_roughly(&self.failing, &mut self.estimates);
        for (row, &estimate) in self.failing.drain(..).zip(&self.estimates) {
            graph.prefetch(row);
            self.detours.push(Reverse(Candidate::new(estimate, row)));
        }
    }
}
