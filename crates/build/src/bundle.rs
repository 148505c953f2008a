//! An in-memory index: the output of a build, with its vectors and its calibration.

use std::fmt;

use airship_distance::{Metric, Simd, Vectors};
use airship_graph::{Graph, GraphView};
use airship_search::Space;
use airship_search::internal::{
    Calibration, Cells, Centroids, Codes, DefaultEf, IndexData, Regions, RowMap, SegmentRows,
};
use bytemuck::cast_slice;

use crate::calibrate::calibrate;
use crate::cells::inverse;
use crate::parts::Parts;

/// Vectors with their graph, IVF tree and codes: an index without attributes or a file.
///
/// It stores rows by cell, but filters and hits use row ids, which are positions in the input.
pub struct Bundle {
    vectors: Vectors,
    parts: Parts,
    slots: Vec<u32>,
    metric: Metric,
    simd: Simd,
    default_ef: DefaultEf,
    calibration: Calibration,
    usual_loss: f32,
}

impl Bundle {
    pub(crate) fn new(
        vectors: Vectors,
        parts: Parts,
        metric: Metric,
        simd: Simd,
        seed: u64,
    ) -> Self {
        let slots = inverse(&parts.clustering.order);
        let codec = parts.coding.as_ref().and_then(|coding| coding.codec(metric));
        let loss = |codec| Codes::measure_loss(simd, &codec, vectors.view(), &parts.sample);
        let usual_loss = codec.map_or(0.0, loss);
        let (default_ef, calibration) =
            (DefaultEf::default(), Calibration::assumed(DefaultEf::default()));
        let mut bundle =
            Self { vectors, parts, slots, metric, simd, default_ef, calibration, usual_loss };
        (bundle.default_ef, bundle.calibration) =
            calibrate(simd, &bundle.space(), bundle.vectors.view(), metric, seed);
        bundle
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
        self.parts.graph(self.simd, self.metric, self.vectors.view(), |slot| slot)
    }

    /// The view that [`Scratch::search`](airship_search::Scratch::search) takes. Reuse it across
    /// searches.
    pub fn space(&self) -> Space<'_> {
        let Parts { clustering, edges, sample, centroids, regions, coding, codes, .. } =
            &self.parts;
        let cells = Cells {
            rows: self.rows(),
            cell_rows: &clustering.cell_rows,
            cluster_rows: &clustering.cluster_rows,
            cluster_cells: &clustering.cluster_cells,
            centroids: Centroids { vectors: centroids.view(), radii: &clustering.radii },
            regions: Some(Regions {
                clusters: &regions.clusters,
                centroids: Centroids { vectors: regions.centroids.view(), radii: &regions.radii },
            }),
        };
        let codec = coding.as_ref().and_then(|coding| coding.codec(self.metric));
        let index_data = IndexData {
            cells: Some(cells),
            codes: codec.map(|codec| Codes { codec, lines: codes, usual_loss: self.usual_loss }),
            default_ef: self.default_ef,
            calibration: self.calibration,
        };
        Space::new(
            &self.vectors,
            GraphView::from_fixed_degree(cast_slice(edges), self.rows()),
            self.metric,
        )
        .and_then(|space| space.with_sample(sample))
        .expect("the graph and the sample were made from these vectors")
        .with_index_data(index_data)
        .with_row_map(RowMap::new(
            SegmentRows::dense(&clustering.order, &self.slots),
            &[],
            self.rows(),
        ))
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
