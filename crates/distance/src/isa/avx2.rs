//! [`Isa`] for AVX2 with FMA and F16C, on 256-bit registers.

use std::arch::x86_64::{__m128i, __m256i, _mm256_cvtph_ps};

use bytemuck::cast;
use pulp::x86::V3;

use super::{Features, Isa, Line, Pair};

/// Zero-extends the even-indexed and the odd-indexed bytes to 16 bits.
#[inline(always)]
fn widen_u8(isa: V3, a: __m256i) -> [__m256i; 2] {
    [isa.and(a, cast([0xFFu16; 16])), isa.avx2._mm256_srli_epi16::<8>(a)]
}

#[inline(always)]
fn widen_i8(isa: V3, a: __m256i) -> [__m256i; 2] {
    let even = isa.avx2._mm256_srai_epi16::<8>(isa.avx2._mm256_slli_epi16::<8>(a));
    [even, isa.avx2._mm256_srai_epi16::<8>(a)]
}

#[inline(always)]
fn dot_wide(isa: V3, sum: __m256i, a: [__m256i; 2], b: [__m256i; 2]) -> __m256i {
    let even = isa.avx2._mm256_madd_epi16(a[0], b[0]);
    isa.add_i32(sum, isa.add_i32(even, isa.avx2._mm256_madd_epi16(a[1], b[1])))
}

/// Adds the upper 128 bits to the lower, as `i32` lanes.
#[inline(always)]
pub(super) fn add_halves(isa: V3, a: __m256i) -> __m128i {
    let high = isa.avx2._mm256_extracti128_si256::<1>(a);
    isa.sse2._mm_add_epi32(isa.avx._mm256_castsi256_si128(a), high)
}

impl Isa for V3 {
    type Reg = __m256i;

    #[inline(always)]
    fn features(self) -> Features {
        Features::Avx2(self)
    }

    #[inline(always)]
    fn and(self, a: __m256i, b: __m256i) -> __m256i {
        self.avx2._mm256_and_si256(a, b)
    }

    #[inline(always)]
    fn add_f32(self, a: __m256i, b: __m256i) -> __m256i {
        cast(self.avx._mm256_add_ps(cast(a), cast(b)))
    }

    #[inline(always)]
    fn sub_f32(self, a: __m256i, b: __m256i) -> __m256i {
        cast(self.avx._mm256_sub_ps(cast(a), cast(b)))
    }

    #[inline(always)]
    fn mul_add_f32(self, sum: __m256i, a: __m256i, b: __m256i) -> __m256i {
        cast(self.fma._mm256_fmadd_ps(cast(a), cast(b), cast(sum)))
    }

    #[inline(always)]
    fn reduce_f32(self, a: __m256i) -> f32 {
        pulp::Simd::reduce_sum_f32s(self, cast(a))
    }

    #[inline(always)]
    fn widen_f16(self, a: __m256i) -> Pair<Self> {
        let [low, high]: [__m128i; 2] = cast(a);
        // SAFETY: kernels get a `V3` only from a `Simd`, which has detected F16C too.
        unsafe { [cast(_mm256_cvtph_ps(low)), cast(_mm256_cvtph_ps(high))] }
    }

    #[inline(always)]
    fn add_i32(self, a: __m256i, b: __m256i) -> __m256i {
        self.avx2._mm256_add_epi32(a, b)
    }

    #[inline(always)]
    fn sub_i32(self, a: __m256i, b: __m256i) -> __m256i {
        self.avx2._mm256_sub_epi32(a, b)
    }

    #[inline(always)]
    fn reduce_i32(self, a: __m256i) -> i32 {
        let four = add_halves(self, a);
        let two = self.sse2._mm_add_epi32(four, self.sse2._mm_unpackhi_epi64(four, four));
        let one = self.sse2._mm_add_epi32(two, self.sse2._mm_shuffle_epi32::<1>(two));
        self.sse2._mm_cvtsi128_si32(one)
    }

    #[inline(always)]
    fn reduce_four_i32(self, [a, b, c, d]: [__m256i; 4]) -> [i32; 4] {
        // Unpacking and adding is faster than the horizontal add, `vphaddd`.
        let x = self.avx2;
        let ab = self.add_i32(x._mm256_unpacklo_epi32(a, b), x._mm256_unpackhi_epi32(a, b));
        let cd = self.add_i32(x._mm256_unpacklo_epi32(c, d), x._mm256_unpackhi_epi32(c, d));
        let all = self.add_i32(x._mm256_unpacklo_epi64(ab, cd), x._mm256_unpackhi_epi64(ab, cd));
        cast(add_halves(self, all))
    }

    #[inline(always)]
    fn abs_diff_u8(self, a: __m256i, b: __m256i) -> __m256i {
        self.avx2._mm256_sub_epi8(self.avx2._mm256_max_epu8(a, b), self.avx2._mm256_min_epu8(a, b))
    }

    #[inline(always)]
    fn abs_diff_i8(self, a: __m256i, b: __m256i) -> __m256i {
        self.avx2._mm256_sub_epi8(self.avx2._mm256_max_epi8(a, b), self.avx2._mm256_min_epi8(a, b))
    }

    #[inline(always)]
    fn dot_u8(self, [plus, minus]: Pair<Self>, a: __m256i, b: __m256i) -> Pair<Self> {
        [dot_wide(self, plus, widen_u8(self, a), widen_u8(self, b)), minus]
    }

    #[inline(always)]
    fn dot_i8(self, [plus, minus]: Pair<Self>, a: __m256i, b: __m256i) -> Pair<Self> {
        [dot_wide(self, plus, widen_i8(self, a), widen_i8(self, b)), minus]
    }

    #[inline(always)]
    fn dot_codes(self, sum: __m256i, codes: __m256i, weights: __m256i) -> __m256i {
        dot_wide(self, sum, widen_u8(self, codes), widen_i8(self, weights))
    }

    #[inline(always)]
    fn dot_packed<const FIELDS: usize>(
        self,
        sum: __m256i,
        codes: &Line,
        weights: &[Line; FIELDS],
    ) -> __m256i {
        let (avx2, bits, mut narrow) = (self.avx2, 8 / FIELDS, self.zero());
        let mask = cast([(1u8 << bits) - 1; 32]);
        // A 16-bit lane sums eight products with 4 bits, or sixteen with 2, which cannot overflow it.
        for at in [0, 32] {
            let codes = self.load(&codes.0[at..]);
            for (field, weights) in weights.iter().enumerate() {
                let shifted = avx2._mm256_srl_epi16(codes, cast([(field * bits) as u64, 0]));
                let (codes, weights) = (self.and(shifted, mask), self.load(&weights.0[at..]));
                narrow = avx2._mm256_add_epi16(narrow, avx2._mm256_maddubs_epi16(codes, weights));
            }
        }
        self.add_i32(sum, avx2._mm256_madd_epi16(narrow, cast([1i16; 16])))
    }
}
