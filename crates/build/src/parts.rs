//! The steps of a build, in order.

use airship_distance::internal::Line;
use airship_distance::{Metric, Simd, Vectors, VectorsView};

use crate::cells::{self, Clustering};
use crate::codes::{self, Coding};
use crate::random::{Random, numbers};
use crate::{geometry, graph};

/// Everything that an index derives from its vectors, in stored order.
#[allow(missing_docs)]
pub struct Parts {
    pub vectors: Vectors,
    pub clustering: Clustering,
    /// [`DEGREE`](graph::DEGREE) edges a row, padded with `u32::MAX`.
    pub edges: Vec<Line>,
    pub sample: Vec<u32>,
    pub centres: Centres,
    pub coding: Option<Coding>,
    pub codes: Vec<Line>,
}

/// The centres of the groups and then the cells, in the form that the rows are scored in.
#[allow(missing_docs)]
pub enum Centres {
    Coded(Vec<Line>),
    Plain(Vectors),
}

impl Parts {
    /// Builds on the current rayon pool, from at least one row, all of which pass
    /// [`VectorsView::check`]. `progress` is told how many more rows have been linked.
    pub fn build(
        simd: Simd,
        input: VectorsView<'_>,
        metric: Metric,
        seed: u64,
        progress: &(dyn Fn(usize) + Sync),
    ) -> Self {
        let mut random = Random::new(seed);
        let mut parts = Self::without_codes(simd, input, metric, &mut random, progress);
        parts.add_codes(simd, metric, &mut random);
        parts
    }

    pub(crate) fn without_codes(
        simd: Simd,
        input: VectorsView<'_>,
        metric: Metric,
        random: &mut Random,
        progress: &(dyn Fn(usize) + Sync),
    ) -> Self {
        let element = input.narrowest();
        let (clustering, centres) = {
            let copy = geometry::unit_rows(input, metric)
                .unwrap_or_else(|| geometry::gather(input, &numbers(input.rows()), element));
            cells::build(simd, copy.view(), random)
        };
        let vectors = geometry::gather(input, &clustering.order, element);
        let bent = geometry::unit_rows(vectors.view(), metric)
            .or_else(|| geometry::inverted_rows(vectors.view(), metric));
        let graph::Built { edges, sample } =
            graph::build(simd, bent.as_ref().unwrap_or(&vectors).view(), random, progress);
        let centres = Centres::Plain(centres);
        Self { vectors, clustering, edges, sample, centres, coding: None, codes: Vec::new() }
    }

    fn add_codes(&mut self, simd: Simd, metric: Metric, random: &mut Random) {
        let unit = geometry::unit_rows(self.vectors.view(), metric);
        let flat = unit.as_ref().unwrap_or(&self.vectors).view();
        self.coding = codes::choose(simd, flat, metric, self.vectors.view().raw().1, random);
        let codec = self.coding.as_ref().and_then(|coding| coding.codec(metric));
        if let (Some(codec), Centres::Plain(centres)) = (codec, &self.centres) {
            let encode =
                |rows: VectorsView<'_>| codes::encode(simd, &codec, rows, &numbers(rows.rows()));
            (self.codes, self.centres) = (encode(flat), Centres::Coded(encode(centres.view())));
        }
    }
}
