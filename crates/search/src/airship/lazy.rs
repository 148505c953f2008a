//! The AIRSHIP loop for a costly predicate. Like Algorithm 2, it starts from matches, and walks through both those and
//! other rows. It differs in two ways, each to spare calls:
//!
//! - It scores a row first, and asks about it only when its turn comes. `pq_sat` therefore holds the neighbours of
//!   matches, and `pq_other` the neighbours of other rows.
//! - It expands other rows only beside the best matches. The paper's second queue leads on to the query's own
//!   surroundings, which post-filtering has covered.

use super::{AirshipWalk, Queue, unvisited_neighbours};
use crate::bits::ones;
use crate::candidates::{Candidate, Candidates};
use crate::delta::Edges;
use crate::scorer::Scorer;

/// The rows asked about in one call.
const STEP: usize = 16;
/// The most matches whose incoming edges are counted.
const MOST_COUNTED: usize = 32;

impl AirshipWalk {
    /// Walks until no row that it has met could enter the shortlist of `matches`. It resumes if it is called again,
    /// with a longer shortlist. The `best` matches have all their neighbours expanded, and the rows that those lead to
    /// are asked about if they are as near. Returns the nodes expanded.
    pub(crate) fn lazily(
        &mut self,
        graph: Edges<'_>,
        starts: &[u32],
        best: usize,
        dist: &mut Scorer<'_>,
        f: &mut dyn FnMut(&[u32]) -> u64,
        matches: &mut Candidates,
    ) -> u64 {
        let Self { pq_sat, pq_other, visited, next, d } = self;
        visited.insert_all(starts, next);
        dist.rows(next, d);
        pq_sat.push_all(next, d, f32::INFINITY);
        let mut hops = 0;
        let mut expand = |row: u32, pq: &mut Queue, dist: &mut Scorer<'_>| {
            unvisited_neighbours(graph, row, visited, dist, next);
            dist.rows(next, d);
            pq.push_all(next, d, f32::INFINITY);
            hops += 1;
        };
        loop {
            let (mut rows, mut count, topk) = ([0; STEP], 0, &matches.shortlist);
            let last_best = topk.items().get(best).map_or(f32::INFINITY, |it| it.distance());
            for (pq, bound) in [(&mut *pq_sat, topk.bound()), (&mut *pq_other, last_best)] {
                while count < STEP
                    && pq.peek_min().is_some_and(|now| now.distance() <= bound)
                    && let Some(now) = pq.pop_min(graph)
                {
                    (rows[count], count) = (now.row(), count + 1);
                }
            }
            for at in ones(f(&rows[..count])) {
                matches.offer(dist, &rows[at..=at]);
                expand(rows[at], pq_sat, dist);
            }
            if count > 0 || matches.settle(dist.simd()) {
                continue;
            }
            let mut chosen = [Candidate::default()];
            if matches.shortlist.expand(best, &mut chosen, |_| {}) == 0 {
                return hops;
            }
            // Only a damaged file has edges to nowhere.
            for &other in
                graph.neighbours(chosen[0].row()).iter().filter(|&&to| (to as usize) < graph.nodes)
            {
                expand(other, pq_other, dist);
            }
        }
    }
}

/// The share of rows like the `nearest` of the `matches` that no edge from a match leads to, and that a walk therefore
/// misses. A row with n such edges is taken for one of a kind that has none with a chance of e^-n, as under a
/// Poisson distribution.
pub(crate) fn unlinked_share(graph: Edges<'_>, matches: &Candidates, nearest: usize) -> f32 {
    let (mut counted, items) = ([(0, 0); MOST_COUNTED], matches.shortlist.items());
    let spread = items.iter().take(nearest).step_by(nearest.div_ceil(MOST_COUNTED));
    let count = counted.iter_mut().zip(spread).map(|(entry, it)| entry.0 = it.row()).count();
    let counted = &mut counted[..count];
    counted.sort_unstable();
    for &to in matches.rows.iter().flat_map(|&row| graph.neighbours(row)) {
        if let Ok(at) = counted.binary_search_by_key(&to, |entry| entry.0) {
            counted[at].1 += 1;
        }
    }
    counted.iter().map(|&(_, edges)| (-edges as f32).exp()).sum::<f32>() / count as f32
}
