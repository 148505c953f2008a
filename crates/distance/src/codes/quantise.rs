//! The layout of a code, and uniform scalar quantisation of one vector into it.
//!
//! Value `x` is stored as the unsigned level `round(x / step + zero_point)`, clamped to the range
//! of 2, 4 or 8 bits. The levels come first, and the trailer fills the last four bytes of the last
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
    /// The bits in a value: 2, 4 or 8. The first value of a byte is in its lowest bits.
    pub bits: usize,
    /// Cache lines in one code.
    pub lines: usize,
}

impl Shape {
    /// The smallest 8-bit layout that holds `values` values and the trailer.
    pub fn bytes_for(values: usize) -> Self {
        Self { bits: 8, lines: (values + 4).div_ceil(64) }
    }

    /// The most values that a code holds.
    pub fn capacity(self) -> usize {
        (self.lines * 64 - 4) * self.fields()
    }

    /// The values in a byte.
    #[inline(always)]
    pub fn fields(self) -> usize {
        8 / self.bits
    }

    /// The level that represents zero. It lies half way between two integers, so that the range is
    /// symmetric.
    #[inline(always)]
    pub(super) fn zero_point(self) -> f32 {
        ((1 << self.bits) - 1) as f32 / 2.0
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
        let bytes: &mut [u8] = cast_slice_mut(code);
        bytes.fill(0);
        let (levels, trailer) = bytes.split_at_mut(self.lines * 64 - 4);
        let (step, norm) = simd.vectorize(
            Building,
            #[inline(always)]
            || match self.bits {
                2 => Self { bits: 2, ..self }.encode_coarse(values, levels),
                4 => Self { bits: 4, ..self }.encode_fine(values, levels),
                _ => Self { bits: 8, ..self }.encode_fine(values, levels),
            },
        );
        let bias = extra.map_or(0.0, |extra| (norm + extra).max(0.0));
        trailer.copy_from_slice(&self.pack(bias, step).to_le_bytes());
    }

    /// Writes the levels of 4 or 8 bits. Returns the step size and the squared norm to store.
    #[inline(always)]
    fn encode_fine(self, values: &[f32], levels: &mut [u8]) -> (f32, f32) {
        let (step, (error, norm)) = self.best_step(values);
        self.write_levels(values, step, levels);
        // On average, quantisation adds `error` to the estimate for a nearby query. Subtracting it
        // here removes that systematic error.
        (step, norm - error)
    }

    /// Like [`encode_fine`](Self::encode_fine), for 2 bits. Rounding so coarsely shortens a row by
    /// about a tenth, so the stored step is rescaled as in RaBitQ (Gao and Long). The error is then
    /// orthogonal to the row, and inner products are unbiased.
    #[inline(always)]
    fn encode_coarse(self, values: &[f32], levels: &mut [u8]) -> (f32, f32) {
        // After a random rotation values are normal, and the best step is their standard deviation.
        let norm = squared_length(values);
        let step = (norm / values.len() as f32).sqrt().max(f32::MIN_POSITIVE);
        self.write_levels(values, step, levels);
        let (error, rounded) = self.round_trip(values, step);
        let product = (norm + rounded - error) / 2.0;
        (if product > 0.0 { step * (norm / product) } else { 0.0 }, norm)
    }

    #[inline(always)]
    fn write_levels(self, values: &[f32], step: f32, levels: &mut [u8]) {
        let byte = |values: &[f32]| {
            let levels = values.iter().map(|&value| self.level(value, 1.0 / step) as u8);
            levels.enumerate().fold(0, |byte, (field, level)| byte | level << (field * self.bits))
        };
        let whole = values.chunks_exact(self.fields());
        if let (rest @ [_, ..], Some(last)) = (whole.remainder(), levels.get_mut(whole.len())) {
            *last = byte(rest);
        }
        levels.iter_mut().zip(whole).for_each(|(level, values)| *level = byte(values));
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
        let top = widest.to_bits().div_ceil(1 << self.step_shift());
        let mut best = (0.0, (f32::INFINITY, 0.0));
        for down in 0..if self.bits == 4 { 14 } else { 2 } {
            let step = f32::from_bits((top - down) << self.step_shift());
            let outcome = self.round_trip(values, step);
            if down == 0 || outcome.0 < best.1.0 {
                best = (step, outcome);
            }
        }
        best
    }

    /// The low bits of a trailer that hold the step size. A 2-bit code's step is rescaled after
    /// rounding, so it cannot be chosen among a few values.
    #[inline(always)]
    fn step_bits(self) -> u32 {
        if self.bits == 2 { 16 } else { 12 }
    }

    /// The low bits of an `f32` step that the trailer drops.
    #[inline(always)]
    fn step_shift(self) -> u32 {
        31 - self.step_bits()
    }

    /// Packs a trailer from two floats, each rounded to its leading bits after the sign.
    fn pack(self, bias: f32, step: f32) -> u32 {
        let rounded = |value: f32, shift: u32| (value.to_bits() + (1 << (shift - 1))) >> shift;
        rounded(bias, self.step_bits() - 1) << self.step_bits() | rounded(step, self.step_shift())
    }

    /// The bias and the step size in a code's trailer.
    #[inline(always)]
    pub(super) fn unpack(self, trailer: u32) -> (f32, f32) {
        let step = trailer & ((1 << self.step_bits()) - 1);
        (f32::from_bits((trailer - step) >> 1), f32::from_bits(step << self.step_shift()))
    }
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
