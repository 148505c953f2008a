//! One thread's share of Vamana insertion: a beam search for a node's candidates, then pruning.

use airship_distance::work::Building;
use airship_distance::{Simd, VectorsView};
use airship_search::internal::{Candidate, Shortlist, Visited};

use super::lists::{EMPTY, List, Lists};
use super::pruner::Pruner;

/// The beam width for a new node's candidates: Vamana's L, or HNSW's `efConstruction`.
pub(super) const BEAM: usize = 56;
const NARROW_BEAM: usize = 2;

pub(super) struct Worker<'a> {
    simd: Simd,
    vectors: VectorsView<'a>,
    visited: Visited,
    shortlist: Shortlist,
    pruner: Pruner,
    distances: Vec<f32>,
}

impl<'a> Worker<'a> {
    pub(super) fn new(simd: Simd, vectors: VectorsView<'a>) -> Self {
        Self {
            simd,
            vectors,
            visited: Visited::default(),
            shortlist: Shortlist::default(),
            pruner: Pruner::new(simd),
            distances: Vec::new(),
        }
    }

    /// Searches for `node`, and returns the nodes expanded on the way, nearest first.
    ///
    /// A narrow search from `entry` supplies the far candidates, which become long edges. It can
    /// get stuck in the wrong one of several well-separated clusters, so the wide search also
    /// starts from a node in a nearby slot, whose vector is near too.
    pub(super) fn search(&mut self, lists: &Lists, entry: u32, node: u32) -> &[Candidate] {
        self.visited.reset(lists.nodes());
        self.shortlist.reset(BEAM);
        self.pruner.candidates.clear();
        self.descend(lists, entry, node, NARROW_BEAM);
        self.descend(lists, lists.linked_beside(node).unwrap_or(entry), node, BEAM);
        self.pruner.candidates.sort_unstable();
        &self.pruner.candidates
    }

    fn descend(&mut self, lists: &Lists, start: u32, node: u32, width: usize) {
        let mut mark = self.visited.mark();
        self.visited.insert(start);
        self.simd.vectorize(
            Building,
            #[inline(always)]
            || loop {
                let rows = self.visited.since(mark);
                self.distances.resize(rows.len(), 0.0);
                self.simd.l2_between(self.vectors, node, self.vectors, rows, &mut self.distances);
                self.shortlist.offer(self.simd, rows, &self.distances);
                // Expand several nodes at a time, so that their cache misses overlap.
                let mut chosen = [Candidate::default(); 4];
                let count =
                    self.shortlist.expand(width, &mut chosen, |next| lists[next.row()].prefetch());
                chosen[..count].iter().for_each(|next| lists[next.row()].prefetch());
                if count == 0 {
                    break;
                }
                mark = self.visited.mark();
                for next in &chosen[..count] {
                    self.pruner.candidates.push(*next);
                    let new = self.visited.insert_all(lists[next.row()].edges());
                    new.iter().for_each(|&row| self.vectors.prefetch(row));
                }
            },
        );
    }

    pub(super) fn choose_edges(&mut self, lists: &Lists, entry: u32, node: u32, list: &mut List) {
        self.search(lists, entry, node);
        self.pruner.prune(self.vectors, list);
    }

    /// Adds an edge to the target of each (source, target) pair. If that would make more than
    /// `room` edges, it prunes the old and the new together.
    pub(super) fn add_edges(
        &mut self,
        node: u32,
        list: &mut List,
        pairs: &[(u32, u32)],
        room: usize,
    ) {
        if list.edges().len() + pairs.len() <= room {
            return pairs.iter().for_each(|pair| list.push(pair.1));
        }
        self.pruner.rank(
            self.vectors,
            node,
            list.edges().iter().copied().chain(pairs.iter().map(|pair| pair.1)),
        );
        self.pruner.prune(self.vectors, list);
    }

    pub(super) fn sort_edges(&mut self, node: u32, list: &mut List) {
        self.pruner.rank(self.vectors, node, list.edges().iter().copied());
        *list = EMPTY;
        self.pruner.candidates.iter().for_each(|candidate| list.push(candidate.row()));
    }
}
