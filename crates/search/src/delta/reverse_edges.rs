//! Edges from older rows into a delta segment. Older segments are immutable, so their adjacency
//! lists cannot take these edges, and the new segment stores them as a bucketed CSR.

use airship_distance::internal::prefetch;

use crate::layout::span;

/// The most edges in a bucket, on average.
const BUCKET_EDGES: usize = 1;

/// Edges sorted by the node that they start from, in buckets of `2^shift` nodes.
#[derive(Clone, Copy, Debug)]
pub struct ReverseEdges<'a> {
    /// Under 32.
    pub shift: u32,
    /// Each bucket's first entry, then the number of entries.
    pub starts: &'a [u32],
    /// The segment's row, above the low `shift` bits of the node.
    pub entries: &'a [u32],
}

impl<'a> ReverseEdges<'a> {
    /// The most edges from one node into one segment.
    pub const MOST: usize = 32;

    /// Calls `each` with the segment's rows that `node` leads to.
    #[inline(always)]
    pub(crate) fn of(self, node: u32, mut each: impl FnMut(u32)) {
        let (mut entries, mask) = (self.bucket(node), (1 << self.shift) - 1);
        if entries.len() > Self::MOST {
            entries = &entries[entries.partition_point(|entry| entry & mask < node & mask)..];
        }
        for &entry in &entries[..entries.len().min(Self::MOST)] {
            if (entry ^ node) & mask == 0 {
                each(entry >> self.shift);
            }
        }
    }

    #[inline(always)]
    pub(crate) fn prefetch_start(self, node: u32) {
        prefetch(self.starts, (node >> self.shift) as usize);
    }

    #[inline(always)]
    pub(crate) fn prefetch_entries(self, node: u32) {
        prefetch(self.bucket(node), 0);
    }

    #[inline(always)]
    fn bucket(self, node: u32) -> &'a [u32] {
        let bucket = node >> self.shift;
        if bucket as usize + 1 >= self.starts.len() {
            return &[];
        }
        let entries = span(self.starts, bucket..bucket + 1, self.entries.len());
        &self.entries[entries.start as usize..entries.end as usize]
    }
}

/// The arrays of [`ReverseEdges`].
#[allow(missing_docs)]
pub struct PackedEdges {
    pub shift: u32,
    pub starts: Vec<u32>,
    pub entries: Vec<u32>,
}

impl PackedEdges {
    /// Packs `edges` from some of `nodes` nodes to some of `rows` rows. They are sorted by node, and
    /// the first of each node are kept.
    pub fn new(edges: &[(u32, u32)], nodes: usize, rows: usize) -> Self {
        let width = (BUCKET_EDGES * nodes / edges.len().max(1)).max(1);
        let shift = width.ilog2().min((rows as u32).leading_zeros());
        let (mut starts, mut entries) = (Vec::new(), Vec::with_capacity(edges.len()));
        let kept =
            edges.chunk_by(|a, b| a.0 == b.0).flat_map(|it| it.iter().take(ReverseEdges::MOST));
        for &(node, row) in kept {
            starts.resize((node >> shift) as usize + 1, entries.len() as u32);
            entries.push(row << shift | node & ((1 << shift) - 1));
        }
        starts.push(entries.len() as u32);
        Self { shift, starts, entries }
    }

    /// Borrows them.
    pub fn view(&self) -> ReverseEdges<'_> {
        ReverseEdges { shift: self.shift, starts: &self.starts, entries: &self.entries }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_node_gets_back_its_first_edges_at_any_density() {
        for (nodes, step, rows) in
            [(100, 1, 50), (100_000, 977, 40), (4_000_000_000, 400_000_001, 900)]
        {
            let of = |node: u32| (0..node % 41).map(move |at| (node % 1000 + at * 7) % rows);
            let sources = || (0..nodes).step_by(step);
            let edges: Vec<_> = sources().flat_map(|it| of(it).map(move |row| (it, row))).collect();
            let packed = PackedEdges::new(&edges, nodes as usize, rows as usize);
            let found = |node: u32| {
                let mut rows = Vec::new();
                packed.view().of(node, |row| rows.push(row));
                rows
            };
            for node in sources() {
                assert!(found(node).into_iter().eq(of(node).take(ReverseEdges::MOST)), "{node}");
                assert!(step == 1 || found(node + 1).is_empty());
            }
            assert!(found(u32::MAX).is_empty());
        }
    }
}
