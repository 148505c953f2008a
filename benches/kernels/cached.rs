//! Kernels on vectors that stay in the first-level cache.

use std::hint::black_box;
use std::time::{Duration, Instant};

use airship_distance::internal::Line;
use airship_distance::{Element, ElementType, Simd};
use bytemuck::{cast_slice, cast_slice_mut};

use super::engines::{Scalar, pairs, random_values, with_type};
use super::limits::L1_BYTES;
use super::{Engine, Kernel, check_engines};
use airship_benches::{Random, Result};

/// A query and a few rows, end to end from the start of a cache line.
pub(crate) struct Cached {
    element: ElementType,
    dim: usize,
    rows: usize,
    /// The rows, then the query on a line of its own.
    lines: Vec<Line>,
}

impl Cached {
    /// As many random rows as fit the cache.
    pub(crate) fn new(element: ElementType, dim: usize) -> Self {
        let bytes = dim * element.size();
        let rows = (L1_BYTES / bytes).clamp(2, 65) - 1;
        let length = (rows * bytes).next_multiple_of(64) + bytes;
        let values = random_values(element, length / element.size(), &mut Random::new(1));
        let mut lines = Line::zeros(length);
        cast_slice_mut(&mut lines)[..length].copy_from_slice(&values);
        Self { element, dim, rows, lines }
    }

    /// The pairs that one pass scores.
    pub(crate) fn rows(&self) -> usize {
        self.rows
    }

    /// Checks the engines against each other.
    pub(crate) fn check(&self, simd: Simd, kernel: Kernel) -> Result {
        check_engines(self.element, |engine| Ok(self.run((simd, kernel, engine), 1)?.1))
    }

    /// The time of `passes` passes over the rows.
    pub(crate) fn time(
        &self,
        simd: Simd,
        kernel: Kernel,
        engine: Engine,
        passes: u64,
    ) -> Result<Duration> {
        Ok(self.run((simd, kernel, engine), passes)?.0)
    }

    fn run(&self, how: (Simd, Kernel, Engine), passes: u64) -> Result<(Duration, Vec<f64>)> {
        with_type!(self.element, T => self.run_as::<T>(how, passes))
    }

    fn run_as<T: Scalar>(
        &self,
        how: (Simd, Kernel, Engine),
        passes: u64,
    ) -> Result<(Duration, Vec<f64>)> {
        let (simd, kernel, engine) = how;
        let count = self.rows * self.dim;
        let (rows, query) = self.lines.split_at((count * size_of::<T>()).div_ceil(64));
        let (rows, query): (&[T], &[T]) =
            (&cast_slice(rows)[..count], &cast_slice(query)[..self.dim]);
        if engine != Engine::OursMany {
            let (mut totals, start) = (vec![0.0; self.rows], Instant::now());
            pairs(how, query, rows.chunks_exact(self.dim), passes, &mut totals);
            return Ok((start.elapsed(), totals));
        }
        let (mut sums, start) = (vec![<T as Element>::Sum::default(); self.rows], Instant::now());
        for _ in 0..passes {
            match kernel {
                Kernel::L2 => simd.l2_many(black_box(query), rows, black_box(&mut sums))?,
                Kernel::Dot => simd.dot_many(black_box(query), rows, black_box(&mut sums))?,
            }
        }
        Ok((start.elapsed(), sums.into_iter().map(T::widen).collect()))
    }
}
