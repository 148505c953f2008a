//! The build pipeline, from vectors to the arrays of an index. Its steps are:
//!
//! 1. Train PCA, and find the first layout of code (`codes`).
//! 2. Make int8 proxy vectors for long rows (`proxies.rs`).
//! 3. Cluster the rows into the IVF tree, which assigns their slots (`cells`).
//! 4. Build the Vamana graph (`graph`).
//!
//! The caller then stores the vectors in slot order, has them [encoded](Recipe::encode) in the layout
//! that searches fastest, and calibrates the index (`calibrate`).

use airship_distance::internal::padded_stride;
use airship_distance::{ElementType, Metric, Simd, Vectors, VectorsView};

use crate::arrange::{Arranged, Clustered, Start};
use crate::budget::{Budget, Needs};
use crate::cells::{self, Clusters};
use crate::codes::{CodeLayout, Quantisers};
use crate::encoded::Encoded;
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

/// A build that lacks only its codes and centroids.
pub struct Unencoded {
    /// The IVF tree and the graph.
    pub arranged: Arranged,
    pub(crate) quantisers: Option<Quantisers>,
}

/// The settings of a build. It runs on the current rayon pool.
#[derive(Clone, Copy)]
#[allow(missing_docs)]
pub struct Recipe<'a> {
    pub simd: Simd,
    pub metric: Metric,
    /// The stored element type, from [`VectorsView::stored_as`]. The input must not be empty.
    pub element: ElementType,
    /// It must have been [checked](CodeLayout::check).
    pub codes: CodeLayout,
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
    pub fn build(self, input: VectorsView<'_>) -> Unencoded {
        let narrowed =
            self.narrows(input).then(|| input.gather(&numbers(input.rows()), self.element));
        let points =
            Points::new(self.simd, narrowed.as_ref().map_or(input, Vectors::view), self.metric);
        let random = &mut Random::new(self.seed);
        let quantisers = self.train(points, random);
        let codec = quantisers.as_ref().and_then(|it| it.first.codec(self.metric));
        let proxies = codec.and_then(|codec| Proxies::new(points, self.metric, &codec, random));
        let clustered = Clustered::new(points, proxies, &self, random);
        Unencoded { arranged: clustered.link(points, self.metric, None, &self, random), quantisers }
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
    ) -> Result<Unencoded, E> {
        let (points, random) =
            (Points::new(self.simd, input, self.metric), &mut Random::new(self.seed));
        let mut quantisers = self.train(points, random);
        let codec = quantisers.as_ref().and_then(|it| it.first.codec(self.metric));
        let budget = Budget::new(points, self.metric, codec, [memory, held])?;
        let proxies =
            codec.and_then(|it| Proxies::within(budget, points, self.metric, &it, random));
        let mut clustered = Clustered::new(points, proxies, &self, random);
        let order = clustered.renumber();
        let points = Points::new(self.simd, store(&order, budget.free)?, self.metric);
        let mut arranged =
            clustered.link(points, self.metric, Some(budget.exact_rows()), &self, random);
        arranged.clustering.order = order;
        quantisers.iter_mut().for_each(|it| it.most_lines = it.most_lines.min(budget.code_lines));
        Ok(Unencoded { arranged, quantisers })
    }

    fn train(self, points: Points<'_>, random: &mut Random) -> Option<Quantisers> {
        (self.watch.phase)("choosing codes");
        let row_bytes = padded_stride(self.element, points.vectors.dim());
        Quantisers::new(points, (self.metric, self.codes), row_bytes, &[], random)
    }

    /// Encodes the rows and the centroids. `stored` has the rows in slot order.
    pub fn encode(self, build: Unencoded, stored: VectorsView<'_>) -> (Arranged, Encoded) {
        (self.watch.phase)("coding");
        let Unencoded { arranged, quantisers } = build;
        let points = Points::new(self.simd, stored, self.metric);
        let plain = Encoded::plain(points, &arranged);
        let encoded = match quantisers {
            Some(quantisers) => quantisers.cheapest(points, &arranged, &plain, self),
            None => plain,
        };
        (arranged, encoded)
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
