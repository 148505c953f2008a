//! Delta segments: the rows added since the *base* segment was built, as in an LSM tree.
//!
//! Unlike Lucene's segments, they are not searched one by one. Their slots follow the base's, and
//! they share its quantiser and centroids. So a query has one projection, one shortlist and one
//! stop rule, however the rows arrived.

mod edges;
mod reverse_edges;

use std::ops::Range;

use airship_distance::VectorsView;
use airship_distance::internal::Line;
use airship_filter::{BLOCK, Run};
use airship_graph::GraphView;

pub use self::edges::Edges;
pub use self::reverse_edges::{PackedEdges, ReverseEdges};
use crate::layout::{Cells, span};

/// A run of at least one slot. The segment's own arrays count its rows from 0.
#[derive(Clone, Copy, Debug)]
pub struct DeltaSegment<'a> {
    /// The segment's first slot.
    pub first: u32,
    /// The vectors, whose element type may be wider than the base's.
    pub vectors: VectorsView<'a>,
    /// Empty if the base has none.
    pub codes: &'a [Line],
    /// `None` for the *unindexed buffer*, whose rows every search scores. Such segments come last.
    pub links: Option<Links<'a>>,
}

/// A segment's share of the IVF lists and of the graph.
#[derive(Clone, Copy, Debug)]
pub struct Links<'a> {
    /// Where each cell of the base starts in the segment, and where the last one ends. Here a cell may
    /// have no rows, or more than 64.
    pub cell_rows: &'a [u32],
    /// Edges from the segment's rows to rows that were indexed before them.
    pub edges: GraphView<'a>,
    /// The same edges, reversed.
    pub back: ReverseEdges<'a>,
}

impl DeltaSegment<'_> {
    /// The segment's slots.
    #[inline(always)]
    pub fn rows(&self) -> Range<u32> {
        self.first..self.first + self.vectors.rows() as u32
    }

    /// The segment's slots in a range of cells.
    #[inline(always)]
    pub(crate) fn rows_of_cells(&self, cells: Range<u32>) -> Range<u32> {
        let Some(links) = &self.links else { return 0..0 };
        let rows = span(links.cell_rows, cells, self.vectors.rows());
        self.first + rows.start..self.first + rows.end
    }

    #[inline(always)]
    pub(crate) fn rows_of_cluster(&self, cells: &Cells<'_>, cluster: u32) -> Range<u32> {
        self.rows_of_cells(cells.cells_of_cluster(cluster))
    }
}

/// The segment that holds `row`, unless the base does.
#[inline(always)]
pub(crate) fn segment_of<'p, 'a>(
    delta: &'p [DeltaSegment<'a>],
    row: u32,
) -> Option<&'p DeltaSegment<'a>> {
    let mut found = None;
    for segment in delta {
        if row < segment.first {
            break;
        }
        found = Some(segment);
    }
    found
}

/// Makes `runs` the rows that the `linked` segments have in some spans of cells.
#[inline(always)]
pub(crate) fn runs_in_delta(
    linked: &[DeltaSegment<'_>],
    spans: impl Iterator<Item = Range<u32>> + Clone,
    runs: &mut Vec<Run>,
) {
    runs.clear();
    for segment in linked {
        for cells in spans.clone() {
            let mut rows = segment.rows_of_cells(cells);
            while rows.len() > BLOCK {
                runs.push(Run::new(rows.start, BLOCK as u32));
                rows.start += BLOCK as u32;
            }
            // Whether there are any cannot be predicted, so this has no branch.
            runs.push(Run::new(rows.start, rows.len() as u32));
            runs.truncate(runs.len() - usize::from(rows.is_empty()));
        }
    }
}

/// The most runs that [`runs_in_delta`] makes of so many spans.
pub(crate) fn most_runs(linked: &[DeltaSegment<'_>], spans: usize) -> usize {
    linked.iter().map(|segment| spans + segment.rows().len() / BLOCK).sum()
}
