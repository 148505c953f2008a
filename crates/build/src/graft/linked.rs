//! Lays out the newest delta rows as one indexed delta segment, leaving older segments untouched.
//!
//! Its rows are sorted by the base's cells. Older rows cannot gain edges in place, so the segment
//! also stores its own edges reversed, by which a walk enters it.

use airship_distance::internal::{Line, filled};
use airship_distance::{Metric, Vectors};
use airship_graph::GraphView;
use airship_search::internal::{DeltaSegment, Links, PackedEdges};
use bytemuck::{cast_slice, cast_slice_mut};
use rayon::prelude::*;

use super::Graft;
use crate::cells::starts;
use crate::codes;
use crate::geometry::gather;
use crate::graph::DEGREE;
use crate::random::numbers;

/// The arrays of a [`DeltaSegment`] and its [`Links`].
#[allow(missing_docs)]
pub struct Linked {
    /// For each slot of the segment, the index of its row in `members`.
    pub order: Vec<u32>,
    pub vectors: Vectors,
    pub codes: Vec<Line>,
    pub cell_rows: Vec<u32>,
    pub edges: Vec<Line>,
    pub back: PackedEdges,
}

impl Graft<'_> {
    /// Builds a segment of the rows in the slots `members`, to replace all slots from `first` on.
    pub fn linked(&self, first: u32, members: &[u32]) -> Linked {
        let cells: Vec<u32> = members.iter().map(|&row| self.cell(row)).collect();
        let mut sizes = vec![0; self.cell_count()];
        cells.iter().for_each(|&cell| sizes[cell as usize] += 1);
        let mut order = numbers(members.len());
        order.sort_by_key(|&member| cells[member as usize]);
        let rows: Vec<u32> = order.iter().map(|&member| members[member as usize]).collect();

        let mut moved = vec![None; self.space.rows() - first as usize];
        rows.iter()
            .zip(first..)
            .for_each(|(&row, slot)| moved[(row - first) as usize] = Some(slot));
        let moved =
            |&to: &u32| to.checked_sub(first).map_or(Some(to), |at| *moved.get(at as usize)?);
        let mut edges = filled(Line([0xFF; 64]), rows.len() * DEGREE / 16);
        let mut back = Vec::with_capacity(rows.len() * DEGREE);
        for ((list, &row), at) in cast_slice_mut(&mut edges).chunks_mut(DEGREE).zip(&rows).zip(0..)
        {
            for (rank, to) in self.edges(row).iter().filter_map(moved).enumerate() {
                list[rank] = to;
                back.push((u64::from(to) << 8 | rank as u64, at));
            }
        }
        // Sort by target, then by the edge's rank in its source's list. A node with too many
        // reverse edges then keeps those from the rows that rank it nearest.
        back.par_sort_unstable();
        let back: Vec<(u32, u32)> = back.iter().map(|&(key, at)| ((key >> 8) as u32, at)).collect();
        Linked {
            order,
            vectors: gather(self.simd, self.space, &rows, self.element, Metric::L2),
            codes: codes::gather(self.space, &rows),
            cell_rows: starts(sizes.into_iter()),
            edges,
            back: PackedEdges::new(&back, first as usize + rows.len(), rows.len()),
        }
    }
}

impl Linked {
    /// Views the arrays as a delta segment.
    pub(super) fn segment(&self, first: u32) -> DeltaSegment<'_> {
        let edges = GraphView::from_fixed_degree(cast_slice(&self.edges), self.order.len());
        let links = Some(Links { cell_rows: &self.cell_rows, edges, back: self.back.view() });
        DeltaSegment { first, vectors: self.vectors.view(), codes: &self.codes, links }
    }
}
