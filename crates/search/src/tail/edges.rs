//! The graph of a base and its tail, as one.

use airship_graph::GraphView;

use super::{BackEdges, Part, part_of};

/// A node has a list of its own, and perhaps edges back into each linked part.
#[derive(Clone, Copy, Debug)]
pub struct Edges<'a> {
    /// The base's alone.
    pub base: GraphView<'a>,
    pub(crate) linked: &'a [Part<'a>],
    pub(crate) nodes: usize,
}

impl<'a> Edges<'a> {
    /// The most edges that a node can have.
    pub(crate) fn width(&self) -> usize {
        self.base.width() + self.linked.len() * BackEdges::MOST
    }

    /// The node's own list, nearest first.
    #[inline]
    pub fn neighbours(&self, node: u32) -> &'a [u32] {
        let (graph, node) = self.locate(node);
        graph.neighbours(node)
    }

    /// The same with its padding.
    #[inline(always)]
    pub(crate) fn padded(&self, node: u32) -> &'a [u32] {
        let (graph, node) = self.locate(node);
        graph.padded(node)
    }

    /// Starts loading the node's list, and the way to its edges back.
    #[inline(always)]
    pub(crate) fn prefetch(&self, node: u32) {
        let (graph, own) = self.locate(node);
        graph.prefetch(own);
        for part in self.linked {
            let Some(links) = &part.links else { break };
            links.back.prefetch_start(node);
        }
    }

    /// Starts loading its edges back, some time after [`prefetch`](Self::prefetch).
    #[inline(always)]
    pub(crate) fn prefetch_back(&self, node: u32) {
        for part in self.linked {
            let Some(links) = &part.links else { break };
            links.back.prefetch_entries(node);
        }
    }

    /// Calls `each` with the rows of the tail that `node` leads back to.
    #[inline(always)]
    pub(crate) fn back(&self, node: u32, mut each: impl FnMut(u32)) {
        for part in self.linked {
            let Some(links) = &part.links else { break };
            links.back.of(
                node,
                #[inline(always)]
                |row| each(part.first.saturating_add(row)),
            );
        }
    }

    #[inline(always)]
    fn locate(&self, node: u32) -> (&GraphView<'a>, u32) {
        match part_of(self.linked, node) {
            Some(Part { first, links: Some(links), .. }) => (&links.edges, node - first),
            _ => (&self.base, node),
        }
    }
}
