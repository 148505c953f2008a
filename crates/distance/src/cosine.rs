//! Cosine distance, with its relative precision kept near zero.

use crate::Element;

/// Sums in `f32` are off by some 10^-7, which under this would show in a distance's sixth digit.
const NEAR_PARALLEL: f64 = 1.0 / 32.0;

/// The distance between `a` and `b`, given their inner product and squared lengths.
#[inline(always)]
pub(crate) fn cosine<A: Element, B: Element>(a: &[A], b: &[B], dot: f64, norms: [f64; 2]) -> f64 {
    let rough = (1.0 - dot / (norms[0] * norms[1]).sqrt()).min(2.0);
    if rough < NEAR_PARALLEL { near_parallel(a, b, (norms[0] / norms[1]).sqrt()) } else { rough }
}

/// `1 − cos` cancels, so this finds the sine from the gap between `a` and `b` scaled to about its
/// length. The part of the gap along `a` is taken out, and with it any error in `scale`.
#[inline(always)]
fn near_parallel<A: Element, B: Element>(a: &[A], b: &[B], scale: f64) -> f64 {
    const LANES: usize = 8;
    // With the 24 bits of an `f32`, its products with the values are exact.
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
    // What is left of parallel vectors is rounding.
    if across <= 1e-13 * diff {
        return 0.0;
    }
    let sine_squared = across / (norm - 2.0 * along + diff);
    sine_squared / (1.0 + (1.0 - sine_squared).sqrt())
}
