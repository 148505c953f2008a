//! The public entry point: builds a graph or a [`Bundle`] from vectors. The steps are in
//! `parts.rs`.

use airship_distance::{ElementType, Metric, Simd, VectorsView};
use airship_graph::Graph;

use crate::Bundle;
use crate::parts::{Parts, Recipe, Watch};

/// Why a build failed.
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

    /// Sets the random seed. The same input, seed and SIMD path give the same result, on any number
    /// of threads.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Forces a SIMD path. The default is the best that the processor has.
    pub fn simd(self, simd: Simd) -> Self {
        Self { simd, ..self }
    }

    /// Builds the graph, the IVF tree and the codes, and bundles them with a copy of the vectors.
    pub fn bundle(self) -> Result<Bundle, Error> {
        let (parts, element) = self.parts()?;
        Ok(Bundle::new(
            self.vectors.gather(&parts.clustering.order, element),
            parts,
            self.metric,
            self.simd,
            self.seed,
        ))
    }

    /// Builds a proximity graph alone. Node `i` is row `i`, and every node reaches every other.
    pub fn graph(self) -> Result<Graph, Error> {
        let parts = self.parts()?.0;
        let row_id = |slot: u32| parts.clustering.order[slot as usize];
        Ok(parts.graph(self.simd, self.metric, self.vectors, row_id))
    }

    fn parts(&self) -> Result<(Parts, ElementType), Error> {
        if self.vectors.rows() == 0 {
            return Err(Error::Empty);
        }
        let Self { vectors, metric, seed, simd } = *self;
        let element = vectors.stored_as(metric, None)?;
        let watch = Watch { linked: &|_| {}, phase: &|_| {} };
        Ok((Recipe { simd, metric, element, seed, watch }.build(vectors), element))
    }
}
