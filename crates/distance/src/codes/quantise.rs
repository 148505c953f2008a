//! The layout of a code, and uniform scalar quantisation of one vector into it.
//!
//! Value `x` is stored as the unsigned level `round(x / step + zero_point)`, clamped to the range
//! of 4 or 8 bits. The levels come first, and the trailer fills the last four bytes of the last
//! line.

use bytemuck::cast_slice_mut;

use crate::Simd;
use crate::element::round_to_i32;
use crate::kernel::{DOT, mixed_sum};
use crate::work::Building;
use airship_memory::Line;

/// A code layout: the bits in a value and the cache lines in a code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shape {
    /// Whether values take 4 bits rather than 8. Value `2i` is the low nibble of byte `i`.
    pub nibbles: bool,
    /// Cache lines in one code.
    pub lines: usize,
}

impl Shape {
    /// The smallest 8-bit layout that holds `values` values and the trailer.
    pub fn bytes_for(values: usize) -> Self {
        Self { nibbles: false, lines: (values + 4).div_ceil(64) }
    }

    /// The most values that a code holds.
    pub fn capacity(self) -> usize {
        (self.lines * 64 - 4) << usize::from(self.nibbles)
    }

    /// The level that represents zero. It lies half way between two integers, so that the range is
    /// symmetric.
    #[inline(always)]
    pub(super) fn zero_point(self) -> f32 {
        if self.nibbles { 7.5 } else { 127.5 }
    }

    #[inline(always)]
    fn level(self, value: f32, per_step: f32) -> i32 {
        round_to_i32((value * per_step + self.zero_point()).clamp(0.0, 2.0 * self.zero_point()))
    }

    /// Quantises `values` with `step`. Returns the squared error, and the squared norm of the
    /// dequantised vector.
    #[inline(always)]
    fn round_trip(self, values: &[f32], step: f32) -> (f32, f32) {
        let (mut errors, mut norms) = ([0.0; 16], [0.0; 16]);
        for chunk in values.chunks(16) {
            for (i, &value) in chunk.iter().enumerate() {
                let rounded = (self.level(value, 1.0 / step) as f32 - self.zero_point()) * step;
                errors[i] += (rounded - value) * (rounded - value);
                norms[i] += rounded * rounded;
            }
        }
        (errors.iter().sum(), norms.iter().sum())
    }

    /// Writes the code of `values`. With `Some(extra)`, the bias is the squared norm plus `extra`,
    /// as Euclidean distance needs. With `None`, the bias is zero.
    pub fn encode(self, simd: Simd, values: &[f32], extra: Option<f32>, code: &mut [Line]) {
        let (step, (error, norm)) = simd.vectorize(
            Building,
            #[inline(always)]
            || self.best_step(values),
        );
        let bytes: &mut [u8] = cast_slice_mut(code);
        bytes.fill(0);
        let (levels, trailer) = bytes.split_at_mut(self.lines * 64 - 4);
        if self.nibbles {
            for (i, &value) in values.iter().enumerate() {
                levels[i / 2] |= (self.level(value, 1.0 / step) as u8) << (i % 2 * 4);
            }
        } else {
            for (level, &value) in levels.iter_mut().zip(values) {
                *level = self.level(value, 1.0 / step) as u8;
            }
        }
        // On average, quantisation adds `error` to the estimate for a nearby query. Subtracting it
        // here removes that systematic error.
        let bias = extra.map_or(0.0, |extra| (norm - error + extra).max(0.0));
        trailer.copy_from_slice(&pack(bias, step).to_le_bytes());
    }

    /// Returns the step size with the least squared error, and its
    /// [`round_trip`](Self::round_trip).
    ///
    /// A smaller step clips the largest values but is finer for the rest. The search starts at the
    /// smallest storable step that clips nothing. For 4 bits it goes down to about half of that,
    /// and for 8 bits it tries only the next smaller step.
    #[inline(always)]
    fn best_step(self, values: &[f32]) -> (f32, (f32, f32)) {
        let widest = (max_abs(values) / self.zero_point()).max(f32::MIN_POSITIVE);
        let top = widest.to_bits().div_ceil(1 << STEP_SHIFT);
        let mut best = (0.0, (f32::INFINITY, 0.0));
        for down in 0..if self.nibbles { 14 } else { 2 } {
            let step = f32::from_bits((top - down) << STEP_SHIFT);
            let outcome = self.round_trip(values, step);
            if down == 0 || outcome.0 < best.1.0 {
                best = (step, outcome);
            }
        }
        best
    }
}

/// The low bits of an `f32` step that the trailer drops.
const STEP_SHIFT: u32 = 19;

/// Packs a trailer from two shortened floats, neither with a sign bit. The bias takes the top 20
/// bits (8 of exponent, 12 of mantissa), and the step the low 12 (8 of exponent, 4 of mantissa).
fn pack(bias: f32, step: f32) -> u32 {
    ((bias.to_bits() + (1 << 10)) << 1 & !0xFFF) | step.to_bits() >> STEP_SHIFT
}

/// The bias and the step size in a code's trailer.
#[inline(always)]
pub(super) fn unpack(trailer: u32) -> (f32, f32) {
    (f32::from_bits((trailer & !0xFFF) >> 1), f32::from_bits((trailer & 0xFFF) << STEP_SHIFT))
}

/// The largest absolute value. Comparing the bits as integers lets the loop vectorise.
#[inline(always)]
pub(super) fn max_abs(values: &[f32]) -> f32 {
    let mut bits = 0;
    for value in values {
        bits = bits.max(value.abs().to_bits());
    }
    f32::from_bits(bits)
}

#[inline(always)]
pub(super) fn squared_length(values: &[f32]) -> f32 {
    mixed_sum::<f32, DOT>(values, values)
}
