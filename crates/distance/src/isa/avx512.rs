//! [`Isa`] for AVX-512, on 512-bit registers. With VNNI, a byte dot product uses `vpdpbusd`.

use std::arch::x86_64::{__m512i, _mm512_dpbusd_epi32, _mm512_maskz_loadu_epi8};

use bytemuck::cast;
use pulp::x86::V4;

use super::{Features, Isa, Line, Pair};

#[derive(Clone, Copy)]
pub(super) struct Avx512<const VNNI: bool>(V4);

impl From<V4> for Avx512<false> {
    #[inline(always)]
    fn from(features: V4) -> Self {
        Self(features)
    }
}

/// # Safety
/// The processor must have the features of [`V4`] and VNNI.
#[inline(always)]
pub(super) unsafe fn with_vnni() -> Avx512<true> {
    // SAFETY: the caller guarantees the features of `V4`.
    Avx512(unsafe { V4::new_unchecked() })
}

impl<const VNNI: bool> Avx512<VNNI> {
    /// Zero-extends the even-indexed and the odd-indexed bytes to 16 bits. A mask and a shift do
    /// that without using the shuffle port.
    #[inline(always)]
    fn widen_u8(self, a: __m512i) -> [__m512i; 2] {
        [self.and(a, cast([0xFFu16; 32])), self.0.avx512bw._mm512_srli_epi16::<8>(a)]
    }

    #[inline(always)]
    fn widen_i8(self, a: __m512i) -> [__m512i; 2] {
        let bw = self.0.avx512bw;
        [bw._mm512_srai_epi16::<8>(bw._mm512_slli_epi16::<8>(a)), bw._mm512_srai_epi16::<8>(a)]
    }

    #[inline(always)]
    fn dot_wide(self, sum: __m512i, a: [__m512i; 2], b: [__m512i; 2]) -> __m512i {
        let bw = self.0.avx512bw;
        let both = self.add_i32(bw._mm512_madd_epi16(a[0], b[0]), bw._mm512_madd_epi16(a[1], b[1]));
        self.add_i32(sum, both)
    }

    /// Flips each byte's top bit, which takes 128 from a `u8` or adds 128 to an `i8`.
    #[inline(always)]
    fn flip_sign(self, a: __m512i) -> __m512i {
        self.0.avx512f._mm512_xor_si512(a, cast(SIGN))
    }
}

const SIGN: [u8; 64] = [0x80; 64];

impl<const VNNI: bool> Isa for Avx512<VNNI> {
    type Reg = __m512i;
    const HAS_MIXED_SIGN_DOT: bool = VNNI;

    #[inline(always)]
    fn features(self) -> Features {
        Features::Avx512(self.0)
    }

    #[inline(always)]
    fn and(self, a: __m512i, b: __m512i) -> __m512i {
        self.0.avx512f._mm512_and_si512(a, b)
    }

    #[inline(always)]
    fn add_f32(self, a: __m512i, b: __m512i) -> __m512i {
        cast(self.0.avx512f._mm512_add_ps(cast(a), cast(b)))
    }

    #[inline(always)]
    fn sub_f32(self, a: __m512i, b: __m512i) -> __m512i {
        cast(self.0.avx512f._mm512_sub_ps(cast(a), cast(b)))
    }

    #[inline(always)]
    fn mul_add_f32(self, sum: __m512i, a: __m512i, b: __m512i) -> __m512i {
        cast(self.0.avx512f._mm512_fmadd_ps(cast(a), cast(b), cast(sum)))
    }

    #[inline(always)]
    fn reduce_f32(self, a: __m512i) -> f32 {
        let [low, high] = cast(a);
        (*self.0).reduce_f32((*self.0).add_f32(low, high))
    }

    #[inline(always)]
    fn widen_f16(self, a: __m512i) -> Pair<Self> {
        let ([low, high], f) = (cast(a), self.0.avx512f);
        [cast(f._mm512_cvtph_ps(low)), cast(f._mm512_cvtph_ps(high))]
    }

    #[inline(always)]
    fn add_i32(self, a: __m512i, b: __m512i) -> __m512i {
        self.0.avx512f._mm512_add_epi32(a, b)
    }

    #[inline(always)]
    fn sub_i32(self, a: __m512i, b: __m512i) -> __m512i {
        self.0.avx512f._mm512_sub_epi32(a, b)
    }

    #[inline(always)]
    fn reduce_i32(self, a: __m512i) -> i32 {
        self.0.avx512f._mm512_reduce_add_epi32(a)
    }

    #[inline(always)]
    fn reduce_four_i32(self, [a, b, c, d]: [__m512i; 4]) -> [i32; 4] {
        let f = self.0.avx512f;
        let ab = self.add_i32(f._mm512_unpacklo_epi32(a, b), f._mm512_unpackhi_epi32(a, b));
        let cd = self.add_i32(f._mm512_unpacklo_epi32(c, d), f._mm512_unpackhi_epi32(c, d));
        let all = self.add_i32(f._mm512_unpacklo_epi64(ab, cd), f._mm512_unpackhi_epi64(ab, cd));
        let (low, high) = (f._mm512_castsi512_si256(all), f._mm512_extracti64x4_epi64::<1>(all));
        cast(super::avx2::add_halves(*self.0, (*self.0).add_i32(low, high)))
    }

    #[inline(always)]
    fn abs_diff_u8(self, a: __m512i, b: __m512i) -> __m512i {
        let bw = self.0.avx512bw;
        bw._mm512_sub_epi8(bw._mm512_max_epu8(a, b), bw._mm512_min_epu8(a, b))
    }

    #[inline(always)]
    fn abs_diff_i8(self, a: __m512i, b: __m512i) -> __m512i {
        let bw = self.0.avx512bw;
        bw._mm512_sub_epi8(bw._mm512_max_epi8(a, b), bw._mm512_min_epi8(a, b))
    }

    #[inline(always)]
    fn dot_u8(self, [plus, minus]: Pair<Self>, a: __m512i, b: __m512i) -> Pair<Self> {
        if VNNI {
            [self.dot_codes(plus, a, self.flip_sign(b)), self.dot_codes(minus, a, cast(SIGN))]
        } else {
            [self.dot_wide(plus, self.widen_u8(a), self.widen_u8(b)), minus]
        }
    }

    #[inline(always)]
    fn dot_i8(self, [plus, minus]: Pair<Self>, a: __m512i, b: __m512i) -> Pair<Self> {
        if VNNI {
            [self.dot_codes(plus, self.flip_sign(a), b), self.dot_codes(minus, cast(SIGN), b)]
        } else {
            [self.dot_wide(plus, self.widen_i8(a), self.widen_i8(b)), minus]
        }
    }

    #[inline(always)]
    fn dot_codes(self, sum: __m512i, codes: __m512i, weights: __m512i) -> __m512i {
        if VNNI {
            // SAFETY: only `with_vnni` makes an `Avx512<true>`, and it requires VNNI.
            unsafe { _mm512_dpbusd_epi32(sum, codes, weights) }
        } else {
            self.dot_wide(sum, self.widen_u8(codes), self.widen_i8(weights))
        }
    }

    #[inline(always)]
    fn dot_packed<const FIELDS: usize>(
        self,
        mut sum: __m512i,
        codes: &Line,
        weights: &[Line; FIELDS],
    ) -> __m512i {
        let (bw, bits, mut narrow) = (self.0.avx512bw, 8 / FIELDS, self.zero());
        let (codes, mask) = (self.load(&codes.0), cast([(1u8 << bits) - 1; 64]));
        for (field, weights) in weights.iter().enumerate() {
            let shifted = bw._mm512_srl_epi16(codes, cast([(field * bits) as u64, 0]));
            let (codes, weights) = (self.and(shifted, mask), self.load(&weights.0));
            if VNNI {
                sum = self.dot_codes(sum, codes, weights);
            } else {
                narrow = bw._mm512_add_epi16(narrow, bw._mm512_maddubs_epi16(codes, weights));
            }
        }
        if VNNI { sum } else { self.add_i32(sum, bw._mm512_madd_epi16(narrow, cast([1i16; 32]))) }
    }

    #[inline(always)]
    fn load_remainder(self, bytes: &[u8]) -> __m512i {
        let rest = &bytes[bytes.len() / 64 * 64..];
        // SAFETY: `self` proves AVX-512BW, and the mask selects only the bytes of `rest`.
        unsafe { _mm512_maskz_loadu_epi8((1 << rest.len()) - 1, rest.as_ptr().cast()) }
    }
}
