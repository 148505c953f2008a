//! Read access to a graph's adjacency lists, wherever they are stored.
//!
//! A beam search reads one list for each node that it expands. That read is usually a cache miss,
//! so the search prefetches the list first.

use std::ops::Range;

use crate::{Error, LINE, NO_EDGE};

/// A borrowed graph, which is the form that a search takes. Get one from a
/// [`Graph`](crate::Graph), or from your own arrays with [`from_csr`](Self::from_csr).
///
/// No method panics, whatever node it is given.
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

    /// Borrows a graph in compressed sparse row (CSR) form, without copying it.
    ///
    /// The neighbours of node `i` are `neighbours[offsets[i]..offsets[i + 1]]`, so there is one
    /// more offset than there are nodes. Lists keep their order and any repeated ids. Put the
    /// nearest neighbours first if you can: a search estimates the selectivity around a node from
    /// the start of its list.
    ///
    /// This reads both arrays once to check them, so keep the view between queries.
    ///
    /// # Errors
    /// The offsets must start at 0, never decrease, and end at `neighbours.len()`. Every id must be
    /// less than the number of nodes, so lists cannot contain padding such as `u32::MAX`.
    ///
    /// ```
    /// use airship_graph::GraphView;
    ///
    /// let graph = GraphView::from_csr(&[0, 2, 3, 3], &[2, 1, 0])?;
    /// assert_eq!(graph.nodes(), 3);
    /// assert_eq!(graph.neighbours(0), [2, 1]);
    /// assert!(graph.neighbours(2).is_empty());
    /// # Ok::<(), airship_graph::Error>(())
    /// ```
    pub fn from_csr(offsets: &'a [usize], neighbours: &'a [u32]) -> Result<Self, Error> {
        let (Some(&first), Some(&last)) = (offsets.first(), offsets.last()) else {
            return Err(Error::NoOffsets);
        };
        if first != 0 || last != neighbours.len() {
            return Err(Error::OffsetRange { first, last, edges: neighbours.len() });
        }
        // With both ends right, offsets that never decrease are all in bounds.
        if let Some(node) = offsets.windows(2).position(|list| list[0] > list[1]) {
            let (start, end) = (offsets[node], offsets[node + 1]);
            return Err(Error::DecreasingOffsets { node, start, end });
        }
        let (nodes, mut width) = (offsets.len() - 1, 0);
        for (node, list) in offsets.windows(2).enumerate() {
            let list = &neighbours[list[0]..list[1]];
            if let Some(&to) = list.iter().find(|&&to| to as usize >= nodes || to == NO_EDGE) {
                return Err(Error::NoSuchNode { node, to, nodes });
            }
            width = width.max(list.len());
        }
        Ok(Self::new(neighbours, offsets, width, nodes))
    }

    /// Borrows a fixed-degree graph, as Vamana and HNSW's lowest level store theirs: `edges` holds
    /// `nodes` lists of equal length, each padded at its end with `u32::MAX`.
    ///
    /// It reads nothing, which suits a mapped file. The ids are therefore not checked, and may name
    /// nodes that do not exist. A search skips those. Padding before a list's last id gives wrong
    /// neighbours, and ids after the last whole list are ignored.
    pub fn from_fixed_degree(edges: &'a [u32], nodes: usize) -> Self {
        Self::new(edges, &[], edges.len().checked_div(nodes).unwrap_or(0), nodes)
    }

    /// How many nodes there are.
    #[inline]
    pub fn nodes(&self) -> usize {
        self.nodes
    }

    /// The length of the longest [`padded`](Self::padded) list.
    #[inline]
    pub fn width(&self) -> usize {
        self.width
    }

    /// The neighbours of `node`, or none if there is no such node. They are nearest first in a
    /// [`Graph`](crate::Graph), and in the caller's order after [`from_csr`](Self::from_csr).
    #[inline]
    pub fn neighbours(&self, node: u32) -> &'a [u32] {
        let padded = self.padded(node);
        // Counting the ids vectorises, whereas searching for the first padding would mispredict.
        let count: u32 = padded.iter().map(|&to| u32::from(to != NO_EDGE)).sum();
        &padded[..count as usize]
    }

    /// The list of `node`, followed by any padding of `u32::MAX`. A loop that skips unknown ids
    /// anyway saves the count that [`neighbours`](Self::neighbours) makes.
    #[inline(always)]
    pub fn padded(&self, node: u32) -> &'a [u32] {
        self.edges.get(self.span(node)).unwrap_or_default()
    }

    /// Prefetches the list of `node` into the CPU cache, so that reading it later does not wait for
    /// memory.
    #[inline(always)]
    pub fn prefetch(&self, node: u32) {
        for line in self.padded(node).chunks(LINE) {
            airship_memory::prefetch(line, 0);
        }
    }

    /// The number of nodes that are reachable from `start`, including `start` itself.
    pub fn reachable_from(&self, start: u32) -> usize {
        // Without edges, no array bounds the number of nodes.
        if self.width == 0 {
            return usize::from((start as usize) < self.nodes);
        }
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
