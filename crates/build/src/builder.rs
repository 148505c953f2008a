//! The way in: from vectors to a graph or a bundle.

use airship_distance::{Metric, Simd, VectorsView};
use airship_graph::{Graph, GraphView};
use bytemuck::cast_slice;

use crate::Bundle;
use crate::parts::Parts;
use crate::random::Random;

/// Why nothing could be built.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A vector is unusable.
    #[error(transparent)]
    Vector(#[from] airship_distance::Error),
    /// There are no vectors.
    #[error("there are no vectors; give at least one row")]
    Empty,
}

/// The settings of a build. It runs on the current rayon pool, which by default has every core.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Builder<'a> {
    vectors: VectorsView<'a>,
    metric: Metric,
    seed: u64,
    simd: Simd,
}

impl<'a> Builder<'a> {
    /// Starts a build over `vectors`.
    pub fn new(vectors: impl Into<VectorsView<'a>>) -> Self {
        Self { vectors: vectors.into(), metric: Metric::L2, seed: 0, simd: Simd::best() }
    }

    /// How distance is measured. The default is [`Metric::L2`].
    pub fn metric(self, metric: Metric) -> Self {
        Self { metric, ..self }
    }

    /// The same input, seed and SIMD path give the same result, on any number of threads.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Forces the kernels.
    pub fn simd(self, simd: Simd) -> Self {
        Self { simd, ..self }
    }

    /// Builds all that the fastest searches need, with a copy of the vectors.
    pub fn bundle(self) -> Result<Bundle, Error> {
        self.check()?;
        let parts = Parts::build(self.simd, self.vectors, self.metric, self.seed, &|_| {});
        Ok(Bundle::new(parts, self.metric, self.simd, self.seed))
    }

    /// Builds a proximity graph alone. Node `i` is row `i`, and every node reaches every other.
    pub fn graph(self) -> Result<Graph, Error> {
        self.check()?;
        let random = &mut Random::new(self.seed);
        let parts = Parts::without_codes(self.simd, self.vectors, self.metric, random, &|_| {});
        let stored = GraphView::uniform(cast_slice(&parts.edges), self.vectors.rows());
        let order = &parts.clustering.order;
        // The lists are sorted already, so an edge's place can stand for its length.
        let lists = parts.clustering.places().into_iter().map(|place| {
            let edges = stored.neighbours(place).iter().zip(0u8..);
            edges.map(|(&to, rank)| (order[to as usize], f32::from(rank)))
        });
        Ok(Graph::from_edges(lists).expect("every edge leads to a row, and no rank is NaN"))
    }

    fn check(&self) -> Result<(), Error> {
        if self.vectors.rows() == 0 {
            return Err(Error::Empty);
        }
        Ok(self.vectors.check(self.metric)?)
    }
}
