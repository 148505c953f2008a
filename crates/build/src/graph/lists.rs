//! Mutable adjacency lists for graph construction, and helpers that update them in parallel.
//!
//! Each task owns a disjoint chunk of nodes, so the lists need no locks.

use std::ops::{Index, IndexMut};
use std::sync::Mutex;

use airship_distance::internal::{Line, filled, prefetch};
use bytemuck::cast_slice_mut;
use rayon::prelude::*;

use super::DEGREE;

/// A list's capacity. The slack above [`DEGREE`] spares it from being pruned at every new edge.
pub(super) const ROOM: usize = 47;
pub(super) const EMPTY: List = List { len: 0, edges: [0; ROOM] };
/// The nodes in one task.
const CHUNK: usize = 1024;

#[derive(Clone, Copy)]
#[repr(align(64))]
pub(super) struct List {
    len: u32,
    edges: [u32; ROOM],
}

impl List {
    pub(super) fn edges(&self) -> &[u32] {
        &self.edges[..self.len as usize]
    }

    pub(super) fn push(&mut self, to: u32) {
        self.edges[self.len as usize] = to;
        self.len += 1;
    }

    /// Adds an edge at the front, and drops any past [`DEGREE`].
    pub(super) fn push_first(&mut self, to: u32) {
        self.edges.copy_within(..DEGREE, 1);
        (self.edges[0], self.len) = (to, (self.len + 1).min(DEGREE as u32));
    }

    pub(super) fn remove(&mut self, at: usize) {
        self.edges.copy_within(at + 1.., at);
        self.len -= 1;
    }

    pub(super) fn prefetch(&self) {
        [0, 16, 32].into_iter().for_each(|at| prefetch(&self.edges, at));
    }
}

pub(super) struct Lists(Vec<List>);

impl Lists {
    pub(super) fn new(nodes: usize) -> Self {
        Self(filled(EMPTY, nodes))
    }

    pub(super) fn nodes(&self) -> usize {
        self.0.len()
    }

    /// The inserted node whose slot is closest to `node`, if any is within 255. Slots are ordered
    /// by cell, so its vector is likely to be near too.
    pub(super) fn linked_beside(&self, node: u32) -> Option<u32> {
        let mut beside = (1..256).flat_map(|gap| [node.wrapping_sub(gap), node.wrapping_add(gap)]);
        beside.find(|&other| self.0.get(other as usize).is_some_and(|list| list.len > 0))
    }

    pub(super) fn update_all<W: Send>(
        &mut self,
        workers: &mut [W],
        update: impl Fn(&mut W, u32, &mut List) + Sync,
    ) {
        share(workers, self.0.chunks_mut(CHUNK).enumerate(), |worker, (chunk, lists)| {
            for (i, list) in lists.iter_mut().enumerate() {
                update(worker, (chunk * CHUNK + i) as u32, list);
            }
        });
    }

    /// Calls `update` once for each source node in the sorted (source, target) `pairs`, with that
    /// node's pairs.
    pub(super) fn update_some<W: Send>(
        &mut self,
        workers: &mut [W],
        pairs: &[(u32, u32)],
        update: impl Fn(&mut W, u32, &mut List, &[(u32, u32)]) + Sync,
    ) {
        share(workers, self.0.chunks_mut(CHUNK).enumerate(), |worker, (chunk, lists)| {
            let start =
                |chunk: usize| pairs.partition_point(|pair| (pair.0 as usize) < chunk * CHUNK);
            let pairs = &pairs[start(chunk)..start(chunk + 1)];
            pairs.iter().for_each(|pair| prefetch(lists, pair.0 as usize % CHUNK));
            for pairs in pairs.chunk_by(|a, b| a.0 == b.0) {
                update(worker, pairs[0].0, &mut lists[pairs[0].0 as usize % CHUNK], pairs);
            }
        });
    }

    /// Lists of [`DEGREE`] edges each, padded with `u32::MAX`.
    pub(super) fn into_lines(self) -> Vec<Line> {
        let mut lines = filled(Line([0xFF; 64]), self.nodes() * DEGREE / 16);
        for (padded, list) in cast_slice_mut(&mut lines).chunks_mut(DEGREE).zip(&self.0) {
            padded[..list.edges().len()].copy_from_slice(list.edges());
        }
        lines
    }
}

impl Index<u32> for Lists {
    type Output = List;

    fn index(&self, node: u32) -> &List {
        &self.0[node as usize]
    }
}

impl IndexMut<u32> for Lists {
    fn index_mut(&mut self, node: u32) -> &mut List {
        &mut self.0[node as usize]
    }
}

/// Hands `tasks` out in order to `workers`, whose buffers are too large to make for each task.
pub(crate) fn share<W: Send, T>(
    workers: &mut [W],
    tasks: impl Iterator<Item = T> + Send,
    work: impl Fn(&mut W, T) + Sync,
) {
    let tasks = Mutex::new(tasks);
    let next = || tasks.lock().ok()?.next();
    workers.par_iter_mut().for_each(|worker| {
        while let Some(task) = next() {
            work(worker, task);
        }
    });
}
