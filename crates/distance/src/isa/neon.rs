//! [`Isa`] for ARM NEON, on 128-bit registers. With `DOT`, a byte dot product uses `sdot` or `udot`.

use std::arch::aarch64::uint8x16_t as Reg;

use bytemuck::cast;

use super::{Isa, Line, Pair};

#[derive(Clone, Copy)]
pub(super) struct Neon<const DOT: bool>(pulp::aarch64::Neon);

impl From<pulp::aarch64::Neon> for Neon<false> {
    #[inline(always)]
    fn from(features: pulp::aarch64::Neon) -> Self {
        Self(features)
    }
}

/// # Safety
/// The processor must have NEON and its dot-product extension.
#[inline(always)]
pub(super) unsafe fn with_dot() -> Neon<true> {
    // SAFETY: the caller guarantees NEON.
    Neon(unsafe { pulp::aarch64::Neon::new_unchecked() })
}

/// Defines a method that adds the four products of each lane's bytes to `sum`. The intrinsics are not stable.
///
/// The directive lets the assembler take the instruction. It is not undone, since `nodotprod` would also switch the
/// extension off in a build that targets it. It changes no code that the compiler emits.
macro_rules! byte_dot {
    ($($name:ident),*) => {$(
        #[inline(always)]
        fn $name(self, mut sum: Reg, a: Reg, b: Reg) -> Reg {
            assert!(DOT);
            // SAFETY: by the assertion this is a `Neon<true>`. Only `with_dot` makes one, and it requires this
            // instruction, which touches only these registers.
            unsafe {
                std::arch::asm!(
                    ".arch_extension dotprod",
                    concat!(stringify!($name), " {sum:v}.4s, {a:v}.16b, {b:v}.16b"),
                    sum = inout(vreg) sum,
                    a = in(vreg) a,
                    b = in(vreg) b,
                    options(pure, nomem, nostack, preserves_flags),
                );
            }
            sum
        }
    )*};
}

impl<const DOT: bool> Neon<DOT> {
    byte_dot!(sdot, udot);
}

impl<const DOT: bool> Isa for Neon<DOT> {
    type Reg = Reg;

    #[inline(always)]
    fn and(self, a: Reg, b: Reg) -> Reg {
        self.0.neon.vandq_u8(a, b)
    }

    #[inline(always)]
    fn add_f32(self, a: Reg, b: Reg) -> Reg {
        cast(self.0.neon.vaddq_f32(cast(a), cast(b)))
    }

    #[inline(always)]
    fn sub_f32(self, a: Reg, b: Reg) -> Reg {
        cast(self.0.neon.vsubq_f32(cast(a), cast(b)))
    }

    #[inline(always)]
    fn mul_add_f32(self, sum: Reg, a: Reg, b: Reg) -> Reg {
        cast(self.0.neon.vfmaq_f32(cast(sum), cast(a), cast(b)))
    }

    #[inline(always)]
    fn reduce_f32(self, a: Reg) -> f32 {
        self.0.neon.vaddvq_f32(cast(a))
    }

    #[inline(always)]
    fn widen_f16(self, a: Reg) -> Pair<Self> {
        let (low, high): (Reg, Reg);
        // SAFETY: NEON has both instructions, and they touch only these registers and the status flags.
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
        cast(self.0.neon.vaddq_s32(cast(a), cast(b)))
    }

    #[inline(always)]
    fn sub_i32(self, a: Reg, b: Reg) -> Reg {
        cast(self.0.neon.vsubq_s32(cast(a), cast(b)))
    }

    #[inline(always)]
    fn reduce_i32(self, a: Reg) -> i32 {
        self.0.neon.vaddvq_s32(cast(a))
    }

    #[inline(always)]
    fn reduce_four_i32(self, [a, b, c, d]: [Reg; 4]) -> [i32; 4] {
        let ab = self.0.neon.vpaddq_s32(cast(a), cast(b));
        cast(self.0.neon.vpaddq_s32(ab, self.0.neon.vpaddq_s32(cast(c), cast(d))))
    }

    #[inline(always)]
    fn abs_diff_u8(self, a: Reg, b: Reg) -> Reg {
        self.0.neon.vabdq_u8(a, b)
    }

    #[inline(always)]
    fn abs_diff_i8(self, a: Reg, b: Reg) -> Reg {
        cast(self.0.neon.vabdq_s8(cast(a), cast(b)))
    }

    #[inline(always)]
    fn dot_u8(self, [plus, minus]: Pair<Self>, a: Reg, b: Reg) -> Pair<Self> {
        if DOT {
            return [self.udot(plus, a, b), minus];
        }
        let n = self.0.neon;
        let plus = n.vpadalq_u16(cast(plus), n.vmull_u8(n.vget_low_u8(a), n.vget_low_u8(b)));
        [cast(n.vpadalq_u16(plus, n.vmull_high_u8(a, b))), minus]
    }

    #[inline(always)]
    fn dot_i8(self, [plus, minus]: Pair<Self>, a: Reg, b: Reg) -> Pair<Self> {
        if DOT {
            return [self.sdot(plus, a, b), minus];
        }
        let (n, a, b) = (self.0.neon, cast(a), cast(b));
        let plus = n.vpadalq_s16(cast(plus), n.vmull_s8(n.vget_low_s8(a), n.vget_low_s8(b)));
        [cast(n.vpadalq_s16(plus, n.vmull_high_s8(a, b))), minus]
    }

    #[inline(always)]
    fn dot_codes(self, sum: Reg, codes: Reg, weights: Reg) -> Reg {
        let (n, sign) = (self.0.neon, self.0.neon.vdupq_n_u8(0x80));
        if DOT {
            // `sdot` takes signed bytes, so the codes lose 128. What that takes from the sum depends on the
            // weights alone, and the compiler shares it among the rows.
            let sum = self.sdot(sum, n.veorq_u8(codes, sign), weights);
            return self.sub_i32(sum, self.sdot(self.zero(), sign, weights));
        }
        // The even and the odd bytes, widened in their own lanes. The product of two fits in 16 bits.
        let even = n.vshrq_n_s16::<8>(n.vshlq_n_s16::<8>(cast(weights)));
        let even = n.vmulq_s16(cast(self.and(codes, cast([0xFFu16; 8]))), even);
        let odd =
            n.vmulq_s16(cast(n.vshrq_n_u16::<8>(cast(codes))), n.vshrq_n_s16::<8>(cast(weights)));
        cast(n.vpadalq_s16(n.vpadalq_s16(cast(sum), even), odd))
    }

    #[inline(always)]
    fn dot_packed<const FIELDS: usize>(
        self,
        mut sum: Reg,
        codes: &Line,
        weights: &[Line; FIELDS],
    ) -> Reg {
        let (n, bits) = (self.0.neon, 8 / FIELDS);
        for at in (0..64).step_by(Self::BYTES) {
            let (codes, mut narrow) = (self.load(&codes.0[at..]), n.vdupq_n_s16(0));
            for (field, weights) in weights.iter().enumerate() {
                // A negative count shifts right.
                let shifted = n.vshlq_u8(codes, n.vdupq_n_s8(-((field * bits) as i8)));
                let (codes, weights) =
                    (self.and(shifted, n.vdupq_n_u8((1 << bits) - 1)), self.load(&weights.0[at..]));
                if DOT {
                    sum = self.sdot(sum, codes, weights);
                } else {
                    let (codes, weights) = (cast(codes), cast(weights));
                    narrow = n.vmlal_s8(narrow, n.vget_low_s8(codes), n.vget_low_s8(weights));
                    narrow = n.vmlal_high_s8(narrow, codes, weights);
                }
            }
            sum = if DOT { sum } else { cast(n.vpadalq_s16(cast(sum), narrow)) };
        }
        sum
    }
}
