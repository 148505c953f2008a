//! The centroid of binary vectors, by a majority vote on each bit, as in k-majority clustering.

use airship_distance::work::Building;
use airship_distance::{Simd, VectorsView};

/// Returns the bytes of the majority vector of `rows`, and their radius: the root mean square
/// distance from their true mean, taking each bit as 0 or 1.
pub(crate) fn majority(simd: Simd, vectors: VectorsView<'_>, rows: &[u32]) -> (Vec<f32>, f32) {
    let dim = vectors.dim();
    let bytes = |row: u32| vectors.row::<u8>(row as usize).unwrap_or_default();
    let mut counts = [(); 8].map(|()| vec![0u32; dim]);
    simd.vectorize(
        Building,
        #[inline(always)]
        || {
            for &row in rows {
                for (bit, counts) in counts.iter_mut().enumerate() {
                    for (count, byte) in counts.iter_mut().zip(bytes(row)) {
                        *count += u32::from(byte >> bit & 1);
                    }
                }
            }
        },
    );
    let (mut centroid, mut variance, total) = (vec![0.0; dim], 0.0, rows.len() as u32);
    for (at, &tie_breaker) in (0..dim).zip(rows.iter().cycle()) {
        // The rows take turns to break ties, so that the centroid of two rows lies between them.
        let (tie_breaker, mut byte) = (bytes(tie_breaker)[at], 0);
        for (bit, counts) in counts.iter().enumerate() {
            let (ones, zeros) = (counts[at], total - counts[at]);
            byte |= u8::from(ones + u32::from(tie_breaker >> bit & 1) > zeros) << bit;
            variance += ones as f32 * zeros as f32;
        }
        centroid[at] = byte.into();
    }
    (centroid, variance.sqrt() / total.max(1) as f32)
}
