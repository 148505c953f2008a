//! A graph walk that scores matching rows only.

use crate::pool::Candidate;
use crate::search::Search;
use crate::{Strategy, bits};

/// The nodes expanded in one step. A strict walk takes one; more lets their cache misses overlap.
const STEP: usize = 4;

impl Search<'_> {
    /// Expands the pool's candidates until the nearest `width` have all been expanded. Returns the
    /// share of the rows it met that match.
    ///
    /// A step needs its nodes' edges, then their neighbours' codes, and each is a cache miss. So
    /// one step's codes are fetched while the last one's are scored, and the edges of the likely
    /// next nodes are fetched ahead.
    #[inline(always)]
    pub(crate) fn walk(&mut self, width: usize) -> f32 {
        self.report.begin(Strategy::Walk);
        let (graph, prefetch) = (self.space.graph, self.scorer.prefetcher());
        let mut chosen = [Candidate::default(); STEP];
        let (mut met, mut matching, mut likely) = (1, 1, f32::INFINITY);
        // The cells mark nothing as visited: scoring a few of their rows again costs less.
        self.pool.items().iter().for_each(|item| _ = self.visited.insert(item.row()));
        self.rows.clear();
        loop {
            let count = self.pool.expand(width, &mut chosen, |next| {
                graph.prefetch(next.row());
                likely = next.distance();
            });
            if count == 0 && self.rows.is_empty() {
                return matching as f32 / met as f32;
            }
            self.report.hops += count as u64;
            let lists = chosen[..count].iter().map(|node| graph.padded(node.row()));
            self.fetching.clear();
            if self.tester.passes_all {
                for edges in lists {
                    self.visited.insert_all(edges, self.fetching, prefetch);
                }
            } else {
                self.others.clear();
                for edges in lists {
                    self.visited.insert_all(edges, self.others, |_| {});
                }
                for rows in self.others.chunks(64) {
                    bits::push_picked(self.fetching, rows, self.tester.each(rows));
                }
                self.fetching.iter().for_each(|&row| prefetch(row));
                (met, matching) = (met + self.others.len(), matching + self.fetching.len());
            }
            self.score_rows();
            self.pool.offer(self.rows, self.distances, |row, distance| {
                if distance < likely {
                    graph.prefetch(row);
                }
            });
            std::mem::swap(self.rows, self.fetching);
        }
    }
}
