//! What an index adds to the vectors and the graph: codes and cells.

use std::ops::Range;

use airship_distance::internal::{CodeQuery, Codec, Line};
use airship_distance::{Simd, VectorsView};

/// Rows clustered twice over: into cells of at most 64 rows, so that a filter answers each with
/// one mask, and those into groups. Both are runs of stored rows.
///
/// Groups and then cells are numbered as one series of balls.
#[derive(Clone, Copy, Debug)]
pub struct Cells<'a> {
    /// How many rows they have in the base.
    pub rows: usize,
    /// Each cell's first row, then the number of rows.
    pub cell_rows: &'a [u32],
    /// Each group's first row, then the number of rows.
    pub group_rows: &'a [u32],
    /// Each group's first cell, then the number of cells.
    pub group_cells: &'a [u32],
    /// The groups' and then the cells'.
    pub balls: Balls<'a>,
    /// An older index has none.
    pub regions: Option<Regions<'a>>,
}

/// Runs of near groups, which spare a search from ranking every group.
#[derive(Clone, Copy, Debug)]
pub struct Regions<'a> {
    /// Each region's first group, then the number of groups.
    pub groups: &'a [u32],
    /// The regions'.
    pub balls: Balls<'a>,
}

/// Where some sets of rows lie.
#[derive(Clone, Copy, Debug)]
pub struct Balls<'a> {
    /// Each ball's centre.
    pub centres: Centres<'a>,
    /// The root mean square distance of each ball's rows from its centre.
    pub radii: &'a [f32],
}

impl Cells<'_> {
    #[inline(always)]
    pub(crate) fn groups(&self) -> usize {
        self.group_rows.len() - 1
    }

    #[inline(always)]
    pub(crate) fn cells(&self) -> usize {
        self.cell_rows.len() - 1
    }

    #[inline(always)]
    pub(crate) fn groups_of_region(&self, region: u32) -> Range<u32> {
        self.regions.map_or(0..0, |regions| span(regions.groups, region..region + 1, self.groups()))
    }

    #[inline(always)]
    pub(crate) fn rows_of_group(&self, group: u32) -> Range<u32> {
        span(self.group_rows, group..group + 1, self.rows)
    }

    #[inline(always)]
    pub(crate) fn cells_of_group(&self, group: u32) -> Range<u32> {
        span(self.group_cells, group..group + 1, self.cells())
    }

    #[inline(always)]
    pub(crate) fn rows_of_cell(&self, cell: u32) -> Range<u32> {
        span(self.cell_rows, cell..cell + 1, self.rows)
    }
}

/// What some of the runs at `starts` cover, cut to `limit` in case the file is damaged.
#[inline(always)]
pub(crate) fn span(starts: &[u32], runs: Range<u32>, limit: usize) -> Range<u32> {
    let end = starts[runs.end as usize].min(limit as u32);
    starts[runs.start as usize].min(end)..end
}

/// Centres are held in the form that the rows are scored in.
#[derive(Clone, Copy, Debug)]
pub enum Centres<'a> {
    /// As codes, in an index that has them.
    Coded(&'a [Line]),
    /// As vectors.
    Plain(VectorsView<'a>),
}

/// A compressed copy of every row.
#[derive(Clone, Copy, Debug)]
pub struct Codes<'a> {
    /// How they were made.
    pub codec: Codec<'a>,
    /// The codes, in row order.
    pub lines: &'a [Line],
    /// The share of its energy that a row may lose to the projection and not be unusual.
    pub usual_loss: f32,
}

impl Codes<'_> {
    /// The rows that a loss is measured on.
    pub const MEASURED: usize = 40;

    /// Measures [`usual_loss`](Self::usual_loss) on the first of the `sample`'s rows.
    pub fn measure_loss(
        simd: Simd,
        codec: &Codec<'_>,
        vectors: VectorsView<'_>,
        sample: &[u32],
    ) -> f32 {
        if !codec.projects() {
            return 0.0;
        }
        let (mut query, mut values) = (CodeQuery::new(simd), vec![0.0; vectors.dim()]);
        let mut losses = [0.0; Self::MEASURED];
        vectors.fetch(&sample[..Self::MEASURED.min(sample.len())]);
        for (loss, &row) in losses.iter_mut().zip(sample.iter().cycle()) {
            vectors.read(row as usize, &mut values);
            query.set(codec, &values);
            *loss = query.lost_share();
        }
        *losses.select_nth_unstable_by(Self::MEASURED * 7 / 8, f32::total_cmp).1
    }
}
