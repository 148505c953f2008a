#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod calibrate;
mod cells;
mod codes;
mod geometry;
mod graph;
mod kmeans;
mod random;

use airship_distance::internal::Line;
use airship_distance::{Metric, Simd, Vectors, VectorsView};

use crate::random::{Random, numbers};
#[doc(hidden)]
pub use crate::{calibrate::calibrate, cells::Clustering, codes::Coding, graph::DEGREE};

/// Everything that an index derives from its vectors, in stored order.
#[doc(hidden)]
pub struct Parts {
    pub vectors: Vectors,
    pub clustering: Clustering,
    /// [`DEGREE`] edges a row, padded with `u32::MAX`.
    pub edges: Vec<Line>,
    pub sample: Vec<u32>,
    /// As codes if there is a coding, and otherwise as vectors.
    pub centres: Vec<Line>,
    pub coding: Option<Coding>,
    pub codes: Vec<Line>,
}

/// Builds on the current rayon pool, from at least one row, all of which pass
/// [`VectorsView::check`]. `progress` is told how many more rows have been linked.
#[doc(hidden)]
pub fn build(
    simd: Simd,
    input: VectorsView<'_>,
    metric: Metric,
    seed: u64,
    progress: &(dyn Fn(usize) + Sync),
) -> Parts {
    let mut random = Random::new(seed);
    let element = input.narrowest();
    let (clustering, centres) = {
        let copy = geometry::unit_rows(input, metric)
            .unwrap_or_else(|| geometry::gather(input, &numbers(input.rows()), element));
        cells::build(simd, copy.view(), &mut random)
    };
    let vectors = geometry::gather(input, &clustering.order, element);
    let unit = geometry::unit_rows(vectors.view(), metric);
    let flat = unit.as_ref().unwrap_or(&vectors).view();

    let inverted = geometry::inverted_rows(flat, metric);
    let graph =
        graph::build(simd, inverted.as_ref().map_or(flat, Vectors::view), &mut random, progress);
    drop(inverted);

    let coding = codes::choose(simd, flat, metric, vectors.view().raw().1, &mut random);
    let (codes, centres) = match coding.as_ref().and_then(|coding| coding.codec(metric)) {
        Some(codec) => {
            let encode =
                |rows: VectorsView<'_>| codes::encode(simd, &codec, rows, &numbers(rows.rows()));
            (encode(flat), encode(centres.view()))
        }
        None => (Vec::new(), centres.into_lines()),
    };
    Parts { vectors, clustering, edges: graph.edges, sample: graph.sample, centres, coding, codes }
}
