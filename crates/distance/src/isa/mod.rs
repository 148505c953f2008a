//! The few operations that each instruction set supplies. The kernels are written once on top.
//!
//! Everything reached from [`Job::run`] must be `#[inline(always)]`: a function left out of line
//! loses the target features, and stays correct but slow.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
#[cfg(target_arch = "aarch64")]
mod neon;
mod portable;

use bytemuck::Pod;

use crate::memory::Line;
use crate::work::Work;
use crate::{Simd, SimdPath};

/// An integer sum held as `[plus, minus]`. VNNI multiplies unsigned by signed bytes only, so it
/// shifts one operand by 128 and gathers the correction in `minus`.
pub(crate) type Pair<S> = [<S as Isa>::Reg; 2];

/// The instructions that are enabled, for a crate that has kernels of its own.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs)]
pub enum Features {
    #[cfg(target_arch = "x86_64")]
    Avx512(pulp::x86::V4),
    #[cfg(target_arch = "x86_64")]
    Avx2(pulp::x86::V3),
    Other,
}

/// One instruction set. A value proves that the processor has it.
pub(crate) trait Isa: Copy {
    /// One register, read as bytes, `i32` lanes or `f32` lanes as each operation says.
    type Reg: Pod;
    const BYTES: usize = size_of::<Self::Reg>();

    fn and(self, a: Self::Reg, b: Self::Reg) -> Self::Reg;

    fn add_f32(self, a: Self::Reg, b: Self::Reg) -> Self::Reg;
    fn sub_f32(self, a: Self::Reg, b: Self::Reg) -> Self::Reg;
    fn mul_add_f32(self, sum: Self::Reg, a: Self::Reg, b: Self::Reg) -> Self::Reg;
    fn reduce_f32(self, a: Self::Reg) -> f32;

    /// The first and the second half of some 16-bit floats, as 32-bit ones.
    fn widen_f16(self, a: Self::Reg) -> Pair<Self>;

    fn add_i32(self, a: Self::Reg, b: Self::Reg) -> Self::Reg;
    fn sub_i32(self, a: Self::Reg, b: Self::Reg) -> Self::Reg;
    fn reduce_i32(self, a: Self::Reg) -> i32;
    fn reduce_four_i32(self, four: [Self::Reg; 4]) -> [i32; 4];

    /// Absolute differences, as unsigned bytes.
    fn abs_diff_u8(self, a: Self::Reg, b: Self::Reg) -> Self::Reg;
    fn abs_diff_i8(self, a: Self::Reg, b: Self::Reg) -> Self::Reg;
    fn dot_u8(self, sum: Pair<Self>, a: Self::Reg, b: Self::Reg) -> Pair<Self>;
    fn dot_i8(self, sum: Pair<Self>, a: Self::Reg, b: Self::Reg) -> Pair<Self>;
    /// Unsigned `codes` times signed `weights`.
    fn dot_codes(self, sum: Self::Reg, codes: Self::Reg, weights: Self::Reg) -> Self::Reg;
    /// The low and high nibbles of `codes` times signed `weights[0]` and `weights[1]`.
    fn dot_nibbles(self, sum: Self::Reg, codes: &Line, weights: [&Line; 2]) -> Self::Reg;

    #[inline(always)]
    fn features(self) -> Features {
        Features::Other
    }

    #[inline(always)]
    fn zero(self) -> Self::Reg {
        bytemuck::Zeroable::zeroed()
    }

    /// The first register's worth of `bytes`.
    #[inline(always)]
    fn load(self, bytes: &[u8]) -> Self::Reg {
        bytemuck::pod_read_unaligned(&bytes[..Self::BYTES])
    }

    /// The bytes left over after whole registers, among zeros. Where they sit in the register
    /// depends on the length alone.
    #[inline(always)]
    fn load_remainder(self, bytes: &[u8]) -> Self::Reg {
        const KEEP: [[u8; 64]; 2] = [[0; 64], [0xFF; 64]];
        let rest = bytes.len() % Self::BYTES;
        match bytes.len().checked_sub(Self::BYTES) {
            // Overlapping the previous register avoids a copy and its store-forwarding stall.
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

/// Work to be compiled once for each instruction set.
pub(crate) trait Job {
    type Output;
    fn run<S: Isa>(self, isa: S) -> Self::Output;
}

struct Bound<S, J>(S, J);

impl<S: Isa, J: Job> pulp::NullaryFnOnce for Bound<S, J> {
    type Output = J::Output;

    #[inline(always)]
    fn call(self) -> J::Output {
        self.1.run(self.0)
    }
}

impl Simd {
    #[inline(always)]
    pub(crate) fn run<W: Work, J: Job>(self, work: W, job: J) -> J::Output {
        match self.path() {
            // SAFETY: a `Simd` holds this path only after detecting AVX-512 and VNNI.
            #[cfg(target_arch = "x86_64")]
            SimdPath::Avx512Vnni => unsafe { W::avx512_vnni(Bound(avx512::with_vnni(), job)) },
            _ => self.run_without_vnni(work, job),
        }
    }

    #[inline(always)]
    fn run_without_vnni<W: Work, J: Job>(self, _: W, job: J) -> J::Output {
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
            SimdPath::Neon => {
                // SAFETY: a `Simd` holds this path only after detecting NEON.
                W::baseline(Bound(unsafe { pulp::aarch64::Neon::new_unchecked() }, job))
            }
            _ => W::baseline(Bound(portable::Portable, job)),
        }
    }

    /// Runs an `#[inline(always)]` closure with this path's instructions enabled, under the name
    /// of `work`.
    #[doc(hidden)]
    #[inline(always)]
    pub fn vectorize<R>(self, work: impl Work, job: impl FnOnce() -> R) -> R {
        self.vectorize_with(
            work,
            #[inline(always)]
            |_| job(),
        )
    }

    /// Like [`vectorize`](Self::vectorize). A match on the closure's argument costs nothing, since
    /// each path has a copy in which it is a constant.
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
        // Only the kernels use VNNI, so other code needs no copy for it.
        self.run_without_vnni(work, Plain(job))
    }
}
