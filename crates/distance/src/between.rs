//! Distances between stored rows, for k-means and graph construction.
//!
//! Both sides already have the stored layout, so there is no [`Query`](crate::Query) to prepare.

use std::marker::PhantomData;

use crate::element::Total;
use crate::hamming::hamming_distance;
use crate::isa::{Isa, Job};
use crate::kernel::{L2, step, sum};
use crate::work::Building;
use crate::{Element, ElementType, Simd, VectorsView, f16};

impl Simd {
    /// Writes the squared Euclidean distance from row `row` of `from` to each of `rows` of `to`, or
    /// the Hamming distance if the rows are bits.
    ///
    /// The two views must have the same element type and stride, and contain the rows named.
    #[doc(hidden)]
    #[inline]
    pub fn l2_between(
        self,
        from: VectorsView<'_>,
        row: u32,
        to: VectorsView<'_>,
        rows: &[u32],
        out: &mut [f32],
    ) {
        let Some(row) = from.padded_row(row as usize) else { return };
        match to.element() {
            ElementType::F32 => self.run(Building, Between::<f32>(row, to, rows, out, PhantomData)),
            ElementType::U8 => self.run(Building, Between::<u8>(row, to, rows, out, PhantomData)),
            ElementType::I8 => self.run(Building, Between::<i8>(row, to, rows, out, PhantomData)),
            ElementType::F16 => self.run(Building, Between::<f16>(row, to, rows, out, PhantomData)),
            ElementType::Bits => self.vectorize(
                Building,
                #[inline(always)]
                || {
                    let from = &row[..to.dim()];
                    for (&row, out) in rows.iter().zip(out) {
                        *out = match to.padded_row(row as usize) {
                            Some(row) => hamming_distance(from, row) as u32 as f32,
                            None => f32::INFINITY,
                        };
                    }
                },
            ),
        }
    }
}

struct Between<'a, T>(&'a [u8], VectorsView<'a>, &'a [u32], &'a mut [f32], PhantomData<T>);

impl<T: Element> Job for Between<'_, T> {
    type Output = ();

    #[inline(always)]
    fn run<S: Isa>(self, isa: S) {
        let Self(from, vectors, mut rows, mut out, _) = self;
        if size_of::<T>() == 1 && from.len() == vectors.stride() {
            // A constant length lets the loop unroll and keeps `from` in registers.
            let done = match from.len() {
                128 => l2_in_fours::<S, T>(isa, &from[..128], vectors, rows, out),
                256 => l2_in_fours::<S, T>(isa, &from[..256], vectors, rows, out),
                bytes if bytes % 64 == 0 => l2_in_fours::<S, T>(isa, from, vectors, rows, out),
                _ => 0,
            };
            (rows, out) = (&rows[done..], &mut out[done..]);
        }
        for (&row, out) in rows.iter().zip(out) {
            *out = match vectors.padded_row(row as usize) {
                Some(row) => sum::<S, T, L2>(isa, from, row).to_f64() as f32,
                None => f32::INFINITY,
            };
        }
    }
}

/// Scores byte rows four at a time, so that they share one horizontal reduction. Returns the number
/// of rows scored, leaving up to three for the caller.
#[inline(always)]
fn l2_in_fours<S: Isa, T: Element>(
    s: S,
    from: &[u8],
    vectors: VectorsView<'_>,
    rows: &[u32],
    out: &mut [f32],
) -> usize {
    let (bytes, stride) = (vectors.as_bytes(), from.len());
    let Some(last) = bytes.len().checked_sub(stride) else { return 0 };
    let mut done = 0;
    for (rows, out) in rows.as_chunks::<4>().0.iter().zip(out.as_chunks_mut::<4>().0) {
        let mut sums = [s.zero(); 4];
        for (sum, &row) in sums.iter_mut().zip(rows) {
            let row = &bytes[(row as usize * stride).min(last)..][..stride];
            let mut pair = [s.zero(); 2];
            for (a, b) in from.chunks_exact(S::BYTES).zip(row.chunks_exact(S::BYTES)) {
                pair = step::<S, T, L2>(s, pair, s.load(a), s.load(b));
            }
            *sum = s.sub_i32(pair[0], pair[1]);
        }
        for (out, total) in out.iter_mut().zip(s.reduce_four_i32(sums)) {
            *out = total as f32;
        }
        done += 4;
    }
    done
}
