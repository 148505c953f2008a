//! The build pipeline, from vectors to the arrays of an index. Its steps are:
//!
//! 1. Choose the PCA basis and the code size (`codes`).
//! 2. Make int8 proxy vectors for long rows (`proxies.rs`).
//! 3. Cluster the rows into the IVF tree, which assigns their slots (`cells`).
//! 4. Build the Vamana graph (`graph`).
//! 5. Encode the rows and the centroids (`codes`).
//!
//! The caller then assembles the index and calibrates it (`calibrate`).

use airship_distance::internal::{Codec, Line, padded_stride};
use airship_distance::{ElementType, Metric, Query, Simd, Vectors, VectorsView};
use airship_graph::{Graph, GraphView};
use airship_search::internal;
use bytemuck::cast_slice;

use crate::arrange::{Arranged, Clustered, Start};
use crate::budget::{Budget, Needs};
use crate::cells::{self, Clustering, Clusters};
use crate::codes::{self, Coding};
use crate::geometry::Points;
use crate::graph::Draft;
use crate::proxies::Proxies;
use crate::random::{Random, numbers};

/// Callbacks that report a build's progress.
#[derive(Clone, Copy)]
pub struct Watch<'a> {
    /// Called with the number of rows added to the graph since the last call.
    pub linked: &'a (dyn Fn(usize) + Sync),
    /// Called with the name of the current phase.
    pub phase: &'a (dyn Fn(&'static str) + Sync),
}

/// Everything that an index derives from its vectors, in slot order.
#[allow(missing_docs)]
pub struct Parts {
    pub clustering: Clustering,
    /// [`DEGREE`](crate::graph::DEGREE) edges a row, padded with `u32::MAX`.
    pub edges: Vec<Line>,
    pub sample: Vec<u32>,
    pub centroids: CentroidVectors,
    pub regions: Regions,
    pub coding: Option<Coding>,
    pub codes: Vec<Line>,
}

/// The arrays of [`Regions`](airship_search::internal::Regions).
#[allow(missing_docs)]
pub struct Regions {
    /// Each region's first cluster, then the number of clusters.
    pub clusters: Vec<u32>,
    pub centroids: CentroidVectors,
    pub radii: Vec<f32>,
}

/// Centroids in the form that rows are scored in: as codes if the index has them, or as vectors.
#[allow(missing_docs)]
pub enum CentroidVectors {
    Coded(Vec<Line>),
    Plain(Vectors),
}

impl CentroidVectors {
    pub(crate) fn new(simd: Simd, codec: Option<Codec<'_>>, centroids: Vectors) -> Self {
        let Some(codec) = codec else { return Self::Plain(centroids) };
        let points = Points::new(simd, centroids.view(), Metric::L2);
        Self::Coded(codes::encode(&codec, points, &numbers(points.vectors.rows())))
    }

    pub(crate) fn view(&self) -> internal::CentroidVectors<'_> {
        match self {
            Self::Coded(lines) => internal::CentroidVectors::Coded(lines),
            Self::Plain(vectors) => internal::CentroidVectors::Plain(vectors.view()),
        }
    }

    /// The centroids as the cache lines that an index file stores.
    pub fn into_lines(self) -> Vec<Line> {
        match self {
            Self::Coded(lines) => lines,
            Self::Plain(vectors) => vectors.into_lines(),
        }
    }
}

/// The settings of a build. It runs on the current rayon pool.
#[derive(Clone, Copy)]
#[allow(missing_docs)]
pub struct Recipe<'a> {
    pub simd: Simd,
    pub metric: Metric,
    /// The stored element type, from [`VectorsView::stored_as`]. The input must not be empty.
    pub element: ElementType,
    pub seed: u64,
    pub watch: Watch<'a>,
}

impl Recipe<'_> {
    /// Whether `input` must first be converted to its one-byte stored type, so that the build can
    /// use the integer kernels.
    pub fn narrows(self, input: VectorsView<'_>) -> bool {
        self.element.size() == 1 && self.element != input.element()
    }

    /// Builds in memory.
    pub fn build(self, input: VectorsView<'_>) -> Parts {
        let narrowed =
            self.narrows(input).then(|| input.gather(&numbers(input.rows()), self.element));
        let points =
            Points::new(self.simd, narrowed.as_ref().map_or(input, Vectors::view), self.metric);
        let random = &mut Random::new(self.seed);
        let coding = self.choose(points, random);
        let codec = coding.as_ref().and_then(|coding| coding.codec(self.metric));
        let proxies = codec.and_then(|codec| Proxies::new(points, self.metric, &codec, random));
        self.finish(points, Clustered::new(points, proxies, &self, random), coding, None, random)
    }

    /// Builds from rows on disk, within `memory` bytes, of which the caller already uses `held`.
    /// The caller must have [narrowed](Self::narrows) the rows.
    ///
    /// The rows are read sequentially. Once they are clustered, `store` is given the row id in each
    /// slot and the bytes of memory that it may use. It returns a copy of the rows in slot order,
    /// which the later steps read.
    pub fn build_within<'s, E: From<Needs>>(
        self,
        input: VectorsView<'_>,
        [memory, held]: [usize; 2],
        store: impl FnOnce(&[u32], usize) -> Result<VectorsView<'s>, E>,
    ) -> Result<Parts, E> {
        let (points, random) =
            (Points::new(self.simd, input, self.metric), &mut Random::new(self.seed));
        let coding = self.choose(points, random);
        let codec = coding.as_ref().and_then(|coding| coding.codec(self.metric));
        let budget = Budget::new(points, self.metric, codec, [memory, held])?;
        let proxies =
            codec.and_then(|it| Proxies::within(budget, points, self.metric, &it, random));
        let mut clustered = Clustered::new(points, proxies, &self, random);
        let order = clustered.renumber();
        let points = Points::new(self.simd, store(&order, budget.free)?, self.metric);
        let mut parts = self.finish(points, clustered, coding, Some(budget.exact_rows()), random);
        parts.clustering.order = order;
        Ok(parts)
    }

    fn choose(self, points: Points<'_>, random: &mut Random) -> Option<Coding> {
        (self.watch.phase)("choosing codes");
        codes::choose(
            points,
            self.metric,
            padded_stride(self.element, points.vectors.dim()),
            &[],
            random,
        )
    }

    fn finish(
        self,
        points: Points<'_>,
        clustered: Clustered,
        coding: Option<Coding>,
        most_exact: Option<usize>,
        random: &mut Random,
    ) -> Parts {
        let codec = coding.as_ref().and_then(|coding| coding.codec(self.metric));
        let arranged = clustered.link(points, (self.metric, codec), most_exact, &self, random);
        (self.watch.phase)("coding");
        let order = &arranged.clustering.order;
        let codes = codec.map_or(Vec::new(), |it| codes::encode(&it, points, order));
        Parts::new(points, self.metric, arranged, coding, codes)
    }
}

impl Parts {
    /// Adds the regions' centroids. `clustering.order` must index the rows of `points`.
    pub(crate) fn new(
        points: Points<'_>,
        metric: Metric,
        Arranged { clustering, centroids, regions: clusters, edges, sample }: Arranged,
        coding: Option<Coding>,
        codes: Vec<Line>,
    ) -> Self {
        let (simd, codec) = (points.simd, coding.as_ref().and_then(|coding| coding.codec(metric)));
        let rows = clusters.windows(2).map(|ends| clustering.rows_of(ends[0], ends[1]));
        let (means, radii) = points.means(&Vec::from_iter(rows));
        let regions =
            Regions { clusters, centroids: CentroidVectors::new(simd, codec, means), radii };
        Self { clustering, edges, sample, centroids, regions, coding, codes }
    }

    /// The graph by row id, with each list nearest first. `position` gives the row of `vectors` that
    /// holds a slot.
    pub(crate) fn graph(
        &self,
        simd: Simd,
        metric: Metric,
        vectors: VectorsView<'_>,
        position: impl Fn(u32) -> u32,
    ) -> Graph {
        let order = &self.clustering.order;
        let by_slot = GraphView::from_fixed_degree(cast_slice(&self.edges), order.len());
        let (mut query, mut values) = (Query::new(simd), vec![0.0; vectors.dim()]);
        let lists = cells::inverse(order).into_iter().map(|slot| {
            let positions = Vec::from_iter(by_slot.neighbours(slot).iter().map(|&to| position(to)));
            let mut distances = vec![0.0; positions.len()];
            vectors.read(position(slot) as usize, &mut values);
            query.set(&values, vectors, metric).expect("the build has checked every row");
            query.score(vectors, &positions, &mut distances);
            by_slot.neighbours(slot).iter().map(|&to| order[to as usize]).zip(distances)
        });
        Graph::from_edges(lists).expect("every edge leads to a row, at a finite distance")
    }
}

impl Start for Recipe<'_> {
    fn cells(&self, vectors: VectorsView<'_>, random: &mut Random) -> (Clusters, Vec<u32>) {
        cells::build(self.simd, vectors, random, self.watch)
    }

    fn graph<'a>(&self, vectors: VectorsView<'a>, _: &[u32], random: &mut Random) -> Draft<'a> {
        (self.watch.phase)("linking");
        Draft::new(self.simd, vectors, random, self.watch.linked)
    }
}
