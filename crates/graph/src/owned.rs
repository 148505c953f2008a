//! An owned graph in compressed sparse row (CSR) form, with each list padded to whole cache lines.
//!
//! This crate only stores edges. They come from a proximity graph builder, such as Vamana or HNSW.

use airship_memory::Line;
use bytemuck::{cast, cast_slice};

use crate::{Error, GraphView, LINE, NO_EDGE};

/// A directed graph over nodes numbered from 0. Read it through [`view`](Self::view).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Graph {
    lines: Vec<Line>,
    /// The index of each list's first id, then the end of the last list. Empty if all the padded
    /// lists have the same length, so that a multiplication finds a list without a cache miss.
    offsets: Vec<usize>,
    /// The length of the longest padded list.
    max_width: usize,
    nodes: usize,
}

impl Graph {
    /// Builds a graph from one list of `(neighbour, distance)` for each node.
    ///
    /// Each list is sorted by distance, then by neighbour id, and the distances are then discarded.
    /// If a list repeats a neighbour, only the nearest of those edges is kept.
    pub fn from_edges<L>(lists: impl IntoIterator<Item = L>) -> Result<Self, Error>
    where
        L: IntoIterator<Item = (u32, f32)>,
    {
        let (mut lines, mut offsets) = (Vec::new(), vec![0]);
        let mut edges: Vec<(u32, f32)> = Vec::new();
        let mut highest = None;
        for (node, list) in lists.into_iter().enumerate() {
            edges.clear();
            edges.extend(list);
            if let Some(&(to, _)) = edges.iter().find(|edge| edge.1.is_nan()) {
                return Err(Error::NanDistance { node, to });
            }
            edges.sort_unstable_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
            edges.dedup_by_key(|edge| edge.0);
            highest = highest.max(edges.last().map(|edge| (edge.0, node)));
            edges.sort_by(|a, b| a.1.total_cmp(&b.1));
            for chunk in edges.chunks(LINE) {
                let ids: [u32; LINE] =
                    std::array::from_fn(|i| chunk.get(i).map_or(NO_EDGE, |e| e.0));
                lines.push(cast(ids));
            }
            offsets.push(lines.len() * LINE);
        }
        let nodes = offsets.len() - 1;
        if let Some((to, node)) = highest.filter(|&(to, _)| to as usize >= nodes || to == NO_EDGE) {
            return Err(Error::NoSuchNode { node, to, nodes });
        }
        let max_width = offsets.windows(2).map(|list| list[1] - list[0]).max().unwrap_or(0);
        if offsets[nodes] == max_width * nodes {
            offsets = Vec::new();
        }
        Ok(Self { lines, offsets, max_width, nodes })
    }

    /// Borrows the graph.
    #[inline]
    pub fn view(&self) -> GraphView<'_> {
        GraphView::new(cast_slice(&self.lines), &self.offsets, self.max_width, self.nodes)
    }
}

impl<'a> From<&'a Graph> for GraphView<'a> {
    fn from(graph: &'a Graph) -> Self {
        graph.view()
    }
}
