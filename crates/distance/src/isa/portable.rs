//! [`Isa`] for any processor: plain Rust over 32-byte arrays, which the compiler can
//! auto-vectorise.

use bytemuck::{Pod, cast};

use super::{Isa, Line, Pair};

type Reg = [u32; 8];

#[derive(Clone, Copy)]
pub(super) struct Portable;

#[inline(always)]
fn lanewise<T: Pod, const N: usize>(a: Reg, b: Reg, operation: impl Fn(T, T) -> T) -> Reg {
    let (mut a, b): ([T; N], [T; N]) = (cast(a), cast(b));
    for (a, b) in a.iter_mut().zip(b) {
        *a = operation(*a, b);
    }
    cast(a)
}

/// Adds every product to lane 0. Callers only read the horizontal sum, and compilers recognise this
/// loop as a dot product.
#[inline(always)]
fn dot<A: Pod + Into<i32>, B: Pod + Into<i32>>(mut sum: Reg, a: Reg, b: Reg) -> Reg {
    let (a, b): ([A; 32], [B; 32]) = (cast(a), cast(b));
    let mut total = 0;
    for i in 0..32 {
        total += a[i].into() * b[i].into();
    }
    sum[0] = sum[0].wrapping_add_signed(total);
    sum
}

impl Isa for Portable {
    type Reg = Reg;

    #[inline(always)]
    fn and(self, a: Reg, b: Reg) -> Reg {
        lanewise::<u32, 8>(a, b, |a, b| a & b)
    }

    #[inline(always)]
    fn add_f32(self, a: Reg, b: Reg) -> Reg {
        lanewise::<f32, 8>(a, b, |a, b| a + b)
    }

    #[inline(always)]
    fn sub_f32(self, a: Reg, b: Reg) -> Reg {
        lanewise::<f32, 8>(a, b, |a, b| a - b)
    }

    #[inline(always)]
    fn mul_add_f32(self, sum: Reg, a: Reg, b: Reg) -> Reg {
        // Not `f32::mul_add`, which is a slow library call on a processor without FMA.
        self.add_f32(sum, lanewise::<f32, 8>(a, b, |a, b| a * b))
    }

    #[inline(always)]
    fn reduce_f32(self, a: Reg) -> f32 {
        let a: [f32; 8] = cast(a);
        ((a[0] + a[4]) + (a[2] + a[6])) + ((a[1] + a[5]) + (a[3] + a[7]))
    }

    #[inline(always)]
    fn widen_f16(self, a: Reg) -> Pair<Self> {
        let mut floats = [0.0; 16];
        crate::halves::widen_all(bytemuck::cast_slice(&a), &mut floats);
        cast(floats)
    }

    #[inline(always)]
    fn add_i32(self, a: Reg, b: Reg) -> Reg {
        lanewise::<u32, 8>(a, b, u32::wrapping_add)
    }

    #[inline(always)]
    fn sub_i32(self, a: Reg, b: Reg) -> Reg {
        lanewise::<u32, 8>(a, b, u32::wrapping_sub)
    }

    #[inline(always)]
    fn reduce_i32(self, a: Reg) -> i32 {
        a.into_iter().fold(0, i32::wrapping_add_unsigned)
    }

    #[inline(always)]
    fn reduce_four_i32(self, four: [Reg; 4]) -> [i32; 4] {
        four.map(|a| self.reduce_i32(a))
    }

    #[inline(always)]
    fn abs_diff_u8(self, a: Reg, b: Reg) -> Reg {
        lanewise::<u8, 32>(a, b, u8::abs_diff)
    }

    #[inline(always)]
    fn abs_diff_i8(self, a: Reg, b: Reg) -> Reg {
        lanewise::<i8, 32>(a, b, |a, b| a.abs_diff(b) as i8)
    }

    #[inline(always)]
    fn dot_u8(self, [plus, minus]: Pair<Self>, a: Reg, b: Reg) -> Pair<Self> {
        [dot::<u8, u8>(plus, a, b), minus]
    }

    #[inline(always)]
    fn dot_i8(self, [plus, minus]: Pair<Self>, a: Reg, b: Reg) -> Pair<Self> {
        [dot::<i8, i8>(plus, a, b), minus]
    }

    #[inline(always)]
    fn dot_codes(self, sum: Reg, codes: Reg, weights: Reg) -> Reg {
        let (codes, weights): ([[u8; 4]; 8], [[i8; 4]; 8]) = (cast(codes), cast(weights));
        let lane =
            |at: usize| (0..4).map(|i| i32::from(codes[at][i]) * i32::from(weights[at][i])).sum();
        std::array::from_fn(|at| sum[at].wrapping_add_signed(lane(at)))
    }

    #[inline(always)]
    fn dot_packed<const FIELDS: usize>(
        self,
        mut sum: Reg,
        codes: &Line,
        weights: &[Line; FIELDS],
    ) -> Reg {
        let bits = 8 / FIELDS;
        let mask = 0x0101_0101 * ((1 << bits) - 1);
        for at in (0..64).step_by(Self::BYTES) {
            for (field, weights) in weights.iter().enumerate() {
                let values = self.load(&codes.0[at..]).map(|word| word >> (field * bits) & mask);
                sum = dot::<u8, i8>(sum, values, self.load(&weights.0[at..]));
            }
        }
        sum
    }
}
