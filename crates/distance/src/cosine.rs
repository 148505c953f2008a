//! Cosine distance that keeps its relative precision near zero.
//!
//! `1 − cos` suffers catastrophic cancellation for nearly parallel vectors, which are the ones that
//! a search must rank. Small distances are therefore recomputed from the sine, in `f64`.

use crate::Element;

/// Distances below this are recomputed. An `f32` sum has a relative error of about 10^-7, which
/// would reach the sixth significant digit of a smaller distance.
const NEAR_PARALLEL: f64 = 1.0 / 32.0;

/// The cosine distance between `a` and `b`, given their inner product and squared norms.
#[inline(always)]
pub(crate) fn cosine<A: Element, B: Element>(a: &[A], b: &[B], dot: f64, norms: [f64; 2]) -> f64 {
    let rough = (1.0 - dot / (norms[0] * norms[1]).sqrt()).min(2.0);
    if rough < NEAR_PARALLEL { near_parallel(a, b, (norms[0] / norms[1]).sqrt()) } else { rough }
}

/// The cosine distance between nearly parallel vectors, where `scale` is about `|a| / |b|`.
///
/// The sine comes from the part of `a − scale·b` that is orthogonal to `a`. Removing the part along
/// `a` also removes the effect of any error in `scale`. Then `1 − cos = sin² / (1 + cos)`.
#[inline(always)]
fn near_parallel<A: Element, B: Element>(a: &[A], b: &[B], scale: f64) -> f64 {
    const LANES: usize = 8;
    // Round `scale` to 24 significant bits, so that its product with an `f32` is exact in `f64`.
    let scale = f64::from_bits((scale.to_bits() + (1 << 28)) >> 29 << 29);
    let mut sums = [[0.0; LANES]; 3];
    let mut add = |lane: usize, a: A, b: B| {
        let (a, b) = (f64::from(a.into()), f64::from(b.into()));
        let diff = a - scale * b;
        sums[0][lane] += diff * diff;
        sums[1][lane] += diff * a;
        sums[2][lane] += a * a;
    };
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<LANES>(), b[..a.len()].as_chunks::<LANES>());
    for (a, b) in a.iter().zip(b) {
        for lane in 0..LANES {
            add(lane, a[lane], b[lane]);
        }
    }
    a_rest.iter().zip(b_rest).for_each(|(&a, &b)| add(0, a, b));
    let [diff, along, norm] = sums.map(|lanes| lanes.iter().sum::<f64>());
    let across = diff - along * along / norm;
    // An orthogonal part this small is only rounding error: the vectors are parallel.
    if across <= 1e-13 * diff {
        return 0.0;
    }
    let sine_squared = across / (norm - 2.0 * along + diff);
    sine_squared / (1.0 + (1.0 - sine_squared).sqrt())
}
