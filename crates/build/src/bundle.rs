//! An in-memory index: the output of a build, with its vectors and its calibration.

use std::fmt;

use airship_distance::{Metric, Simd, Vectors};
use airship_graph::Graph;
use airship_search::Space;
use airship_search::internal::{DefaultEf, IndexData, RowMap, SegmentRows, StopTable};

use crate::arrange::Arranged;
use crate::calibrate::calibrate;
use crate::cells::inverse;
use crate::encoded::Encoded;
use crate::recipe::{Recipe, Unencoded};

/// Vectors with their graph, IVF tree and codes: an index without attributes or a file.
///
/// It stores rows by cell, but filters and hits use row ids, which are positions in the input.
pub struct Bundle {
    vectors: Vectors,
    arranged: Arranged,
    encoded: Encoded,
    slots: Vec<u32>,
    metric: Metric,
    simd: Simd,
    default_ef: DefaultEf,
    stop_table: StopTable,
}

impl Bundle {
    /// `vectors` are in slot order.
    pub(crate) fn new(recipe: Recipe<'_>, build: Unencoded, vectors: Vectors) -> Self {
        let (Recipe { simd, metric, seed, .. }, (arranged, encoded)) =
            (recipe, recipe.encode(build, vectors.view()));
        let (default_ef, calibration) =
            calibrate(simd, &encoded.space(&arranged, vectors.view(), metric), seed);
        let slots = inverse(&arranged.clustering.order);
        let stop_table = StopTable::new(&calibration);
        Self { vectors, arranged, encoded, slots, metric, simd, default_ef, stop_table }
    }

    /// How many vectors there are.
    pub fn rows(&self) -> usize {
        self.slots.len()
    }

    /// The number of dimensions.
    pub fn dim(&self) -> usize {
        self.vectors.view().dim()
    }

    /// How distance is measured.
    pub fn metric(&self) -> Metric {
        self.metric
    }

    /// A copy of the proximity graph, as [`Builder::graph`](crate::Builder::graph) gives it: node `i`
    /// is row `i` of the input.
    pub fn graph(&self) -> Graph {
        self.arranged.graph(self.simd, self.metric, self.vectors.view(), |slot| slot)
    }

    /// The view that [`Scratch::search`](airship_search::Scratch::search) takes. Reuse it across
    /// searches.
    pub fn space(&self) -> Space<'_> {
        let (default_ef, stop_table) = (self.default_ef, &self.stop_table);
        let space = self.encoded.space(&self.arranged, self.vectors.view(), self.metric);
        let rows = SegmentRows::dense(&self.arranged.clustering.order, &self.slots);
        space
            .with_index_data(IndexData { default_ef, stop_table, ..*space.index_data() })
            .with_row_map(RowMap::new(rows, &[], self.rows()))
    }
}

impl fmt::Debug for Bundle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Bundle")
            .field("rows", &self.rows())
            .field("dim", &self.dim())
            .finish_non_exhaustive()
    }
}
