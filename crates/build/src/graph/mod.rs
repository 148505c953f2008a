//! Builds the Vamana graph (Subramanya et al., DiskANN), once the IVF tree has assigned the slots.
//!
//! Rows are inserted in random order, in batches of growing size, as in ParlayANN. A batch searches
//! a frozen graph and its edges are applied in a fixed order, so the result is the same on any
//! number of threads. `worker.rs` finds a node's candidates, `pruner.rs` chooses its edges, and
//! `connect.rs` finally makes the graph strongly connected.

mod connect;
mod duplicates;
mod inserter;
mod lists;
mod pruner;
mod worker;

use airship_distance::internal::Line;
use airship_distance::{Simd, VectorsView};
use rayon::prelude::*;

pub(crate) use self::inserter::Inserter;
use self::lists::Lists;
pub(crate) use self::lists::share;
use self::worker::Worker;
use crate::random::{Random, numbers};

/// The maximum out-degree, Vamana's R. A node's edges fill two cache lines.
pub const DEGREE: usize = 32;
/// The bytes of a node's adjacency list while the graph is built.
pub(crate) const LIST_BYTES: usize = size_of::<lists::List>();
/// The size of the random sample that the AIRSHIP paper's strategies draw their entry points from.
const SAMPLE: usize = 1024;
/// A batch's rows cannot link to each other, so its size is the graph's so far divided by this.
const BATCH_DIVISOR: usize = 24;
/// [`Draft::relink`] keeps up to this many of a node's edges to the rest of the graph, ahead of its
/// new edges.
const KEPT_LEAVING: usize = 8;

/// A strongly connected graph, with each node's edges sorted nearest first.
pub(crate) struct Built {
    lists: Lists,
    /// Random nodes. The first is the entry point: it reaches every node, and every node reaches
    /// it.
    pub(crate) sample: Vec<u32>,
}

impl Built {
    /// Lists of [`DEGREE`] edges each, and the sample.
    pub(crate) fn into_arrays(self) -> (Vec<Line>, Vec<u32>) {
        (self.lists.into_lines(), self.sample)
    }
}

/// A graph in which some nodes may not yet reach others.
pub(crate) struct Draft<'a> {
    lists: Lists,
    workers: Vec<Worker<'a>>,
    sample: Vec<u32>,
}

impl<'a> Draft<'a> {
    /// Inserts every row. `progress` is called with the number inserted since its last call.
    pub(crate) fn new(
        simd: Simd,
        vectors: VectorsView<'a>,
        random: &mut Random,
        progress: &(dyn Fn(usize) + Sync),
    ) -> Self {
        let duplicates = duplicates::Duplicates::find(vectors);
        let mut sequence = random.choose(duplicates.originals(), usize::MAX);
        progress(vectors.rows() - sequence.len() + 1);
        let sample = sequence[..SAMPLE.min(sequence.len())].to_vec();
        let mut lists = Lists::new(vectors.rows());
        let mut workers = workers(simd, vectors);
        let mut done = 1;
        while done < sequence.len() {
            let end = sequence.len().min(done + done.div_ceil(BATCH_DIVISOR));
            let batch = &mut sequence[done..end];
            // Slots are ordered by cell, so each search finds the previous one's rows in cache.
            batch.sort_unstable();
            insert(&mut lists, &mut workers, batch, sample[0]);
            progress(batch.len());
            done = end;
        }
        lists.update_all(&mut workers, |worker, node, list| {
            worker.add_edges(node, list, &[], DEGREE)
        });
        duplicates.link(&mut lists);
        Self { lists, workers, sample }
    }

    /// Starts from an existing graph, for a merge. `edges` writes a node's neighbours, at most
    /// [`DEGREE`] of them. The edges of the `new` nodes are then given their reverse edges.
    pub(crate) fn resume(
        simd: Simd,
        vectors: VectorsView<'a>,
        edges: impl Fn(u32, &mut Vec<u32>) + Sync,
        new: impl Iterator<Item = u32>,
        random: &mut Random,
    ) -> Self {
        let (mut lists, mut workers) = (Lists::new(vectors.rows()), workers(simd, vectors));
        lists.update_all(&mut vec![Vec::new(); workers.len()], |ends, node, list| {
            edges(node, ends);
            ends.drain(..).for_each(|to| list.push(to));
        });
        let reversed = new.flat_map(|node| lists[node].edges().iter().map(move |&to| (to, node)));
        let mut reversed: Vec<(u32, u32)> = reversed.collect();
        reversed.par_sort_unstable();
        reversed.retain(|&(from, to)| !lists[from].edges().contains(&to));
        lists.update_some(&mut workers, &reversed, |worker, node, list, sources| {
            worker.add_edges(node, list, sources, DEGREE);
        });
        Self { lists, workers, sample: random.choose(numbers(vectors.rows()), SAMPLE) }
    }

    /// Replaces most edges of the sorted `nodes` with those of `exact`, a graph of just those nodes
    /// that was built on their full vectors.
    pub(crate) fn relink(&mut self, nodes: &[u32], exact: &Draft<'_>) {
        for (&node, at) in nodes.iter().zip(0..) {
            let old = std::mem::replace(&mut self.lists[node], lists::EMPTY);
            let leaving = old.edges().iter().copied().filter(|to| nodes.binary_search(to).is_err());
            let within = exact.lists[at].edges().iter().map(|&to| nodes[to as usize]);
            let edges =
                leaving.clone().take(KEPT_LEAVING).chain(within).chain(leaving.skip(KEPT_LEAVING));
            edges.take(DEGREE).for_each(|to| self.lists[node].push(to));
        }
    }

    pub(crate) fn finish(self) -> Built {
        let Self { mut lists, mut workers, sample } = self;
        connect::connect(&mut lists, &mut workers[0], sample[0]);
        lists.update_all(&mut workers, |worker, node, list| worker.sort_edges(node, list));
        Built { lists, sample }
    }
}

fn workers(simd: Simd, vectors: VectorsView<'_>) -> Vec<Worker<'_>> {
    (0..rayon::current_num_threads()).map(|_| Worker::new(simd, vectors)).collect()
}

/// Inserts one batch: chooses each node's edges in the frozen graph, then adds the reverse edges.
fn insert(lists: &mut Lists, workers: &mut [Worker<'_>], batch: &[u32], entry: u32) {
    let mut chosen = vec![lists::EMPTY; batch.len()];
    lists::share(
        workers,
        batch.chunks(64).zip(chosen.chunks_mut(64)),
        |worker, (nodes, chosen)| {
            for (&node, list) in nodes.iter().zip(chosen) {
                worker.choose_edges(lists, entry, node, list);
            }
        },
    );
    let mut reversed: Vec<(u32, u32)> = Vec::with_capacity(batch.len() * DEGREE);
    for (&node, list) in batch.iter().zip(&chosen) {
        lists[node] = *list;
        reversed.extend(list.edges().iter().map(|&to| (to, node)));
    }
    reversed.par_sort_unstable();
    lists.update_some(workers, &reversed, |worker, node, list, sources| {
        worker.add_edges(node, list, sources, lists::ROOM);
    });
}
