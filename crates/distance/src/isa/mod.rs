//! The SIMD abstraction: the register operations that each instruction set supplies.
//!
//! Kernels are written once, generic over [`Isa`], and compiled for each instruction set. A kernel
//! is wrapped in a [`Job`], and [`Simd::run`] picks the compiled copy once for a batch of rows.
//!
//! Everything reached from [`Job::run`] must be `#[inline(always)]`: a function that is not inlined
//! is compiled without the target features, and stays correct but slow.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
#[cfg(target_arch = "aarch64")]
mod neon;
mod portable;

use bytemuck::Pod;

use crate::work::Work;
use crate::{Simd, SimdPath};
use airship_memory::Line;

/// Two registers: either two vectors of `f32`, or an integer accumulator `[plus, minus]` whose
/// value is `plus − minus`.
///
/// VNNI only multiplies unsigned bytes by signed bytes. For other byte products it shifts one
/// operand by 128, and accumulates the correction in `minus`.
pub(crate) type Pair<S> = [<S as Isa>::Reg; 2];

/// The enabled instruction set as a pulp token, for a crate that has kernels of its own.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs)]
pub enum Features {
    #[cfg(target_arch = "x86_64")]
    Avx512(pulp::x86::V4),
    #[cfg(target_arch = "x86_64")]
    Avx2(pulp::x86::V3),
    Other,
}

/// The register operations of one instruction set. A value proves that the processor supports it.
pub(crate) trait Isa: Copy {
    /// One register, read as bytes, `i32` lanes or `f32` lanes as each operation says.
    type Reg: Pod;
    const BYTES: usize = size_of::<Self::Reg>();
    /// Whether [`dot_codes`](Self::dot_codes) is one instruction, and so needs no spare registers. NEON's
    /// `sdot` does not count, since it takes only signed bytes and its sum must be corrected.
    const HAS_MIXED_SIGN_DOT: bool = false;

    fn and(self, a: Self::Reg, b: Self::Reg) -> Self::Reg;

    fn add_f32(self, a: Self::Reg, b: Self::Reg) -> Self::Reg;
    fn sub_f32(self, a: Self::Reg, b: Self::Reg) -> Self::Reg;
    /// `sum + a * b` in each lane.
    fn mul_add_f32(self, sum: Self::Reg, a: Self::Reg, b: Self::Reg) -> Self::Reg;
    /// The horizontal sum of the lanes.
    fn reduce_f32(self, a: Self::Reg) -> f32;

    /// Converts a register of `f16` to two of `f32`: its low half, then its high half.
    fn widen_f16(self, a: Self::Reg) -> Pair<Self>;

    fn add_i32(self, a: Self::Reg, b: Self::Reg) -> Self::Reg;
    fn sub_i32(self, a: Self::Reg, b: Self::Reg) -> Self::Reg;
    fn reduce_i32(self, a: Self::Reg) -> i32;
    /// The horizontal sums of four registers, which costs less than four separate reductions.
    fn reduce_four_i32(self, four: [Self::Reg; 4]) -> [i32; 4];

    /// The absolute difference of each pair of bytes, as an unsigned byte.
    fn abs_diff_u8(self, a: Self::Reg, b: Self::Reg) -> Self::Reg;
    fn abs_diff_i8(self, a: Self::Reg, b: Self::Reg) -> Self::Reg;
    /// Adds the products of the bytes to `sum`. Which lane receives a product is unspecified.
    fn dot_u8(self, sum: Pair<Self>, a: Self::Reg, b: Self::Reg) -> Pair<Self>;
    fn dot_i8(self, sum: Pair<Self>, a: Self::Reg, b: Self::Reg) -> Pair<Self>;
    /// Adds the products of unsigned bytes `codes` and signed bytes `weights` to `sum`. Each 32-bit lane
    /// receives those of its own four bytes.
    fn dot_codes(self, sum: Self::Reg, codes: Self::Reg, weights: Self::Reg) -> Self::Reg;
    /// Adds products of packed codes and signed bytes to `sum`. Each byte of `codes` has `FIELDS`
    /// values, 2 of 4 bits or 4 of 2 bits. Field `i`, from the lowest, multiplies `weights[i]`.
    fn dot_packed<const FIELDS: usize>(
        self,
        sum: Self::Reg,
        codes: &Line,
        weights: &[Line; FIELDS],
    ) -> Self::Reg;

    #[inline(always)]
    fn features(self) -> Features {
        Features::Other
    }

    #[inline(always)]
    fn zero(self) -> Self::Reg {
        bytemuck::Zeroable::zeroed()
    }

    /// A register with `unit` in every 32-bit lane.
    #[inline(always)]
    fn splat(self, unit: u32) -> Self::Reg {
        self.load(bytemuck::cast_slice(&[unit; 16]))
    }

    /// An unaligned load of the first `BYTES` bytes.
    #[inline(always)]
    fn load(self, bytes: &[u8]) -> Self::Reg {
        bytemuck::pod_read_unaligned(&bytes[..Self::BYTES])
    }

    /// Loads the bytes after the last whole register, with the other lanes zero. Their position in
    /// the register depends only on `bytes.len()`, so two slices of equal length line up.
    #[inline(always)]
    fn load_remainder(self, bytes: &[u8]) -> Self::Reg {
        const KEEP: [[u8; 64]; 2] = [[0; 64], [0xFF; 64]];
        let rest = bytes.len() % Self::BYTES;
        match bytes.len().checked_sub(Self::BYTES) {
            // A masked load that overlaps the previous register avoids a copy, and the
            // store-forwarding stall that follows one.
            Some(last) => {
                let keep = self.load(&KEEP.as_flattened()[64 - Self::BYTES + rest..]);
                self.and(self.load(&bytes[last..]), keep)
            }
            None => {
                let mut register = self.zero();
                bytemuck::bytes_of_mut(&mut register)[..rest].copy_from_slice(bytes);
                register
            }
        }
    }
}

/// A kernel call with its arguments. It stands in for a closure, which cannot be generic over
/// `Isa`.
pub(crate) trait Job {
    type Output;
    fn run<S: Isa>(self, isa: S) -> Self::Output;
}

/// A job paired with its instruction set, in the form that a [`Work`] entry point calls.
struct Bound<S, J>(S, J);

impl<S: Isa, J: Job> pulp::NullaryFnOnce for Bound<S, J> {
    type Output = J::Output;

    #[inline(always)]
    fn call(self) -> J::Output {
        self.1.run(self.0)
    }
}

impl Simd {
    /// Runs `job` with this path's instructions enabled. A profile shows it under `work`.
    #[inline(always)]
    pub(crate) fn run<W: Work, J: Job>(self, work: W, job: J) -> J::Output {
        match self.path() {
            // SAFETY: a `Simd` holds this path only after detecting AVX-512 and VNNI.
            #[cfg(target_arch = "x86_64")]
            SimdPath::Avx512Vnni => unsafe { W::avx512_vnni(Bound(avx512::with_vnni(), job)) },
            // SAFETY: a `Simd` holds this path only after detecting NEON and its dot products.
            #[cfg(target_arch = "aarch64")]
            SimdPath::NeonDot => W::baseline(Bound(unsafe { neon::with_dot() }, job)),
            _ => self.run_without_byte_dot(work, job),
        }
    }

    #[inline(always)]
    fn run_without_byte_dot<W: Work, J: Job>(self, _: W, job: J) -> J::Output {
        match self.path() {
            // SAFETY: a `Simd` holds these paths only after detecting AVX-512.
            #[cfg(target_arch = "x86_64")]
            SimdPath::Avx512Vnni | SimdPath::Avx512 => unsafe {
                W::avx512(Bound(avx512::Avx512::from(pulp::x86::V4::new_unchecked()), job))
            },
            // SAFETY: a `Simd` holds this path only after detecting all of `V3`, and F16C.
            #[cfg(target_arch = "x86_64")]
            SimdPath::Avx2 => unsafe { W::avx2(Bound(pulp::x86::V3::new_unchecked(), job)) },
            #[cfg(target_arch = "aarch64")]
            SimdPath::NeonDot | SimdPath::Neon => {
                // SAFETY: a `Simd` holds these paths only after detecting NEON.
                W::baseline(Bound(
                    neon::Neon::from(unsafe { pulp::aarch64::Neon::new_unchecked() }),
                    job,
                ))
            }
            _ => W::baseline(Bound(portable::Portable, job)),
        }
    }

    /// Runs `job` with this path's instructions enabled, so that the compiler can vectorise it. The
    /// closure must be `#[inline(always)]`. A profile shows it under `work`.
    #[doc(hidden)]
    #[inline(always)]
    pub fn vectorize<R>(self, work: impl Work, job: impl FnOnce() -> R) -> R {
        self.vectorize_with(
            work,
            #[inline(always)]
            |_| job(),
        )
    }

    /// Like [`vectorize`](Self::vectorize), but tells `job` which instruction set is enabled.
    /// Matching on that argument is free, because it is a constant in each compiled copy.
    #[doc(hidden)]
    #[inline(always)]
    pub fn vectorize_with<R>(self, work: impl Work, job: impl FnOnce(Features) -> R) -> R {
        struct Plain<F>(F);
        impl<R, F: FnOnce(Features) -> R> Job for Plain<F> {
            type Output = R;
            #[inline(always)]
            fn run<S: Isa>(self, isa: S) -> R {
                (self.0)(isa.features())
            }
        }
        // Only this crate's kernels use the byte dot products, so a closure needs no separate copy for them.
        self.run_without_byte_dot(work, Plain(job))
    }
}
