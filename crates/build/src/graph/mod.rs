//! Builds the proximity graph: Vamana insertion in batches, the same on any number of threads.
//!
//! A batch searches a frozen graph and its edges are applied in a fixed order, so no thread's
//! timing can show in the result.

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

/// The most edges a node keeps: two cache lines.
pub const DEGREE: usize = 32;
/// The memory that a node takes while the graph is built.
pub(crate) const LIST_BYTES: usize = size_of::<lists::List>();
/// The rows that the paper's searches draw their starting points from.
const SAMPLE: usize = 1024;
/// A batch's rows cannot link to each other, so it is at most this share of the graph so far.
const BATCH_DIVISOR: usize = 24;
/// A sharpened node keeps at least this many of its edges to the rest of the graph.
const KEPT_LEAVING: usize = 8;

pub(crate) struct Built {
    lists: Lists,
    /// Random rows. Every node can reach the first, and be reached from it.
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
    /// `progress` is told how many more rows are done.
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
            // Rows are stored by cell, so in order each search finds the last one's rows in cache.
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

    /// Starts from the lists that `edges` makes, of up to [`DEGREE`] each. Those of the `new` nodes
    /// have yet to be reversed.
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

    /// Takes most of the edges of `nodes`, which are in order, from a truer graph of just those.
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
