//! The AIRSHIP search loop: Algorithms 1 to 3 and Equation 1 of the paper, under the paper's own
//! names.
//!
//! It is a best-first graph search with two queues, one of rows that satisfy the predicate and one
//! of the others. It starts from the matches in a fixed [`Sample`], and remembers rows in
//! [`VisitedEpochs`]. `planner/graph_only.rs` runs it for the paper's strategies, and for a
//! caller's own graph. `lazy.rs` has the form that `planner/costly.rs` runs for a costly predicate.
//!
//! - `dist` gives the distances from the query to a batch of rows, and `f` is the predicate.
//! - `topk` keeps the K nearest rows offered to it. Its bound is the paper's `peek_max` once it
//!   holds K, and infinite until then.
//! - `visited.insert_all` adds rows, and gives those that were not there yet.
//!
//! A comment that starts with "Repair" marks each place where the paper cannot be followed.

mod lazy;
mod sample;
mod visited_epochs;

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use airship_filter::BLOCK;

pub(crate) use self::lazy::unlinked_share;
pub(crate) use self::sample::Sample;
pub use self::visited_epochs::VisitedEpochs;
use crate::buffer::reserve;
use crate::candidates::{Candidate, Shortlist};
use crate::delta::Edges;
use crate::evaluator::Evaluator;
use crate::scorer::Scorer;

/// Equation 1 is an average, and has settled after this many rows.
const MOST_AVERAGED: usize = 32;
/// Repair: Equation 1 can give 0, at which the queue of matches would never be taken again.
const LEAST_RATIO: f32 = 0.01;

/// How Algorithm 3 chooses between the two queues.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Alternation {
    pub(crate) alter_ratio: f32,
    /// AIRSHIP-Alter-Prefer: a match nearer than every other row always goes first.
    pub(crate) prefer: bool,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct AirshipWalk {
    /// Algorithm 1 has one queue, and uses this one.
    pq_sat: Queue,
    pq_other: Queue,
    visited: VisitedEpochs,
    /// The rows met last, and their distances.
    next: Vec<u32>,
    d: Vec<f32>,
}

impl AirshipWalk {
    pub(crate) fn reset(&mut self, graph: Edges<'_>) {
        self.pq_sat.reset(graph.nodes);
        self.pq_other.reset(graph.nodes);
        self.visited.reset(graph.nodes);
        reserve(&mut self.next, graph.width() + Sample::MOST);
        reserve(&mut self.d, graph.width() + Sample::MOST);
    }

    /// Algorithm 1, and with several `starts` AIRSHIP-Start. Returns the nodes expanded.
    #[inline(always)]
    pub(crate) fn vanilla(
        &mut self,
        graph: Edges<'_>,
        starts: &[u32],
        dist: &mut Scorer<'_>,
        f: &mut Evaluator<'_>,
        topk: &mut Shortlist,
    ) -> u64 {
        let Self { pq_sat: pq, visited, next, d, .. } = self;
        let mut hops = 0;
        visited.insert_all(starts, next);
        dist.rows(next, d);
        pq.push_all(next, d, f32::INFINITY);

        while let Some(now) = pq.pop_min(graph) {
            if now.distance() > topk.bound() {
                break;
            }
            if f.each(&[now.row()]) == 1 {
                topk.offer(dist.simd(), &[now.row()], &[now.distance()]);
            }
            unvisited_neighbours(graph, now.row(), visited, dist, next);
            dist.rows(next, d);
            // A row past the bound would only end the search, as an empty queue does.
            pq.push_all(next, d, topk.bound());
            hops += 1;
        }
        hops
    }

    /// Algorithm 2, from `starts` that all match. Returns the nodes expanded.
    #[inline(always)]
    pub(crate) fn alter(
        &mut self,
        graph: Edges<'_>,
        starts: &[u32],
        rule: Alternation,
        dist: &mut Scorer<'_>,
        f: &mut Evaluator<'_>,
        topk: &mut Shortlist,
    ) -> u64 {
        let Self { pq_sat, pq_other, visited, next, d } = self;
        let (mut cnt_sat, mut cnt_total) = (0, 0);
        visited.insert_all(starts, next);
        dist.rows(next, d);
        pq_sat.push_all(next, d, f32::INFINITY);

        loop {
            let is_sat = selects_sat(pq_sat, pq_other, cnt_sat, cnt_total, rule);
            let pq = if is_sat { &mut *pq_sat } else { &mut *pq_other };
            // Repair: the paper stops when either queue is empty, as `pq_other` is at the start.
            let Some(now) = pq.pop_min(graph) else { break };
            if now.distance() > topk.bound() {
                break;
            }
            cnt_sat += u64::from(is_sat);
            cnt_total += 1;
            if is_sat {
                topk.offer(dist.simd(), &[now.row()], &[now.distance()]);
            }
            unvisited_neighbours(graph, now.row(), visited, dist, next);
            // The matching ones move to the front.
            let sat = f.partition(next);
            dist.rows(next, d);
            pq_sat.push_all(&next[..sat], &d[..sat], f32::INFINITY);
            pq_other.push_all(&next[sat..], &d[sat..], f32::INFINITY);
        }
        cnt_total
    }
}

/// Algorithm 3: whether the queue to take is `pq_sat`.
#[inline(always)]
fn selects_sat(
    pq_sat: &Queue,
    pq_other: &Queue,
    cnt_sat: u64,
    cnt_total: u64,
    rule: Alternation,
) -> bool {
    match (pq_sat.peek_min(), pq_other.peek_min()) {
        (_, None) => true,
        (None, _) => false,
        (Some(sat), Some(other)) if rule.prefer && sat.distance() < other.distance() => true,
        // Repair: the ratio is multiplied out, so that the first step's 0 / 0 takes the matches.
        _ => cnt_sat as f32 <= rule.alter_ratio * cnt_total as f32,
    }
}

/// Equation 1: over `matches`, the mean share of each one's first `k` neighbours that match.
pub(crate) fn alter_ratio(
    graph: Edges<'_>,
    matches: &[u32],
    k: usize,
    f: &mut Evaluator<'_>,
) -> Option<f32> {
    if f.passes_all {
        Some(1.0)
    } else {
        alter_ratio_by(graph, matches, k, &mut |rows| f.each(rows))
    }
}

/// The same, where `f` tests a batch of rows.
pub(crate) fn alter_ratio_by(
    graph: Edges<'_>,
    matches: &[u32],
    k: usize,
    f: &mut dyn FnMut(&[u32]) -> u64,
) -> Option<f32> {
    let (matches, mut sum) = (&matches[..matches.len().min(MOST_AVERAGED)], 0.0);
    matches.iter().for_each(|&row| graph.prefetch(row));
    for &row in matches {
        // Repair: a node may have fewer than `k`.
        let edges = graph.neighbours(row);
        let nearest = &edges[..edges.len().min(k)];
        // Only a damaged file has edges to nowhere.
        if nearest.iter().all(|&to| (to as usize) < graph.nodes) {
            let sat: u32 = nearest.chunks(BLOCK).map(|rows| f(rows).count_ones()).sum();
            sum += sat as f32 / nearest.len().max(1) as f32;
        }
    }
    (!matches.is_empty()).then(|| (sum / matches.len() as f32).max(LEAST_RATIO))
}

/// Makes `next` the neighbours of `node` that were not yet visited, and starts fetching them.
#[inline(always)]
fn unvisited_neighbours(
    graph: Edges<'_>,
    node: u32,
    visited: &mut VisitedEpochs,
    dist: &Scorer<'_>,
    next: &mut Vec<u32>,
) {
    #[cfg(test)]
    tests::EXPANDED.with_borrow_mut(|order| order.push(node));
    visited.insert_all(graph.padded(node), next);
    graph.reverse(node, |row| next.extend(visited.insert(row).then_some(row)));
    next.iter().copied().for_each(dist.prefetcher());
}

/// A min-heap of rows by distance.
#[derive(Clone, Debug, Default)]
struct Queue(BinaryHeap<Reverse<Candidate>>);

impl Queue {
    fn reset(&mut self, capacity: usize) {
        self.0.clear();
        self.0.reserve(capacity);
    }

    /// Pushes the rows that are no farther than `bound`.
    #[inline(always)]
    fn push_all(&mut self, rows: &[u32], distances: &[f32], bound: f32) {
        for (&row, &distance) in rows.iter().zip(distances) {
            if distance <= bound {
                self.0.push(Reverse(Candidate::new(distance, row)));
            }
        }
    }

    #[inline(always)]
    fn peek_min(&self) -> Option<Candidate> {
        self.0.peek().map(|top| top.0)
    }

    /// Also starts fetching the edges of that row, and of the one after it.
    #[inline(always)]
    fn pop_min(&mut self, graph: Edges<'_>) -> Option<Candidate> {
        let now = self.0.pop()?.0;
        graph.prefetch(now.row());
        if let Some(next) = self.peek_min() {
            graph.prefetch(next.row());
        }
        Some(now)
    }
}

#[cfg(test)]
mod tests;
