//! Tests of 64 codes at a time.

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
pub(super) struct Portable;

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
