//! Read access to a graph's adjacency lists, wherever they are stored.
//!
//! A beam search reads one list for each node that it expands. That read is usually a cache miss,
//! so the search prefetches the list first.

use std::ops::Range;

use crate::{LINE, NO_EDGE};

/// A borrowed graph. No method panics, whatever node it is given.
#[derive(Clone, Copy, Debug)]
pub struct GraphView<'a> {
    edges: &'a [u32],
    offsets: &'a [usize],
    /// The length of the longest list with its padding. If `offsets` is empty, every list has it.
    width: usize,
    nodes: usize,
}

impl<'a> GraphView<'a> {
    #[inline]
    pub(crate) fn new(edges: &'a [u32], offsets: &'a [usize], width: usize, nodes: usize) -> Self {
        Self { edges, offsets, width, nodes }
    }

    /// Borrows a fixed-degree graph: `nodes` lists of equal length, each padded at its end with
    /// `u32::MAX`. The ids are not checked, so they may name nodes that do not exist.
    #[doc(hidden)]
    pub fn uniform(edges: &'a [u32], nodes: usize) -> Self {
        Self::new(edges, &[], edges.len().checked_div(nodes).unwrap_or(0), nodes)
    }

    /// How many nodes there are.
    #[inline]
    pub fn nodes(&self) -> usize {
        self.nodes
    }

    /// The length of the longest [`padded`](Self::padded) list.
    #[doc(hidden)]
    #[inline]
    pub fn width(&self) -> usize {
        self.width
    }

    /// The neighbours of `node`, nearest first; none if there is no such node.
    #[inline]
    pub fn neighbours(&self, node: u32) -> &'a [u32] {
        let padded = self.padded(node);
        // Counting the ids vectorises, whereas searching for the first padding would mispredict.
        let count: u32 = padded.iter().map(|&to| u32::from(to != NO_EDGE)).sum();
        &padded[..count as usize]
    }

    /// The list of `node` with its padding of `u32::MAX`.
    #[doc(hidden)]
    #[inline(always)]
    pub fn padded(&self, node: u32) -> &'a [u32] {
        self.edges.get(self.span(node)).unwrap_or_default()
    }

    /// Prefetches the list of `node` into the CPU cache, so that reading it later does not wait for
    /// memory.
    #[inline(always)]
    pub fn prefetch(&self, node: u32) {
        for line in self.padded(node).chunks(LINE) {
            prefetch(&line[0]);
        }
    }

    /// The number of nodes that are reachable from `start`, including `start` itself.
    pub fn reachable_from(&self, start: u32) -> usize {
        let (mut seen, mut stack, mut count) = (vec![false; self.nodes], vec![start], 0);
        while let Some(node) = stack.pop() {
            if let Some(seen @ false) = seen.get_mut(node as usize) {
                *seen = true;
                count += 1;
                stack.extend(self.neighbours(node));
            }
        }
        count
    }

    /// The range of `edges` that holds the padded list of `node`.
    #[inline(always)]
    fn span(&self, node: u32) -> Range<usize> {
        let node = node as usize;
        if node >= self.nodes {
            0..0
        } else if self.offsets.is_empty() {
            node * self.width..(node + 1) * self.width
        } else {
            self.offsets[node]..self.offsets[node + 1]
        }
    }
}

#[inline(always)]
fn prefetch(edge: &u32) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: SSE is part of x86-64, and a prefetch has no visible effect.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(std::ptr::from_ref(edge).cast());
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: a prefetch has no visible effect.
    unsafe {
        std::arch::asm!("prfm pldl1keep, [{}]", in(reg) edge, options(nostack, readonly, preserves_flags));
    }
    let _ = edge;
}
