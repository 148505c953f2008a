//! The rows that were added after a space's *base* was laid out: its *tail*, in a few parts.
//!
//! They are numbered on from the base, and share its codec and cells. So a query has one
//! projection, one pool and one stop rule, however the rows arrived.

mod back;
mod edges;
mod joined;

use std::ops::Range;

use airship_distance::VectorsView;
use airship_distance::internal::Line;
use airship_filter::{BLOCK, Run, ones};
use airship_graph::GraphView;

pub use self::back::{BackEdges, PackedEdges};
pub use self::edges::Edges;
pub use self::joined::Joined;
use crate::Space;
use crate::layout::{Cells, span};

/// Some consecutive rows of a tail, at least one. Its arrays count them from 0.
#[derive(Clone, Copy, Debug)]
pub struct Part<'a> {
    /// The number of its first row in the space.
    pub first: u32,
    /// They may be of a wider type than the base's.
    pub vectors: VectorsView<'a>,
    /// Empty if the base has none.
    pub codes: &'a [Line],
    /// As in [`Extras`](crate::space::Extras).
    pub order: &'a [u32],
    /// Likewise.
    pub places: &'a [u32],
    /// Without them the rows are *loose*, and every search scores them. Such parts come last.
    pub links: Option<Links<'a>>,
}

/// How a search comes to the rows of a part.
#[derive(Clone, Copy, Debug)]
pub struct Links<'a> {
    /// Where each cell of the base starts in the part, and where the last one ends. Here a cell may
    /// have no rows, or more than 64.
    pub cell_rows: &'a [u32],
    /// Edges to rows of the space that were linked before.
    pub edges: GraphView<'a>,
    /// The same edges, reversed.
    pub back: BackEdges<'a>,
}

impl Part<'_> {
    /// Its rows in the space.
    #[inline(always)]
    pub fn rows(&self) -> Range<u32> {
        self.first..self.first + self.vectors.rows() as u32
    }

    /// Its rows in a run of cells.
    #[inline(always)]
    pub(crate) fn rows_of_cells(&self, cells: Range<u32>) -> Range<u32> {
        let Some(links) = &self.links else { return 0..0 };
        let rows = span(links.cell_rows, cells, self.vectors.rows());
        self.first + rows.start..self.first + rows.end
    }

    #[inline(always)]
    pub(crate) fn rows_of_group(&self, cells: &Cells<'_>, group: u32) -> Range<u32> {
        self.rows_of_cells(cells.cells_of_group(group))
    }
}

/// The part that holds `row`, unless the base does.
#[inline(always)]
pub(crate) fn part_of<'p, 'a>(tail: &'p [Part<'a>], row: u32) -> Option<&'p Part<'a>> {
    let mut found = None;
    for part in tail {
        if row < part.first {
            break;
        }
        found = Some(part);
    }
    found
}

/// Calls `each` with the numbers in `part` of those among up to 64 `rows` that it holds, if any,
/// and with the mask that picks them.
#[inline(always)]
pub(crate) fn pick(part: &Part<'_>, rows: &[u32], each: impl FnOnce(&[u32], u64)) {
    let mask = crate::parts::bits::within(rows, part.rows());
    if mask != 0 {
        let mut own = [0; 64];
        let picked = ones(mask).map(|at| rows[at] - part.first);
        own.iter_mut().zip(picked).for_each(|(own, row)| *own = row);
        each(&own[..mask.count_ones() as usize], mask);
    }
}

/// Makes `runs` the rows that the `linked` parts have in some spans of cells.
#[inline(always)]
pub(crate) fn runs_in_tail(
    linked: &[Part<'_>],
    spans: impl Iterator<Item = Range<u32>> + Clone,
    runs: &mut Vec<Run>,
) {
    runs.clear();
    for part in linked {
        for cells in spans.clone() {
            let mut rows = part.rows_of_cells(cells);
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

/// The most that it makes of so many spans.
pub(crate) fn most_runs(space: &Space<'_>, spans: usize) -> usize {
    space.linked().iter().map(|part| spans + part.rows().len() / BLOCK).sum()
}
