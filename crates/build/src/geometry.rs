//! Reduces each metric to Euclidean distance, so that k-means and Vamana need handle only that.
//!
//! Cosine rows are normalised. Inner-product rows are clustered as they are, and inverted in a
//! sphere (a Möbius transformation) for the graph.

use airship_distance::work::Building;
use airship_distance::{ElementType, Metric, Simd, Vectors, VectorsView};
use airship_search::Space;
use rayon::prelude::*;

use crate::bits;

/// The number of rows fetched from disk at once, and of means held as floats at once.
const BATCH: usize = 1024;

/// The element type in which rows are clustered, and in which uncoded centroids are stored.
/// `is_unit` says that rows are normalised, as under cosine.
pub fn flat_element(stored: ElementType, is_unit: bool) -> ElementType {
    if is_unit || stored == ElementType::F16 { ElementType::F32 } else { stored }
}

/// The rows as points to cluster and encode: normalised under cosine, and otherwise unchanged.
#[derive(Clone, Copy)]
pub(crate) struct Points<'a> {
    pub(crate) simd: Simd,
    pub(crate) vectors: VectorsView<'a>,
    is_unit: bool,
}

impl<'a> Points<'a> {
    pub(crate) fn new(simd: Simd, vectors: VectorsView<'a>, metric: Metric) -> Self {
        Self { simd, vectors, is_unit: metric == Metric::Cosine }
    }

    /// The element type that holds these points and their means.
    pub(crate) fn element(self) -> ElementType {
        flat_element(self.vectors.element(), self.is_unit)
    }

    #[inline(always)]
    pub(crate) fn read(self, row: u32, values: &mut [f32]) {
        self.vectors.read(row as usize, values);
        if self.is_unit {
            scale(values, length(values).recip());
        }
    }

    /// A copy of `rows`, in that order.
    pub(crate) fn gather(self, rows: &[u32]) -> Vectors {
        let dim = self.vectors.dim();
        Vectors::from_fn(self.element(), dim, rows.len(), |at, values| {
            if at % BATCH == 0 {
                self.vectors.fetch(&rows[at..rows.len().min(at + BATCH)]);
            }
            self.read(rows[at], values);
        })
    }

    /// The mean of `rows`, and their root mean square distance from it.
    pub(crate) fn mean(self, rows: &[u32]) -> (Vec<f32>, f32) {
        if self.vectors.element() == ElementType::Bits {
            return bits::majority(self.simd, self.vectors, rows);
        }
        let dim = self.vectors.dim();
        let (mut values, mut origin) = (vec![0.0; dim], vec![0.0; dim]);
        let (mut sums, mut squares) = (vec![0.0; dim], vec![0.0; dim]);
        // Measuring from one of the rows keeps a large offset from cancelling the spread.
        self.read(rows.first().copied().unwrap_or(0), &mut origin);
        self.simd.vectorize(
            Building,
            #[inline(always)]
            || {
                for (at, &row) in rows.iter().enumerate() {
                    rows.get(at + 2).into_iter().for_each(|&next| self.vectors.prefetch(next));
                    self.read(row, &mut values);
                    let totals = sums.iter_mut().zip(&mut squares);
                    for ((sum, square), (&value, &origin)) in totals.zip(values.iter().zip(&origin))
                    {
                        let gap = f64::from(value) - f64::from(origin);
                        (*sum, *square) = (*sum + gap, *square + gap * gap);
                    }
                }
            },
        );
        let (count, mut variance) = (rows.len().max(1) as f64, 0.0);
        for ((mean, sum), square) in origin.iter_mut().zip(sums).zip(squares) {
            *mean = (f64::from(*mean) + sum / count) as f32;
            variance += square / count - (sum / count).powi(2);
        }
        (origin, variance.max(0.0).sqrt() as f32)
    }

    /// The mean and the radius of each set of rows.
    pub(crate) fn means(self, sets: &[&[u32]]) -> (Vectors, Vec<f32>) {
        let batch =
            |sets: &[&[u32]]| sets.par_iter().map(|rows| self.mean(rows)).collect::<Vec<_>>();
        let (mut means, mut radii) = (sets.chunks(BATCH).flat_map(batch), Vec::new());
        let centroids =
            Vectors::from_fn(self.element(), self.vectors.dim(), sets.len(), |_, centroid| {
                let (mean, radius) = means.next().unwrap_or_default();
                centroid.copy_from_slice(&mean);
                radii.push(radius);
            });
        (centroids, radii)
    }

    /// The Euclidean norm of each of `rows`.
    pub(crate) fn lengths(self, rows: impl Iterator<Item = u32>) -> impl Iterator<Item = f64> {
        let mut values = vec![0.0; self.vectors.dim()];
        rows.map(move |row| {
            self.read(row, &mut values);
            length(&values)
        })
    }

    /// A copy of `rows` to build the graph on. Under inner product they are inverted in a sphere.
    ///
    /// The best rows for such a query lie beyond a hyperplane. Inversion maps that half-space to a
    /// ball, which is the shape that a proximity graph keeps connected.
    pub(crate) fn gather_for_graph(self, rows: &[u32], metric: Metric) -> Vectors {
        // The greatest norm after inversion. Beyond it, squared distances might overflow.
        const FARTHEST: f64 = 1e15;
        if metric != Metric::InnerProduct {
            return self.gather(rows);
        }
        let longest = self.lengths(rows.iter().copied()).fold(0.0, f64::max);
        Vectors::from_fn(ElementType::F32, self.vectors.dim(), rows.len(), |at, values| {
            self.read(rows[at], values);
            match length(values) {
                0.0 => values[0] = FARTHEST as f32,
                length => scale(values, (longest / length).min(FARTHEST) / length),
            }
        })
    }
}

/// A copy of the vectors in the slots `rows`, from any segment of `space`. `element` must be able
/// to hold their values. Under cosine they are normalised, as [`Points`] would read them.
pub(crate) fn gather(
    simd: Simd,
    space: &Space<'_>,
    rows: &[u32],
    element: ElementType,
    metric: Metric,
) -> Vectors {
    let element = if metric == Metric::Cosine { ElementType::F32 } else { element };
    Vectors::from_fn(element, space.base_vectors().dim(), rows.len(), |at, values| {
        if let Some((vectors, next)) = rows.get(at + 2).map(|&next| space.locate_vector(next)) {
            vectors.prefetch(next);
        }
        let (vectors, row) = space.locate_vector(rows[at]);
        vectors.fetch(&[row]);
        simd.vectorize(
            Building,
            #[inline(always)]
            || Points::new(simd, vectors, metric).read(row, values),
        );
    })
}

#[inline(always)]
fn length(values: &[f32]) -> f64 {
    // Separate sums, so that the loop vectorises.
    let (mut sums, (chunks, rest)) = ([0.0; 8], values.as_chunks::<8>());
    for chunk in chunks {
        sums.iter_mut().zip(chunk).for_each(|(sum, &value)| *sum += f64::from(value).powi(2));
    }
    sums.into_iter().chain(rest.iter().map(|&value| f64::from(value).powi(2))).sum::<f64>().sqrt()
}

#[inline(always)]
fn scale(values: &mut [f32], factor: f64) {
    values.iter_mut().for_each(|value| *value = (f64::from(*value) * factor) as f32);
}
