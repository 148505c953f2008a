//! [`Isa`] for ARM NEON, on 128-bit registers.

use std::arch::aarch64::uint8x16_t as Reg;

use bytemuck::cast;
use pulp::aarch64::Neon;

use super::{Isa, Line, Pair};

impl Isa for Neon {
    type Reg = Reg;

    #[inline(always)]
    fn and(self, a: Reg, b: Reg) -> Reg {
        self.neon.vandq_u8(a, b)
    }

    #[inline(always)]
    fn add_f32(self, a: Reg, b: Reg) -> Reg {
        cast(self.neon.vaddq_f32(cast(a), cast(b)))
    }

    #[inline(always)]
    fn sub_f32(self, a: Reg, b: Reg) -> Reg {
        cast(self.neon.vsubq_f32(cast(a), cast(b)))
    }

    #[inline(always)]
    fn mul_add_f32(self, sum: Reg, a: Reg, b: Reg) -> Reg {
        cast(self.neon.vfmaq_f32(cast(sum), cast(a), cast(b)))
    }

    #[inline(always)]
    fn reduce_f32(self, a: Reg) -> f32 {
        self.neon.vaddvq_f32(cast(a))
    }

    #[inline(always)]
    fn widen_f16(self, a: Reg) -> Pair<Self> {
        let (low, high): (Reg, Reg);
        // SAFETY: NEON has both instructions, and they touch only these registers.
        unsafe {
            std::arch::asm!(
                "fcvtl {low:v}.4s, {a:v}.4h",
                "fcvtl2 {high:v}.4s, {a:v}.8h",
                a = in(vreg) a,
                low = out(vreg) low,
                high = lateout(vreg) high,
                options(pure, nomem, nostack),
            );
        }
        [low, high]
    }

    #[inline(always)]
    fn add_i32(self, a: Reg, b: Reg) -> Reg {
        cast(self.neon.vaddq_s32(cast(a), cast(b)))
    }

    #[inline(always)]
    fn sub_i32(self, a: Reg, b: Reg) -> Reg {
        cast(self.neon.vsubq_s32(cast(a), cast(b)))
    }

    #[inline(always)]
    fn reduce_i32(self, a: Reg) -> i32 {
        self.neon.vaddvq_s32(cast(a))
    }

    #[inline(always)]
    fn reduce_four_i32(self, [a, b, c, d]: [Reg; 4]) -> [i32; 4] {
        let ab = self.neon.vpaddq_s32(cast(a), cast(b));
        cast(self.neon.vpaddq_s32(ab, self.neon.vpaddq_s32(cast(c), cast(d))))
    }

    #[inline(always)]
    fn abs_diff_u8(self, a: Reg, b: Reg) -> Reg {
        self.neon.vabdq_u8(a, b)
    }

    #[inline(always)]
    fn abs_diff_i8(self, a: Reg, b: Reg) -> Reg {
        cast(self.neon.vabdq_s8(cast(a), cast(b)))
    }

    #[inline(always)]
    fn dot_u8(self, [plus, minus]: Pair<Self>, a: Reg, b: Reg) -> Pair<Self> {
        let n = self.neon;
        let plus = n.vpadalq_u16(cast(plus), n.vmull_u8(n.vget_low_u8(a), n.vget_low_u8(b)));
        [cast(n.vpadalq_u16(plus, n.vmull_high_u8(a, b))), minus]
    }

    #[inline(always)]
    fn dot_i8(self, [plus, minus]: Pair<Self>, a: Reg, b: Reg) -> Pair<Self> {
        let (n, a, b) = (self.neon, cast(a), cast(b));
        let plus = n.vpadalq_s16(cast(plus), n.vmull_s8(n.vget_low_s8(a), n.vget_low_s8(b)));
        [cast(n.vpadalq_s16(plus, n.vmull_high_s8(a, b))), minus]
    }

    #[inline(always)]
    fn dot_codes(self, sum: Reg, codes: Reg, weights: Reg) -> Reg {
        // The product of an unsigned and a signed byte fits in 16 bits.
        let (n, weights) = (self.neon, cast(weights));
        let low = cast(n.vmovl_u8(n.vget_low_u8(codes)));
        let low = n.vmulq_s16(low, n.vmovl_s8(n.vget_low_s8(weights)));
        let high = n.vmulq_s16(cast(n.vmovl_high_u8(codes)), n.vmovl_high_s8(weights));
        cast(n.vpadalq_s16(n.vpadalq_s16(cast(sum), low), high))
    }

    #[inline(always)]
    fn dot_packed<const FIELDS: usize>(
        self,
        mut sum: Reg,
        codes: &Line,
        weights: &[Line; FIELDS],
    ) -> Reg {
        let (n, bits) = (self.neon, 8 / FIELDS);
        for at in (0..64).step_by(Self::BYTES) {
            let (codes, mut narrow) = (self.load(&codes.0[at..]), n.vdupq_n_s16(0));
            for (field, weights) in weights.iter().enumerate() {
                // A negative count shifts right.
                let shifted = n.vshlq_u8(codes, n.vdupq_n_s8(-((field * bits) as i8)));
                let codes = cast(self.and(shifted, n.vdupq_n_u8((1 << bits) - 1)));
                let weights = cast(self.load(&weights.0[at..]));
                narrow = n.vmlal_s8(narrow, n.vget_low_s8(codes), n.vget_low_s8(weights));
                narrow = n.vmlal_high_s8(narrow, codes, weights);
            }
            sum = cast(n.vpadalq_s16(cast(sum), narrow));
        }
        sum
    }
}
