//! The graph of the base segment and the delta, seen as one.

use airship_graph::GraphView;

use super::{DeltaSegment, ReverseEdges, segment_of};

/// A node has its own adjacency list, and perhaps reverse edges into each linked delta segment.
#[derive(Clone, Copy, Debug)]
pub struct Edges<'a> {
    /// The base segment's graph.
    pub base: GraphView<'a>,
    pub(crate) linked: &'a [DeltaSegment<'a>],
    pub(crate) nodes: usize,
}

impl<'a> Edges<'a> {
    /// The most edges that a node can have.
    pub(crate) fn width(&self) -> usize {
        self.base.width() + self.linked.len() * ReverseEdges::MOST
    }

    /// The node's own list, nearest first.
    #[inline]
    pub fn neighbours(&self, node: u32) -> &'a [u32] {
        let (graph, node) = self.locate(node);
        graph.neighbours(node)
    }

    /// The node's own list, with its padding.
    #[inline(always)]
    pub(crate) fn padded(&self, node: u32) -> &'a [u32] {
        let (graph, node) = self.locate(node);
        graph.padded(node)
    }

    /// Prefetches the node's list, and the offsets of its reverse edges.
    #[inline(always)]
    pub(crate) fn prefetch(&self, node: u32) {
        let (graph, own) = self.locate(node);
        graph.prefetch(own);
        for segment in self.linked {
            let Some(links) = &segment.links else { break };
            links.back.prefetch_start(node);
        }
    }

    /// Prefetches the node's reverse edges. Call it some time after [`prefetch`](Self::prefetch).
    #[inline(always)]
    pub(crate) fn prefetch_reverse(&self, node: u32) {
        for segment in self.linked {
            let Some(links) = &segment.links else { break };
            links.back.prefetch_entries(node);
        }
    }

    /// Calls `each` with the delta rows that the reverse edges of `node` lead to.
    #[inline(always)]
    pub(crate) fn reverse(&self, node: u32, mut each: impl FnMut(u32)) {
        for segment in self.linked {
            let Some(links) = &segment.links else { break };
            links.back.of(
                node,
                #[inline(always)]
                |row| each(segment.first.saturating_add(row)),
            );
        }
    }

    #[inline(always)]
    fn locate(&self, node: u32) -> (&GraphView<'a>, u32) {
        match segment_of(self.linked, node) {
            Some(DeltaSegment { first, links: Some(links), .. }) => (&links.edges, node - first),
            _ => (&self.base, node),
        }
    }
}
