//! The squared Euclidean and inner product kernels, generic over instruction set and element type.
//!
//! These are unrolled SIMD loops with several accumulators. A search reaches them through
//! [`Query`](crate::Query) when it reranks or scans; `Simd::l2` and `Simd::dot` call them directly.

use bytemuck::cast_slice;

use crate::element::Total;
use crate::isa::{Isa, Job, Pair};
use crate::work::Distances;
use crate::{Element, ElementType, Error, MAX_DIM, Simd, halves};

/// The values of a kernel's `KIND` parameter: squared Euclidean distance or inner product.
pub(crate) const L2: bool = true;
pub(crate) const DOT: bool = false;

/// Accumulates one register of `a` and `b`, read as values of `T`, into `sum`.
#[inline(always)]
pub(crate) fn step<S: Isa, T: Element, const KIND: bool>(
    s: S,
    sum: Pair<S>,
    a: S::Reg,
    b: S::Reg,
) -> Pair<S> {
    let diff = match (T::TYPE, KIND) {
        (ElementType::F32, _) => return [float_step::<S, KIND>(s, sum[0], a, b), sum[1]],
        (ElementType::F16, _) => {
            return halves::float_step_pair::<S, KIND>(s, sum, s.widen_f16(a), s.widen_f16(b));
        }
        (ElementType::I8, DOT) => return s.dot_i8(sum, a, b),
        (_, DOT) => return s.dot_u8(sum, a, b),
        (ElementType::I8, L2) => s.abs_diff_i8(a, b),
        (_, L2) => s.abs_diff_u8(a, b),
    };
    s.dot_u8(sum, diff, diff)
}

#[inline(always)]
pub(crate) fn float_step<S: Isa, const KIND: bool>(
    s: S,
    sum: S::Reg,
    a: S::Reg,
    b: S::Reg,
) -> S::Reg {
    if KIND == DOT {
        return s.mul_add_f32(sum, a, b);
    }
    let diff = s.sub_f32(a, b);
    s.mul_add_f32(sum, diff, diff)
}

/// Adds two accumulators.
#[inline(always)]
fn merge<S: Isa, T: Element>(s: S, a: Pair<S>, b: Pair<S>) -> Pair<S> {
    match T::TYPE {
        ElementType::F32 => [s.add_f32(a[0], b[0]), a[1]],
        ElementType::F16 => [s.add_f32(a[0], b[0]), s.add_f32(a[1], b[1])],
        _ => [s.add_i32(a[0], b[0]), s.add_i32(a[1], b[1])],
    }
}

/// The distance kernel for two vectors of `T`, given as bytes. `b` must be at least as long as `a`.
/// An integer result fits in `i32` for up to [`MAX_DIM`] values.
#[inline(always)]
pub(crate) fn sum<S: Isa, T: Element, const KIND: bool>(s: S, a: &[u8], b: &[u8]) -> T::Sum {
    let b = &b[..a.len()];
    let mut sum = [s.zero(); 2];
    let (mut a_left, mut b_left) = (a, b);
    // Four accumulators hide the multiply's latency. Short vectors use one, to save merging them.
    if a.len() >= 4 * S::BYTES {
        let mut sums = [sum; 4];
        while a_left.len() >= 4 * S::BYTES && b_left.len() >= 4 * S::BYTES {
            for (i, sum) in sums.iter_mut().enumerate() {
                let at = i * S::BYTES;
                *sum = step::<S, T, KIND>(s, *sum, s.load(&a_left[at..]), s.load(&b_left[at..]));
            }
            (a_left, b_left) = (&a_left[4 * S::BYTES..], &b_left[4 * S::BYTES..]);
        }
        let halves = (merge::<S, T>(s, sums[0], sums[1]), merge::<S, T>(s, sums[2], sums[3]));
        sum = merge::<S, T>(s, halves.0, halves.1);
    }
    for at in [0, S::BYTES, 2 * S::BYTES] {
        if a_left.len() < at + S::BYTES {
            break;
        }
        sum = step::<S, T, KIND>(s, sum, s.load(&a_left[at..]), s.load(&b_left[at..]));
    }
    if !a.len().is_multiple_of(S::BYTES) {
        sum = step::<S, T, KIND>(s, sum, s.load_remainder(a), s.load_remainder(b));
    }
    match T::TYPE {
        ElementType::F32 => T::Sum::from_float(s.reduce_f32(sum[0])),
        ElementType::F16 => T::Sum::from_float(s.reduce_f32(s.add_f32(sum[0], sum[1]))),
        _ => T::Sum::from_whole(s.reduce_i32(s.sub_i32(sum[0], sum[1]))),
    }
}

/// The kernel for an `f32` vector against a vector of any element type. It relies on
/// auto-vectorisation.
#[inline(always)]
pub(crate) fn mixed_sum<T: Element, const KIND: bool>(a: &[f32], b: &[T]) -> f32 {
    const LANES: usize = 32;
    let term = |a: f32, b: f32| if KIND == L2 { (a - b) * (a - b) } else { a * b };
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<LANES>(), b.as_chunks::<LANES>());
    let mut sums = [0.0; LANES];
    for (a, b) in a.iter().zip(b) {
        for i in 0..LANES {
            sums[i] += term(a[i], b[i].into());
        }
    }
    // If the optimiser can see the reduction below, it uses narrower vectors for the loop above.
    let mut sums = std::hint::black_box(sums);
    for half in [16, 8, 4, 2, 1] {
        for i in 0..half {
            sums[i] += sums[i + half];
        }
    }
    a_rest.iter().zip(b_rest).fold(sums[0], |sum, (&a, &b)| sum + term(a, b.into()))
}

struct One<'a, T, const KIND: bool>(&'a [T], &'a [T]);

impl<T: Element, const KIND: bool> Job for One<'_, T, KIND> {
    type Output = T::Sum;

    #[inline(always)]
    fn run<S: Isa>(self, isa: S) -> T::Sum {
        sum::<S, T, KIND>(isa, cast_slice(self.0), cast_slice(self.1))
    }
}

struct Many<'a, T: Element, const KIND: bool>(&'a [T], &'a [T], &'a mut [T::Sum]);

impl<T: Element, const KIND: bool> Job for Many<'_, T, KIND> {
    type Output = ();

    #[inline(always)]
    fn run<S: Isa>(self, isa: S) {
        let Self(query, rows, out) = self;
        for (row, out) in rows.chunks_exact(query.len()).zip(out) {
            *out = sum::<S, T, KIND>(isa, cast_slice(query), cast_slice(row));
        }
    }
}

impl Simd {
    /// The squared Euclidean distance between two vectors of one length.
    #[inline]
    pub fn l2<T: Element>(self, a: &[T], b: &[T]) -> Result<T::Sum, Error> {
        self.one::<T, L2>(a, b)
    }

    /// The inner product of two vectors of one length.
    #[inline]
    pub fn dot<T: Element>(self, a: &[T], b: &[T]) -> Result<T::Sum, Error> {
        self.one::<T, DOT>(a, b)
    }

    /// One minus the cosine of the angle between two vectors, neither of them zero.
    pub fn cosine<T: Element>(self, a: &[T], b: &[T]) -> Result<f32, Error> {
        let norms = [self.dot(a, a)?.to_f64(), self.dot(b, b)?.to_f64()];
        for (norm, values) in norms.into_iter().zip([a, b]) {
            let checked = crate::Metric::Cosine.check_norm(norm, values);
            checked.map_err(|fault| Error::Query { fault })?;
        }
        Ok(crate::cosine::cosine(a, b, self.dot(a, b)?.to_f64(), norms) as f32)
    }

    /// [`l2`](Self::l2) from `query` to each of `out.len()` rows, which lie end to end in `rows`.
    pub fn l2_many<T: Element>(
        self,
        query: &[T],
        rows: &[T],
        out: &mut [T::Sum],
    ) -> Result<(), Error> {
        self.many::<T, L2>(query, rows, out)
    }

    /// [`dot`](Self::dot) of `query` with each of `out.len()` rows, which lie end to end in `rows`.
    pub fn dot_many<T: Element>(
        self,
        query: &[T],
        rows: &[T],
        out: &mut [T::Sum],
    ) -> Result<(), Error> {
        self.many::<T, DOT>(query, rows, out)
    }

    #[inline(always)]
    fn one<T: Element, const KIND: bool>(self, a: &[T], b: &[T]) -> Result<T::Sum, Error> {
        if a.len() != b.len() {
            return Err(Error::Length { expected: a.len(), found: b.len() });
        }
        Ok(if a.len() <= MAX_DIM {
            self.run(Distances, One::<T, KIND>(a, b))
        } else {
            self.long::<T, KIND>(a, b)
        })
    }

    /// Handles vectors longer than [`MAX_DIM`] in pieces, so that no `i32` accumulator overflows.
    #[cold]
    fn long<T: Element, const KIND: bool>(self, a: &[T], b: &[T]) -> T::Sum {
        let pieces = a.chunks(MAX_DIM).zip(b.chunks(MAX_DIM));
        pieces
            .fold(T::Sum::default(), |sum, (a, b)| sum + self.run(Distances, One::<T, KIND>(a, b)))
    }

    fn many<T: Element, const KIND: bool>(
        self,
        query: &[T],
        rows: &[T],
        out: &mut [T::Sum],
    ) -> Result<(), Error> {
        let expected = query.len().saturating_mul(out.len());
        if rows.len() != expected {
            return Err(Error::Length { expected, found: rows.len() });
        }
        match query.len() {
            0 => out.fill(T::Sum::default()),
            1..=MAX_DIM => self.run(Distances, Many::<T, KIND>(query, rows, out)),
            dim => {
                for (row, out) in rows.chunks_exact(dim).zip(out) {
                    *out = self.long::<T, KIND>(query, row);
                }
            }
        }
        Ok(())
    }
}
