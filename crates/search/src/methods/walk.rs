//! A graph walk that scores matching rows only.

use airship_distance::work::Walking;
use airship_filter::BLOCK;

use crate::parts::{Candidate, Candidates, Scorer, Tester, Visited, bits, reserve};
use crate::tail::Edges;

/// The nodes expanded in one step. A strict walk takes one; more lets their cache misses overlap.
const STEP: usize = 6;

#[derive(Clone, Debug, Default)]
pub(crate) struct Walk {
    /// A step's new matching neighbours, while their codes are on their way from memory.
    fetching: Vec<u32>,
    /// The step before's, whose codes have arrived.
    fetched: Vec<u32>,
    /// Where the last step's edges into the tail lead. Finding them takes two more misses.
    late: Vec<u32>,
    walked: Walked,
}

/// How the walks of one query have gone.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Walked {
    /// The nodes expanded.
    pub(crate) hops: u64,
    /// The new rows met, and those of them that match.
    pub(crate) met: usize,
    pub(crate) matching: usize,
}

impl Walked {
    /// The share of the rows met that match.
    pub(crate) fn match_share(self) -> f32 {
        (self.matching + 1) as f32 / (self.met + 1) as f32
    }
}

impl Walk {
    pub(super) fn reset(&mut self, graph: Edges<'_>) {
        for rows in [&mut self.fetching, &mut self.fetched, &mut self.late] {
            reserve(rows, STEP * graph.width());
        }
        self.walked = Walked::default();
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
        tester: &mut Tester<'_>,
        visited: &mut Visited,
        candidates: &mut Candidates,
    ) {
        scorer.simd().vectorize(
            Walking,
            #[inline(always)]
            || self.expand(graph, width, scorer, tester, visited, candidates),
        );
    }

    /// A step needs its nodes' edges, then their neighbours' codes, and each is a cache miss. So
    /// one step's codes are fetched while the last one's are scored, and the edges of the likely
    /// next nodes are fetched ahead.
    #[inline(always)]
    fn expand(
        &mut self,
        graph: Edges<'_>,
        width: usize,
        scorer: &mut Scorer<'_>,
        tester: &mut Tester<'_>,
        visited: &mut Visited,
        candidates: &mut Candidates,
    ) {
        let prefetch = scorer.prefetcher();
        let mut chosen = [Candidate::default(); STEP];
        loop {
            let count = candidates.pool.expand(
                width,
                &mut chosen,
                #[inline(always)]
                |next| graph.prefetch(next.row()),
            );
            if count == 0 && self.fetched.is_empty() && self.late.is_empty() {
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
            if tester.passes_all {
                met = visited.insert_lists(lists, prefetch);
                self.fetching.extend_from_slice(met);
            } else {
                met = visited.insert_lists(lists, |_| {});
                for rows in met.chunks(BLOCK) {
                    bits::push_picked(&mut self.fetching, rows, tester.each(rows));
                }
                for &row in &self.fetching {
                    prefetch(row);
                }
            }
            self.walked.met += met.len();
            self.walked.matching += self.fetching.len();
            for node in chosen {
                graph.prefetch_back(node.row());
            }
            candidates.offer(scorer, &self.fetched);
            self.late.clear();
            for node in chosen {
                graph.back(
                    node.row(),
                    #[inline(always)]
                    |row| self.late.push(row),
                );
            }
            std::mem::swap(&mut self.fetched, &mut self.fetching);
        }
    }
}
