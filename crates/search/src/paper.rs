//! The paper's walks: Algorithms 1 to 3 and Equation 1. See `docs/algorithms.md` for the repairs.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use airship_filter::BLOCK;

use crate::Strategy;
use crate::bits::ones;
use crate::pool::Candidate;
use crate::search::Search;

/// Under a loose filter, more of the sample's matches than this are not worth scoring.
pub(crate) const MOST_STARTS: usize = 256;
/// Equation 1 is an average, and has settled after this many of them.
const MOST_AVERAGED: usize = 32;
/// Equation 1 can give 0, at which the queue of matches would never be taken again.
const LEAST_RATIO: f32 = 0.01;

pub(crate) type Queue = BinaryHeap<Reverse<Candidate>>;

/// Algorithm 3, with the preference of Alter-Prefer: whether to take the queue of matches.
fn takes_satisfied(
    tops: [Option<Candidate>; 2],
    taken: u64,
    total: u64,
    ratio: f32,
    prefer: bool,
) -> bool {
    match tops {
        [_, None] => true,
        [None, _] => false,
        [Some(satisfied), Some(other)] => {
            // Multiplied out, the first step's 0 / 0 takes the matches.
            (prefer && satisfied.distance() < other.distance())
                || taken as f32 <= ratio * total as f32
        }
    }
}

impl Search<'_> {
    /// Runs one of the paper's strategies. The pool plays the part of its `topk`.
    pub(crate) fn paper(&mut self, strategy: Strategy, fixed_ratio: Option<f32>) {
        self.report.begin(strategy);
        if strategy == Strategy::Vanilla {
            // Drawn from the query itself, so that the same query always gets the same answer.
            let mix = |hash: u32, value: &f32| {
                (hash ^ value.to_bits()).wrapping_mul(0x9E37_79B1).rotate_left(15)
            };
            let draw = self.query.values().iter().fold(0, mix) as usize;
            self.rows.clear();
            self.rows.push(self.space.sampled(draw % self.space.sample_len()));
        } else {
            self.sample_matches(MOST_STARTS);
        }
        let ratio = matches!(strategy, Strategy::Alter | Strategy::Airship)
            .then(|| fixed_ratio.or_else(|| self.estimate_ratio(self.k)))
            .flatten();
        self.report.alter_ratio = ratio;
        self.rows.retain(|&row| self.visited.insert(row));
        self.simd.vectorize(
            #[inline(always)]
            || match ratio {
                Some(ratio) => self.alternate(ratio, strategy == Strategy::Airship),
                None => self.vanilla(),
            },
        );
    }

    /// Leaves up to `most` matching rows of the sample in `rows`.
    pub(crate) fn sample_matches(&mut self, most: usize) {
        self.rows.clear();
        let (mut tested, mut batch) = (0, [0; BLOCK]);
        while tested < self.space.sample_len() && self.rows.len() < most {
            let batch = &mut batch[..BLOCK.min(self.space.sample_len() - tested)];
            batch.iter_mut().enumerate().for_each(|(i, row)| *row = self.space.sampled(tested + i));
            self.rows.extend(ones(self.tester.each(batch)).map(|i| batch[i]));
            tested += batch.len();
        }
        self.report.match_share = Some(self.rows.len() as f32 / tested as f32);
        self.rows.truncate(most);
    }

    /// Equation 1 over `rows`: the mean share of matches among each one's first k edges.
    pub(crate) fn estimate_ratio(&mut self, k: usize) -> Option<f32> {
        if self.tester.passes_all {
            return Some(1.0);
        }
        let (graph, mut sum) = (self.space.graph, 0.0);
        let rows = &self.rows[..self.rows.len().min(MOST_AVERAGED)];
        rows.iter().for_each(|&row| graph.prefetch(row));
        for &row in rows {
            let edges = graph.neighbours(row);
            let nearest = &edges[..edges.len().min(k)];
            if self.space.has_all(nearest) {
                let matching: u32 =
                    nearest.chunks(BLOCK).map(|rows| self.tester.each(rows).count_ones()).sum();
                sum += matching as f32 / nearest.len().max(1) as f32;
            }
        }
        (!rows.is_empty()).then(|| (sum / rows.len() as f32).max(LEAST_RATIO))
    }

    /// Algorithm 1, from the starting points in `rows`.
    #[inline(always)]
    fn vanilla(&mut self) {
        loop {
            self.score_rows();
            let scored = self.rows.iter().zip(self.distances.iter());
            // A row past the bound would only end the search, as an empty queue does.
            let near = scored.filter(|&(_, &distance)| distance <= self.pool.bound());
            near.for_each(|(&row, &distance)| {
                self.queues[0].push(Reverse(Candidate::new(distance, row)))
            });
            let Some(now) = self.pop(0) else { return };
            if self.tester.each(&[now.row()]) == 1 {
                self.pool.offer(&[now.row()], &[now.distance()], |_, _| {});
            }
            self.expand(now.row());
        }
    }

    /// Algorithm 2, from the starting points in `rows`.
    #[inline(always)]
    fn alternate(&mut self, ratio: f32, prefer: bool) {
        let (mut taken, mut total) = (0, 0);
        let mut matching = self.rows.len();
        loop {
            self.score_rows();
            for (i, (&row, &distance)) in self.rows.iter().zip(self.distances.iter()).enumerate() {
                self.queues[usize::from(i >= matching)]
                    .push(Reverse(Candidate::new(distance, row)));
            }
            let satisfied =
                takes_satisfied([self.top(0), self.top(1)], taken, total, ratio, prefer);
            (taken, total) = (taken + u64::from(satisfied), total + 1);
            let Some(now) = self.pop(usize::from(!satisfied)) else { return };
            if satisfied {
                self.pool.offer(&[now.row()], &[now.distance()], |_, _| {});
            }
            self.expand(now.row());
            matching = self.tester.partition(self.rows);
        }
    }

    #[inline(always)]
    fn top(&self, queue: usize) -> Option<Candidate> {
        self.queues[queue].peek().map(|top| top.0)
    }

    /// The nearest of a queue, unless that ends the search.
    #[inline(always)]
    fn pop(&mut self, queue: usize) -> Option<Candidate> {
        let now = self.queues[queue].pop()?.0;
        self.space.graph.prefetch(now.row());
        if let Some(next) = self.top(queue) {
            self.space.graph.prefetch(next.row());
        }
        (now.distance() <= self.pool.bound()).then_some(now)
    }

    /// Leaves the unvisited neighbours of `node` in `rows`.
    #[inline(always)]
    fn expand(&mut self, node: u32) {
        #[cfg(test)]
        tests::EXPANDED.with_borrow_mut(|order| order.push(node));
        self.report.hops += 1;
        self.rows.clear();
        self.visited.insert_all(self.space.graph.padded(node), self.rows, self.scorer.prefetcher());
    }
}

#[cfg(test)]
mod tests;
