//! Tests of 64 codes at a time, and the choice of instructions for them.

use airship_distance::Simd;

/// The words of a bit set that fits two AVX-512 registers.
pub(super) const SMALL_SET: usize = 32;

/// Bit `i` of each answer is for `codes[i]`. The defaults are plain Rust that auto-vectorises.
pub(super) trait Kernels: Copy {
    /// The codes from `first` to `first + span`.
    #[inline(always)]
    fn range8(self, codes: &[u8; 64], first: u8, span: u8) -> u64 {
        mask(codes, |code| code.wrapping_sub(first) <= span)
    }

    /// The codes from `first` to `first + span`.
    #[inline(always)]
    fn range16(self, codes: &[u16; 64], first: u16, span: u16) -> u64 {
        mask(codes, |code| code.wrapping_sub(first) <= span)
    }

    /// The codes whose bits are set.
    #[inline(always)]
    fn set8(self, codes: &[u8; 64], bits: &[u32; 8]) -> u64 {
        mask(codes, |code| has_bit(bits, code.into()))
    }

    /// The codes whose bits are set. A code past the bits gets an arbitrary answer.
    #[inline(always)]
    fn set16(self, codes: &[u16; 64], bits: &[u32]) -> u64 {
        mask(codes, |code| has_bit(bits, code.into()))
    }
}

#[derive(Clone, Copy)]
struct Portable;

impl Kernels for Portable {}

#[inline(always)]
pub(super) fn has_bit(bits: &[u32], code: u32) -> bool {
    bits.get(code as usize / 32).unwrap_or(&0) >> (code % 32) & 1 != 0
}

#[inline(always)]
fn mask<T: Copy>(codes: &[T; 64], test: impl Fn(T) -> bool) -> u64 {
    let mut answers = [0u8; 64];
    for (answer, &code) in answers.iter_mut().zip(codes) {
        *answer = test(code).into();
    }
    // The product gathers the low bits of eight bytes in its top byte.
    let pack = |bytes: &[u8; 8]| u64::from_le_bytes(*bytes).wrapping_mul(0x0102_0408_1020_4080);
    answers.as_chunks().0.iter().rev().fold(0, |mask, bytes| mask << 8 | pack(bytes) >> 56)
}

/// Work written once for all kernels. `run` must be inlined, to get their target features.
pub(super) trait Job {
    fn run(self, simd: impl Kernels);
}

pub(super) fn dispatch(simd: Simd, job: impl Job) {
    #[cfg(target_arch = "x86_64")]
    use {airship_distance::SimdPath, pulp::x86::V3, pulp::x86::V4};
    match simd.path() {
        #[cfg(target_arch = "x86_64")]
        SimdPath::Avx512Vnni | SimdPath::Avx512 if let Some(v4) = V4::try_new() => v4.vectorize(
            #[inline(always)]
            move || job.run(v4),
        ),
        #[cfg(target_arch = "x86_64")]
        SimdPath::Avx2 if let Some(v3) = V3::try_new() => v3.vectorize(
            #[inline(always)]
            move || job.run(v3),
        ),
        _ => job.run(Portable),
    }
}

/// Starts loading the cache line of `item`.
#[inline(always)]
pub(super) fn prefetch<T>(item: &T) {
    let _address: *const T = item;
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has SSE, and a prefetch changes nothing that can be seen.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(_address.cast());
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: a prefetch never faults, and changes no register, flag or memory.
    unsafe {
        std::arch::asm!("prfm pldl1keep, [{}]", in(reg) _address, options(nostack, readonly, preserves_flags));
    }
}
