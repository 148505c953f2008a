//! The block skip mask: which blocks of 64 slots may hold a match, for a filter that can tell. It
//! lets an IVF scan skip a cell or a cluster without scoring its centroid.

use std::ops::Range;

use airship_filter::{BLOCK, Predicate, Run};

use crate::delta::DeltaSegment;
use crate::layout::Cells;

/// A bit for each [`BLOCK`] rows.
#[derive(Clone, Debug, Default)]
pub(crate) struct SkipMask {
    words: Vec<u64>,
    rows: u32,
}

impl SkipMask {
    pub(crate) fn reset(&mut self, rows: usize) {
        // A spare word lets any span be read as two.
        self.words.resize(rows / BLOCK / 64 + 2, 0);
        self.rows = rows as u32;
    }

    /// Asks `filter` for its skip mask, and returns whether it has one.
    #[inline(always)]
    pub(crate) fn fill(&mut self, filter: &dyn Predicate) -> bool {
        filter.mark_blocks(&mut self.words)
    }

    /// The bits of 64 blocks, from the one that holds `row`.
    #[inline(always)]
    fn from(&self, row: u32) -> u64 {
        let words = &self.words[row as usize / BLOCK / 64..][..2];
        ((u128::from(words[1]) << 64 | u128::from(words[0])) >> (row / 64 % 64)) as u64
    }

    /// Whether some of `rows` may match.
    #[inline(always)]
    fn any(&self, rows: Range<u32>) -> bool {
        let blocks = rows.end.div_ceil(64) - rows.start / 64;
        !rows.is_empty() & (self.from(rows.start).trailing_zeros() < blocks)
    }

    /// Whether a cluster may hold a match.
    #[inline(always)]
    pub(crate) fn cluster(
        &self,
        cells: &Cells<'_>,
        linked: &[DeltaSegment<'_>],
        cluster: u32,
    ) -> bool {
        let mut any = self.any(cells.rows_of_cluster(cluster));
        for segment in linked {
            any |= self.any(segment.rows_of_cluster(cells, cluster));
        }
        any
    }

    /// A mask of the cells in `run` that may hold a match.
    #[inline(always)]
    pub(crate) fn cells(&self, cells: &Cells<'_>, linked: &[DeltaSegment<'_>], run: Run) -> u64 {
        let members = run.rows();
        let mut marked =
            self.short_runs(&cells.cell_rows[members.start as usize..=members.end as usize]);
        for segment in linked {
            if marked != run.mask() && self.any(segment.rows_of_cells(run.rows())) {
                for (i, cell) in run.rows().enumerate() {
                    marked |= u64::from(self.any(segment.rows_of_cells(cell..cell + 1))) << i;
                }
            }
        }
        marked
    }

    /// A mask of the runs that may hold a match, for runs of 1 to 64 rows given by their `starts`.
    #[inline(always)]
    fn short_runs(&self, starts: &[u32]) -> u64 {
        let (skip_mask, first) = (self.from(starts[0].min(self.rows)), starts[0] / 64);
        // The last cell can end just past the 64 blocks.
        let mark = |row: u32| (skip_mask | 1 << 63) >> (row / 64).wrapping_sub(first).min(63);
        let mut marked = 0;
        for (i, (&start, &end)) in starts.iter().zip(&starts[1..]).enumerate() {
            marked |= ((mark(start) | mark(end.wrapping_sub(1))) & 1) << i;
        }
        marked
    }
}
