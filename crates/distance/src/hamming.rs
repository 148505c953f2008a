//! Hamming distance between packed bit vectors: XOR and population count.

use crate::work::Distances;
use crate::{Error, Simd};

/// Uses a scalar population count on 64-bit words. Bit vectors are short, so SIMD would lose its
/// gain in the final horizontal sum.
#[inline(always)]
pub(crate) fn hamming_distance(a: &[u8], b: &[u8]) -> u64 {
    let word =
        |a: [u8; 8], b: [u8; 8]| (u64::from_ne_bytes(a) ^ u64::from_ne_bytes(b)).count_ones();
    let ((a, a_bytes), (b, b_bytes)) = (a.as_chunks::<8>(), b[..a.len()].as_chunks::<8>());
    let ((a, a_words), (b, b_words)) = (a.as_chunks::<4>(), b.as_chunks::<4>());
    let mut count = 0;
    for (a, b) in a.iter().zip(b) {
        count +=
            u64::from(word(a[0], b[0]) + word(a[1], b[1]) + word(a[2], b[2]) + word(a[3], b[3]));
    }
    for (&a, &b) in a_words.iter().zip(b_words) {
        count += u64::from(word(a, b));
    }
    for (a, b) in a_bytes.iter().zip(b_bytes) {
        count += u64::from((a ^ b).count_ones());
    }
    count
}

impl Simd {
    /// The number of bits in which two vectors of one length differ.
    #[inline]
    pub fn hamming(self, a: &[u8], b: &[u8]) -> Result<u64, Error> {
        if a.len() != b.len() {
            return Err(Error::Length { expected: a.len(), found: b.len() });
        }
        Ok(self.vectorize(
            Distances,
            #[inline(always)]
            || hamming_distance(a, b),
        ))
    }
}
