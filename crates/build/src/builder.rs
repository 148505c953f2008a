//! The public entry point: builds a graph or a [`Bundle`] from vectors. The steps are in
//! `recipe.rs`.

use airship_distance::{Metric, Simd, VectorsView};
use airship_graph::Graph;

use crate::Bundle;
use crate::codes::CodeLayout;
use crate::recipe::{Recipe, Watch};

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
    /// A [`CodeLayout`] cannot be read, or does not suit the vectors.
    #[error("cannot make the codes {given:?}: {remedy}")]
    #[non_exhaustive]
    CodeLayout {
        /// The layout, as text.
        given: String,
        /// What to ask for instead.
        remedy: String,
    },
}

/// The settings of a build. It runs on the current rayon pool, which by default has every core.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Builder<'a> {
    vectors: VectorsView<'a>,
    metric: Metric,
    codes: CodeLayout,
    seed: u64,
    simd: Simd,
}

impl<'a> Builder<'a> {
    /// Starts a build over `vectors`.
    pub fn new(vectors: impl Into<VectorsView<'a>>) -> Self {
        Self {
            vectors: vectors.into(),
            metric: Metric::L2,
            codes: CodeLayout::Auto,
            seed: 0,
            simd: Simd::best(),
        }
    }

    /// How distance is measured. The default is [`Metric::L2`].
    pub fn metric(self, metric: Metric) -> Self {
        Self { metric, ..self }
    }

    /// Forces the layout of a bundle's codes. By default the build chooses.
    pub fn codes(self, codes: CodeLayout) -> Self {
        Self { codes, ..self }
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
        let recipe = self.recipe()?;
        let build = recipe.build(self.vectors);
        let stored = self.vectors.gather(&build.arranged.clustering.order, recipe.element);
        Ok(Bundle::new(recipe, build, stored))
    }

    /// Builds a proximity graph alone. Node `i` is row `i`, and every node reaches every other.
    pub fn graph(self) -> Result<Graph, Error> {
        let arranged = self.recipe()?.build(self.vectors).arranged;
        let row_id = |slot: u32| arranged.clustering.order[slot as usize];
        Ok(arranged.graph(self.simd, self.metric, self.vectors, row_id))
    }

    fn recipe(&self) -> Result<Recipe<'static>, Error> {
        if self.vectors.rows() == 0 {
            return Err(Error::Empty);
        }
        let Self { vectors, metric, codes, seed, simd } = *self;
        codes.check(vectors.dim(), metric)?;
        let element = vectors.stored_as(metric, None)?;
        let watch = Watch { linked: &|_| {}, phase: &|_| {} };
        Ok(Recipe { simd, metric, element, codes, seed, watch })
    }
}
