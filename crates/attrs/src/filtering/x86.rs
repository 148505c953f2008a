//! The kernels for AVX-512 and AVX2.

use std::arch::x86_64::{__m128i, __m256i, __m512i};

use pulp::cast;
use pulp::x86::{V3, V4};

use super::kernels::{Kernels, SMALL_SET};

/// Each byte has the bit of its index, to be picked by a shuffle.
const BIT_OF_BYTE: u64 = 0x8040_2010_0804_0201;

/// The index of the last word that a gather of 16-bit codes may read, if there is one.
#[inline(always)]
fn last_word(bits: &[u32]) -> Option<u32> {
    bits.len().checked_sub(1).map(|last| last.min(usize::from(u16::MAX) / 32) as u32)
}

impl Kernels for V4 {
    #[inline(always)]
    fn range8(self, codes: &[u8; 64], first: u8, span: u8) -> u64 {
        let offsets = self.avx512bw._mm512_sub_epi8(cast(*codes), cast([first; 64]));
        self.avx512bw._mm512_cmple_epu8_mask(offsets, cast([span; 64]))
    }

    #[inline(always)]
    fn range16(self, codes: &[u16; 64], first: u16, span: u16) -> u64 {
        let mut masks = [0u32; 2];
        for (mask, codes) in masks.iter_mut().zip(cast::<_, [__m512i; 2]>(*codes)) {
            let offsets = self.avx512bw._mm512_sub_epi16(codes, cast([first; 32]));
            *mask = self.avx512bw._mm512_cmple_epu16_mask(offsets, cast([span; 32]));
        }
        cast(masks)
    }

    #[inline(always)]
    fn set8(self, codes: &[u8; 64], bits: &[u32; 8]) -> u64 {
        let (f, bw, codes) = (self.avx512f, self.avx512bw, cast(*codes));
        let [low, high]: [__m128i; 2] = cast(*bits);
        let index = f._mm512_and_si512(bw._mm512_srli_epi16::<3>(codes), cast([15u8; 64]));
        let bytes = bw._mm512_mask_blend_epi8(
            bw._mm512_movepi8_mask(codes),
            bw._mm512_shuffle_epi8(cast([low; 4]), index),
            bw._mm512_shuffle_epi8(cast([high; 4]), index),
        );
        let bit = f._mm512_and_si512(codes, cast([7u8; 64]));
        bw._mm512_test_epi8_mask(bytes, bw._mm512_shuffle_epi8(cast([BIT_OF_BYTE; 8]), bit))
    }

    #[inline(always)]
    fn set16(self, codes: &[u16; 64], bits: &[u32]) -> u64 {
        let (f, bw) = (self.avx512f, self.avx512bw);
        if let Ok(bits) = <&[u32; SMALL_SET]>::try_from(bits) {
            let [low, high]: [__m512i; 2] = cast(*bits);
            let mut masks = [0u32; 2];
            for (mask, codes) in masks.iter_mut().zip(cast::<_, [__m512i; 2]>(*codes)) {
                let index = bw._mm512_srli_epi16::<4>(codes);
                let words = bw._mm512_permutex2var_epi16(low, index, high);
                let bit = f._mm512_and_si512(codes, cast([15u16; 32]));
                *mask =
                    bw._mm512_test_epi16_mask(bw._mm512_srlv_epi16(words, bit), cast([1u16; 32]));
            }
            return cast(masks);
        }
        let Some(last) = last_word(bits) else { return 0 };
        let mut masks = [0u16; 4];
        for (mask, codes) in masks.iter_mut().zip(cast::<_, [__m256i; 4]>(*codes)) {
            let codes = f._mm512_cvtepu16_epi32(codes);
            let index = f._mm512_min_epu32(f._mm512_srli_epi32::<5>(codes), cast([last; 16]));
            // SAFETY: no index is past `last`, which is within `bits`.
            let words = unsafe { f._mm512_i32gather_epi32::<4>(index, bits.as_ptr().cast()) };
            *mask = f._mm512_test_epi32_mask(f._mm512_rorv_epi32(words, codes), cast([1u32; 16]));
        }
        cast(masks)
    }
}

impl Kernels for V3 {
    #[inline(always)]
    fn range8(self, codes: &[u8; 64], first: u8, span: u8) -> u64 {
        let (x, mut masks) = (self.avx2, [0i32; 2]);
        for (mask, codes) in masks.iter_mut().zip(cast::<_, [__m256i; 2]>(*codes)) {
            let offsets = x._mm256_sub_epi8(codes, cast([first; 32]));
            let capped = x._mm256_min_epu8(offsets, cast([span; 32]));
            *mask = x._mm256_movemask_epi8(x._mm256_cmpeq_epi8(offsets, capped));
        }
        cast(masks)
    }

    #[inline(always)]
    fn range16(self, codes: &[u16; 64], first: u16, span: u16) -> u64 {
        let (x, mut masks) = (self.avx2, [0i32; 2]);
        for (mask, mut pair) in masks.iter_mut().zip(cast::<_, [[__m256i; 2]; 2]>(*codes)) {
            for lanes in &mut pair {
                let offsets = x._mm256_sub_epi16(*lanes, cast([first; 16]));
                *lanes =
                    x._mm256_cmpeq_epi16(offsets, x._mm256_min_epu16(offsets, cast([span; 16])));
            }
            // Packing interleaves the halves of its inputs, and the permutation undoes that.
            let bytes = x._mm256_packs_epi16(pair[0], pair[1]);
            *mask = x._mm256_movemask_epi8(x._mm256_permute4x64_epi64::<0b11_01_10_00>(bytes));
        }
        cast(masks)
    }

    #[inline(always)]
    fn set8(self, codes: &[u8; 64], bits: &[u32; 8]) -> u64 {
        let (x, mut masks) = (self.avx2, [0i32; 2]);
        let [low, high]: [__m128i; 2] = cast(*bits);
        for (mask, codes) in masks.iter_mut().zip(cast::<_, [__m256i; 2]>(*codes)) {
            let index = x._mm256_and_si256(x._mm256_srli_epi16::<3>(codes), cast([15u8; 32]));
            let bytes = x._mm256_blendv_epi8(
                x._mm256_shuffle_epi8(cast([low; 2]), index),
                x._mm256_shuffle_epi8(cast([high; 2]), index),
                codes,
            );
            let bit = x._mm256_and_si256(codes, cast([7u8; 32]));
            let bit = x._mm256_shuffle_epi8(cast([BIT_OF_BYTE; 4]), bit);
            *mask =
                x._mm256_movemask_epi8(x._mm256_cmpeq_epi8(x._mm256_and_si256(bytes, bit), bit));
        }
        cast(masks)
    }

    #[inline(always)]
    fn set16(self, codes: &[u16; 64], bits: &[u32]) -> u64 {
        let Some(last) = last_word(bits) else { return 0 };
        let (x, mut masks) = (self.avx2, [0u8; 8]);
        for (mask, codes) in masks.iter_mut().zip(cast::<_, [__m128i; 8]>(*codes)) {
            let codes = x._mm256_cvtepu16_epi32(codes);
            let index = x._mm256_min_epu32(x._mm256_srli_epi32::<5>(codes), cast([last; 8]));
            // SAFETY: no index is past `last`, which is within `bits`.
            let words = unsafe { x._mm256_i32gather_epi32::<4>(bits.as_ptr().cast(), index) };
            let to_sign = x._mm256_andnot_si256(codes, cast([31u32; 8]));
            *mask = self.avx._mm256_movemask_ps(cast(x._mm256_sllv_epi32(words, to_sign))) as u8;
        }
        cast(masks)
    }
}
