//! Borrowed views of an index's IVF tree and its codes.
//!
//! The tree is hierarchical k-means in three levels: regions hold clusters, and clusters hold
//! cells. A *code* is a scalar-quantised vector, after PCA where that pays. Searches rank rows by
//! their codes and rerank the best by the full vectors.

use std::ops::Range;

use airship_distance::internal::{CodeQuery, Codec, Line};
use airship_distance::{Simd, VectorsView};

/// The IVF tree. A cell has at most 64 rows, so that a filter answers for it with one mask. Each
/// cell and each cluster is a run of slots.
///
/// Centroids are numbered in one series: first the clusters', then the cells'.
#[derive(Clone, Copy, Debug)]
pub struct Cells<'a> {
    /// The rows in the base segment.
    pub rows: usize,
    /// Each cell's first slot, then the number of rows.
    pub cell_rows: &'a [u32],
    /// Each cluster's first slot, then the number of rows.
    pub cluster_rows: &'a [u32],
    /// Each cluster's first cell, then the number of cells.
    pub cluster_cells: &'a [u32],
    /// The centroids of the clusters, and then of the cells.
    pub centroids: Centroids<'a>,
    /// The top level, which indexes of early releases lack.
    pub regions: Option<Regions<'a>>,
}

/// The top level of the tree: runs of near clusters, which spare a search from ranking every
/// cluster.
#[derive(Clone, Copy, Debug)]
pub struct Regions<'a> {
    /// Each region's first cluster, then the number of clusters.
    pub clusters: &'a [u32],
    /// The centroids of the regions.
    pub centroids: Centroids<'a>,
}

/// The centroids of one or more levels of the tree.
#[derive(Clone, Copy, Debug)]
pub struct Centroids<'a> {
    /// The mean of each one's rows.
    pub vectors: CentroidVectors<'a>,
    /// The root mean square distance from each centroid to its rows.
    pub radii: &'a [f32],
}

impl Cells<'_> {
    #[inline(always)]
    pub(crate) fn clusters(&self) -> usize {
        self.cluster_rows.len() - 1
    }

    #[inline(always)]
    pub(crate) fn cells(&self) -> usize {
        self.cell_rows.len() - 1
    }

    #[inline(always)]
    pub(crate) fn clusters_of_region(&self, region: u32) -> Range<u32> {
        self.regions
            .map_or(0..0, |regions| span(regions.clusters, region..region + 1, self.clusters()))
    }

    #[inline(always)]
    pub(crate) fn rows_of_cluster(&self, cluster: u32) -> Range<u32> {
        span(self.cluster_rows, cluster..cluster + 1, self.rows)
    }

    #[inline(always)]
    pub(crate) fn cells_of_cluster(&self, cluster: u32) -> Range<u32> {
        span(self.cluster_cells, cluster..cluster + 1, self.cells())
    }

    #[inline(always)]
    pub(crate) fn rows_of_cell(&self, cell: u32) -> Range<u32> {
        span(self.cell_rows, cell..cell + 1, self.rows)
    }
}

/// The items that a range of `runs` covers, given each run's start. The range is cut to `limit`, in
/// case the file is damaged.
#[inline(always)]
pub(crate) fn span(starts: &[u32], runs: Range<u32>, limit: usize) -> Range<u32> {
    let end = starts[runs.end as usize].min(limit as u32);
    starts[runs.start as usize].min(end)..end
}

/// Centroids are stored in the form that rows are scored in, so that one kernel serves both.
#[derive(Clone, Copy, Debug)]
pub enum CentroidVectors<'a> {
    /// As codes, in an index that has them.
    Coded(&'a [Line]),
    /// As vectors.
    Plain(VectorsView<'a>),
}

/// The scalar-quantised copy of every row.
#[derive(Clone, Copy, Debug)]
pub struct Codes<'a> {
    /// The PCA basis and the quantiser that made the codes.
    pub codec: Codec<'a>,
    /// The codes, in slot order.
    pub lines: &'a [Line],
    /// The share of its energy that an ordinary row may lose to PCA. A query that loses far more is
    /// out of distribution, and the codes serve it badly.
    pub usual_loss: f32,
}

impl Codes<'_> {
    /// The number of rows that `usual_loss` is measured on.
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
