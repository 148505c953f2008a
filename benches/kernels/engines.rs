//! One pair of vectors at a time, by each engine.

use std::hint::black_box;

use airship_distance::work::Distances;
use airship_distance::{Element, ElementType, Simd, f16};

use super::{Engine, Kernel};
use airship_benches::Random;

/// Evaluates `$body` with `$T` as the Rust type of `$element`.
macro_rules! with_type {
    ($element:expr, $T:ident => $body:expr) => {
        match $element {
            ElementType::U8 => {
                type $T = u8;
                $body
            }
            ElementType::I8 => {
                type $T = i8;
                $body
            }
            ElementType::F16 => {
                type $T = airship_distance::f16;
                $body
            }
            _ => {
                type $T = f32;
                $body
            }
        }
    };
}
pub(super) use with_type;

/// The bytes of `count` random values. Floats are positive, so that no sum cancels and a relative
/// tolerance is sound.
pub(super) fn random_values(element: ElementType, count: usize, random: &mut Random) -> Vec<u8> {
    let numbers = random.many_below(1 << 24, count).into_iter();
    match element {
        ElementType::F32 => numbers.flat_map(|n| (n as f32 / 1e7).to_ne_bytes()).collect(),
        ElementType::F16 => {
            numbers.flat_map(|n| f16::from_f32(n as f32 / 1e7).to_ne_bytes()).collect()
        }
        _ => numbers.map(|n| n as u8).collect(),
    }
}

/// An element type that every engine takes.
pub(super) trait Scalar: Element {
    /// One of our results, in the type that all engines are compared in.
    fn widen(sum: Self::Sum) -> f64;

    /// The loop that a careful programmer would write without intrinsics.
    fn plain<const L2: bool>(a: &[Self], b: &[Self]) -> f64;

    #[cfg(feature = "numkong")]
    fn numkong<const L2: bool>(a: &[Self], b: &[Self]) -> Option<f64>;
}

macro_rules! scalar {
    ($type:ty, $theirs:ty, $plain:ident) => {
        impl Scalar for $type {
            #[inline(always)]
            fn widen(sum: Self::Sum) -> f64 {
                sum as f64
            }

            #[inline(always)]
            fn plain<const L2: bool>(a: &[Self], b: &[Self]) -> f64 {
                $plain::<Self, L2>(a, b).into()
            }

            #[cfg(feature = "numkong")]
            #[inline(always)]
            fn numkong<const L2: bool>(a: &[Self], b: &[Self]) -> Option<f64> {
                // SAFETY: its type has the size and alignment of ours, and any bits are a value.
                let [a, b] = [a, b].map(|it| unsafe { it.align_to::<$theirs>().1 });
                if L2 {
                    numkong::Euclidean::sqeuclidean(a, b).map(f64::from)
                } else {
                    numkong::Dot::dot(a, b).map(f64::from)
                }
            }
        }
    };
}

scalar!(f16, numkong::f16, plain_floats);
scalar!(f32, f32, plain_floats);
scalar!(u8, u8, plain_bytes);
scalar!(i8, i8, plain_bytes);

#[inline(always)]
fn plain_bytes<T: Copy + Into<i32>, const L2: bool>(a: &[T], b: &[T]) -> i32 {
    let mut sum = 0;
    for (&a, &b) in a.iter().zip(b) {
        let (a, b): (i32, i32) = (a.into(), b.into());
        sum += if L2 { (a - b) * (a - b) } else { a * b };
    }
    sum
}

/// The compiler may not reorder a sum of floats, so it vectorises only if given separate lanes.
#[inline(always)]
fn plain_floats<T: Copy + Into<f32>, const L2: bool>(a: &[T], b: &[T]) -> f32 {
    const LANES: usize = 32;
    let term = |a: T, b: T| {
        let (a, b): (f32, f32) = (a.into(), b.into());
        if L2 { (a - b) * (a - b) } else { a * b }
    };
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<LANES>(), b.as_chunks::<LANES>());
    let mut sums = [0.0; LANES];
    for (a, b) in a.iter().zip(b) {
        for lane in 0..LANES {
            sums[lane] += term(a[lane], b[lane]);
        }
    }
    let rest = a_rest.iter().zip(b_rest).map(|(&a, &b)| term(a, b));
    // Without this barrier, the halving below leads the compiler to narrow the loop above, which
    // then takes three times as long.
    let mut sums = black_box(sums);
    for half in [16, 8, 4, 2, 1] {
        for lane in 0..half {
            sums[lane] += sums[lane + half];
        }
    }
    sums[0] + rest.sum::<f32>()
}

/// Writes the kernel of `query` and each of `rows` into `out`, by one call a row, `passes` times.
pub(super) fn pairs<'a, T: Scalar>(
    (simd, kernel, engine): (Simd, Kernel, Engine),
    query: &[T],
    rows: impl Iterator<Item = &'a [T]> + Clone,
    passes: u64,
    out: &mut [f64],
) {
    let work = Work { query, rows, passes, out };
    match kernel {
        Kernel::L2 => work.by::<true>(simd, engine),
        Kernel::Dot => work.by::<false>(simd, engine),
    }
}

struct Work<'w, T, R> {
    query: &'w [T],
    rows: R,
    passes: u64,
    out: &'w mut [f64],
}

impl<'a, T: Scalar, R: Iterator<Item = &'a [T]> + Clone> Work<'_, T, R> {
    /// Chooses the engine outside the loop. Each still picks its instructions at every call.
    fn by<const L2: bool>(self, simd: Simd, engine: Engine) {
        match engine {
            Engine::Ours | Engine::OursMany => {
                self.each(|a, b| {
                    if L2 { simd.l2(a, b) } else { simd.dot(a, b) }.ok().map(T::widen)
                });
            }
            Engine::Plain => self.each(|a, b| {
                Some(simd.vectorize(
                    Distances,
                    #[inline(always)]
                    || T::plain::<L2>(a, b),
                ))
            }),
            #[cfg(feature = "numkong")]
            Engine::Numkong => self.each(T::numkong::<L2>),
        }
    }

    #[inline(never)]
    fn each(self, kernel: impl Fn(&[T], &[T]) -> Option<f64>) {
        for _ in 0..self.passes {
            let query = black_box(self.query);
            for (row, out) in self.rows.clone().zip(&mut *self.out) {
                // A refusal becomes NaN, which fails the check of results.
                *out = kernel(query, row).unwrap_or(f64::NAN);
            }
            black_box(&mut *self.out);
        }
    }
}
