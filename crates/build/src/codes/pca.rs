//! PCA by subspace iteration on the covariance matrix, followed by a random rotation.
//!
//! The resulting basis projects rows for the codes and the int8 proxy vectors.

use airship_distance::Simd;
use airship_distance::work::Building;
use rayon::prelude::*;

use crate::random::Random;

/// Subspace iterations. A few suffice: only the span matters, and components of nearly equal
/// variance are interchangeable.
const ITERATIONS: usize = 6;

pub(super) type Matrix = Vec<Vec<f32>>;

fn dot(simd: Simd, a: &[f32], b: &[f32]) -> f32 {
    simd.dot(a, b).unwrap_or(0.0)
}

/// The matrix product `a · bᵀ`.
fn products(simd: Simd, a: &Matrix, b: &Matrix) -> Matrix {
    // A few rows of `a` at a time stay in cache while `b` streams past.
    let blocks = a.par_chunks(16).flat_map_iter(|block| {
        let mut out = vec![Vec::with_capacity(b.len()); block.len()];
        for b in b {
            out.iter_mut().zip(block).for_each(|(out, a)| out.push(dot(simd, a, b)));
        }
        out
    });
    blocks.collect()
}

fn transposed(matrix: &[Vec<f32>]) -> Matrix {
    (0..matrix[0].len()).map(|column| matrix.iter().map(|row| row[column]).collect()).collect()
}

/// The covariance of centred `rows`, scaled to a trace of about 1 so that nothing overflows.
pub(super) fn covariance(simd: Simd, rows: &Matrix) -> Matrix {
    let energy: f64 = rows.iter().map(|row| f64::from(dot(simd, row, row))).sum();
    let scale = energy.sqrt().max(1e-30).recip() as f32;
    let mut columns = transposed(rows);
    columns.iter_mut().flatten().for_each(|value| *value *= scale);
    let mut covariance = products(simd, &columns, &columns);
    // Keeps the iteration at full rank when columns are constant or the rows few.
    covariance.iter_mut().enumerate().for_each(|(i, row)| row[i] += 1e-6);
    covariance
}

/// `count` orthonormal axes that span the top principal components. They are rotated at random
/// within that span, so that each has about the same variance and one quantiser step suits all.
///
/// `components` caches the unrotated ones, so that several sizes cost about what the largest does.
pub(super) fn pca_basis(
    simd: Simd,
    covariance: &Matrix,
    components: &mut Matrix,
    count: usize,
    random: &mut Random,
) -> Matrix {
    if count == covariance.len() {
        return random_axes(simd, count, count, random);
    }
    let known = components.len();
    if known < count {
        components.extend(random_rows(count - known, covariance.len(), random));
        for _ in 0..ITERATIONS {
            let new = components.split_off(known);
            components.extend(products(simd, &new, covariance));
            orthonormalise(simd, components, known);
        }
    }
    products(simd, &random_axes(simd, count, count, random), &transposed(&components[..count]))
}

fn random_rows(count: usize, dim: usize, random: &mut Random) -> Matrix {
    (0..count).map(|_| (0..dim).map(|_| random.signed()).collect()).collect()
}

fn random_axes(simd: Simd, count: usize, dim: usize, random: &mut Random) -> Matrix {
    let mut axes = random_rows(count, dim, random);
    orthonormalise(simd, &mut axes, 0);
    axes
}

/// Gram-Schmidt on the axes from `first` on. It runs twice over, because once leaves rounding error
/// in nearly parallel rows.
fn orthonormalise(simd: Simd, axes: &mut Matrix, first: usize) {
    for i in first..axes.len() {
        let (done, rest) = axes.split_at_mut(i);
        let axis = &mut rest[0];
        simd.vectorize(
            Building,
            #[inline(always)]
            || {
                for other in done.iter().chain(done.iter()) {
                    let shared = dot(simd, axis, other);
                    axis.iter_mut().zip(other).for_each(|(value, other)| *value -= shared * other);
                }
            },
        );
        let length = dot(simd, axis, axis).sqrt().max(f32::MIN_POSITIVE);
        axis.iter_mut().for_each(|value| *value /= length);
    }
}
