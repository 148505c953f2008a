//! One thread's part in construction: finding a node's candidates, and pruning them to edges.

use airship_distance::work::Building;
use airship_distance::{Simd, VectorsView};
use airship_search::internal::{Candidate, Pool, Visited};

use super::DEGREE;
use super::lists::{EMPTY, List, Lists};

/// The width of the search that finds a new node's candidates.
const BEAM: usize = 56;
const NARROW_BEAM: usize = 2;
/// A candidate is dropped when a kept edge's end is this many times nearer to it, in squared
/// distance, than the node is. The strict round goes first, so that long edges keep their places.
const ROUNDS: [f32; 2] = [1.0, 1.2];

pub(super) struct Worker<'a> {
    simd: Simd,
    vectors: VectorsView<'a>,
    visited: Visited,
    pool: Pool,
    candidates: Vec<Candidate>,
    /// For each candidate, its squared distance to the nearest kept edge's end before it.
    nearest_kept: Vec<f32>,
    places: Vec<usize>,
    rows: Vec<u32>,
    distances: Vec<f32>,
}

impl<'a> Worker<'a> {
    pub(super) fn new(simd: Simd, vectors: VectorsView<'a>) -> Self {
        Self {
            simd,
            vectors,
            visited: Visited::default(),
            pool: Pool::default(),
            candidates: Vec::new(),
            nearest_kept: Vec::new(),
            places: Vec::new(),
            rows: Vec::new(),
            distances: Vec::new(),
        }
    }

    /// Fills `distances` from `node` to `rows`.
    #[inline(always)]
    fn measure(&mut self, node: u32) {
        self.distances.resize(self.rows.len(), 0.0);
        self.simd.l2_between(self.vectors, node, self.vectors, &self.rows, &mut self.distances);
    }

    /// The nodes expanded on the way to `node`, nearest first.
    ///
    /// A narrow search from `entry` gives the far ones, which long edges come from. It can stick in
    /// the wrong one of several distant clusters, so the wide search also starts from a row stored
    /// beside `node`, which is near it.
    pub(super) fn search(&mut self, lists: &Lists, entry: u32, node: u32) -> &[Candidate] {
        self.visited.reset(lists.nodes());
        self.pool.reset(BEAM);
        self.candidates.clear();
        self.descend(lists, entry, node, NARROW_BEAM);
        self.descend(lists, lists.linked_beside(node).unwrap_or(entry), node, BEAM);
        self.candidates.sort_unstable();
        &self.candidates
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
                self.pool.offer(self.simd, rows, &self.distances);
                // Several at a time, so that more cache misses overlap.
                let mut chosen = [Candidate::default(); 4];
                let count =
                    self.pool.expand(width, &mut chosen, |next| lists[next.row()].prefetch());
                chosen[..count].iter().for_each(|next| lists[next.row()].prefetch());
                if count == 0 {
                    break;
                }
                mark = self.visited.mark();
                for next in &chosen[..count] {
                    self.candidates.push(*next);
                    let new = self.visited.insert_all(lists[next.row()].edges());
                    new.iter().for_each(|&row| self.vectors.prefetch(row));
                }
            },
        );
    }

    pub(super) fn choose_edges(&mut self, lists: &Lists, entry: u32, node: u32, list: &mut List) {
        self.search(lists, entry, node);
        self.prune(list);
    }

    /// Adds edges to the second of each of `pairs`, pruning if that makes more than `room`.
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
        self.rank(node, list.edges().iter().copied().chain(pairs.iter().map(|pair| pair.1)));
        self.prune(list);
    }

    pub(super) fn sort_edges(&mut self, node: u32, list: &mut List) {
        self.rank(node, list.edges().iter().copied());
        *list = EMPTY;
        self.candidates.iter().for_each(|candidate| list.push(candidate.row()));
    }

    /// Makes `rows` the candidates, nearest to `node` first.
    fn rank(&mut self, node: u32, rows: impl Iterator<Item = u32>) {
        self.rows.clear();
        self.rows.extend(rows.inspect(|&row| self.vectors.prefetch(row)));
        self.measure(node);
        self.candidates.clear();
        let scored = self.rows.iter().zip(&self.distances);
        self.candidates.extend(scored.map(|(&row, &distance)| Candidate::new(distance, row)));
        self.candidates.sort_unstable();
    }

    /// Makes `list` the candidates that no nearer kept one stands in for.
    fn prune(&mut self, list: &mut List) {
        const KEPT: f32 = -1.0;
        *list = EMPTY;
        self.nearest_kept.clear();
        self.nearest_kept.resize(self.candidates.len(), f32::INFINITY);
        for slack in ROUNDS {
            for at in 0..self.candidates.len() {
                let candidate = self.candidates[at];
                if self.nearest_kept[at] * slack < candidate.distance() {
                    continue;
                }
                list.push(candidate.row());
                if list.edges().len() == DEGREE {
                    return;
                }
                self.nearest_kept[at] = KEPT;
                self.shade(at);
            }
        }
    }

    /// Updates `nearest_kept` of the later candidates that are still in the running.
    fn shade(&mut self, kept: usize) {
        let later = kept + 1..self.candidates.len();
        self.places.resize(later.len(), 0);
        let mut count = 0;
        for at in later {
            self.places[count] = at;
            count +=
                usize::from(self.nearest_kept[at] * ROUNDS[1] >= self.candidates[at].distance());
        }
        self.rows.clear();
        self.rows.extend(self.places[..count].iter().map(|&at| self.candidates[at].row()));
        self.measure(self.candidates[kept].row());
        for (&at, &distance) in self.places.iter().zip(&self.distances) {
            self.nearest_kept[at] = self.nearest_kept[at].min(distance);
        }
    }
}
