//! The last arrays of a build: the codes of the rows, and the centroids of the IVF tree in the same
//! form, so that one kernel scores both.

use airship_distance::internal::Line;
use airship_distance::{Metric, Vectors, VectorsView};
use airship_search::Space;
use airship_search::internal::{self, Cells, Codes, IndexData, Regions};

use crate::arrange::Arranged;
use crate::cells::runs;
use crate::codes::{self, Coding};
use crate::geometry::Points;
use crate::random::numbers;

/// All that depends on the layout of the codes.
pub struct Encoded {
    /// `None` if searches read the vectors.
    pub coding: Option<Coding>,
    /// The codes, in slot order.
    pub codes: Vec<Line>,
    /// The centroids of the clusters, and then of the cells.
    pub centroids: Centroids,
    /// The centroids of the regions.
    pub regions: Centroids,
    usual_loss: f32,
}

/// The arrays of [`Centroids`](internal::Centroids).
#[allow(missing_docs)]
pub struct Centroids {
    vectors: CentroidVectors,
    pub radii: Vec<f32>,
}

enum CentroidVectors {
    Coded(Vec<Line>),
    Plain(Vectors),
}

impl Encoded {
    /// The centroids as vectors, and no codes. `points` are in slot order.
    pub(crate) fn plain(points: Points<'_>, arranged: &Arranged) -> Self {
        let (tree, slots) = (&arranged.clustering, numbers(points.vectors.rows()));
        let of = |levels: &[&[u32]]| {
            let (means, radii) = points.means(&runs(levels, &slots));
            Centroids { vectors: CentroidVectors::Plain(means), radii }
        };
        let region_rows =
            Vec::from_iter(arranged.regions.iter().map(|&it| tree.cluster_rows[it as usize]));
        let (centroids, regions) =
            (of(&[&tree.cluster_rows, &tree.cell_rows]), of(&[&region_rows]));
        Self { coding: None, codes: Vec::new(), centroids, regions, usual_loss: 0.0 }
    }

    /// A copy of [`plain`](Self::plain) with a quantiser. It encodes the rows unless `codes` are given.
    pub(crate) fn with_coding(
        &self,
        (points, metric): (Points<'_>, Metric),
        sample: &[u32],
        coding: Coding,
        codes: Option<Vec<Line>>,
    ) -> Self {
        let (simd, codec) =
            (points.simd, coding.codec(metric).expect("it was trained on these rows"));
        let all =
            |points: Points<'_>| codes::encode(&codec, points, &numbers(points.vectors.rows()));
        let [centroids, regions] = [&self.centroids, &self.regions].map(|plain| {
            let CentroidVectors::Plain(means) = &plain.vectors else {
                unreachable!("they are plain")
            };
            let coded = all(Points::new(simd, means.view(), Metric::L2));
            Centroids { vectors: CentroidVectors::Coded(coded), radii: plain.radii.clone() }
        });
        let codes = codes.unwrap_or_else(|| all(points));
        let usual_loss = Codes::measure_loss(simd, &codec, points.vectors, sample);
        Self { coding: Some(coding), codes, centroids, regions, usual_loss }
    }

    /// The index as searches see it before calibration. Its hits have slots.
    pub(crate) fn space<'a>(
        &'a self,
        arranged: &'a Arranged,
        vectors: VectorsView<'a>,
        metric: Metric,
    ) -> Space<'a> {
        let tree = &arranged.clustering;
        let cells = Cells {
            rows: vectors.rows(),
            cell_rows: &tree.cell_rows,
            cluster_rows: &tree.cluster_rows,
            cluster_cells: &tree.cluster_cells,
            centroids: self.centroids.view(),
            regions: Some(Regions { clusters: &arranged.regions, centroids: self.regions.view() }),
        };
        let codec = self.coding.as_ref().and_then(|coding| coding.codec(metric));
        let index_data = IndexData {
            cells: Some(cells),
            codes: codec.map(|codec| Codes {
                codec,
                lines: &self.codes,
                usual_loss: self.usual_loss,
            }),
            ..IndexData::default()
        };
        Space::new(vectors, arranged.by_slot(), metric)
            .and_then(|space| space.with_sample(&arranged.sample))
            .expect("the graph and the sample were made from these vectors")
            .with_index_data(index_data)
    }
}

impl Centroids {
    fn view(&self) -> internal::Centroids<'_> {
        let vectors = match &self.vectors {
            CentroidVectors::Coded(lines) => internal::CentroidVectors::Coded(lines),
            CentroidVectors::Plain(vectors) => internal::CentroidVectors::Plain(vectors.view()),
        };
        internal::Centroids { vectors, radii: &self.radii }
    }

    /// The centroids as the cache lines that an index file stores.
    pub fn into_lines(self) -> Vec<Line> {
        match self.vectors {
            CentroidVectors::Coded(lines) => lines,
            CentroidVectors::Plain(vectors) => vectors.into_lines(),
        }
    }
}
