//! Kernels on rows picked at random from more memory than the caches hold, as in a graph walk.

use std::hint::black_box;
use std::time::{Duration, Instant};

use airship_distance::internal::Line;
use airship_distance::{ElementType, Metric, Query, Simd, Vectors, VectorsView};
use bytemuck::pod_collect_to_vec;

use super::engines::{Scalar, pairs, random_values, with_type};
use super::{Engine, Kernel, check_engines, limits};
use airship_benches::{Random, Result};

/// Rows repeat after this many, because copying is much faster than drawing and costs as much
/// to read.
const DISTINCT: usize = 256;

/// Rows in the layout of an index: padded to cache lines.
pub(crate) struct Pool {
    element: ElementType,
    dim: usize,
    rows: usize,
    lines: Vec<Line>,
}

impl Pool {
    /// About `bytes` bytes of random rows.
    pub(crate) fn new(element: ElementType, dim: usize, bytes: usize) -> Result<Self> {
        let values = random_values(element, DISTINCT * dim, &mut Random::new(2));
        let tile = with_type!(element, T => Vectors::new::<T>(&pod_collect_to_vec(&values), dim))?;
        let tile = tile.into_lines();
        let copies = (bytes / size_of_val(&tile[..])).max(1);
        Ok(Self { element, dim, rows: copies * DISTINCT, lines: tile.repeat(copies) })
    }

    /// The bytes that reading one row brings from memory.
    pub(crate) fn row_bytes(&self) -> usize {
        size_of_val(&self.lines[..]) / self.rows
    }

    /// The bytes a second at which one thread can read this memory, computing nothing.
    pub(crate) fn bandwidth(&self) -> f64 {
        limits::bandwidth(&self.lines)
    }

    /// Checks the engines against each other.
    pub(crate) fn check(&self, simd: Simd, kernel: Kernel) -> Result {
        let rows = Random::new(3).many_below(self.rows as u32, 64);
        check_engines(self.element, |engine| Ok(self.run((simd, kernel, engine), &rows)?.1))
    }

    /// The time to score `count` rows. They are drawn afresh, so that none is likely to be cached.
    pub(crate) fn time(
        &self,
        simd: Simd,
        kernel: Kernel,
        engine: Engine,
        count: usize,
        random: &mut Random,
    ) -> Result<Duration> {
        Ok(self.run((simd, kernel, engine), &random.many_below(self.rows as u32, count))?.0)
    }

    fn run(&self, how: (Simd, Kernel, Engine), rows: &[u32]) -> Result<(Duration, Vec<f64>)> {
        with_type!(self.element, T => self.run_as::<T>(how, rows))
    }

    fn run_as<T: Scalar>(
        &self,
        how: (Simd, Kernel, Engine),
        rows: &[u32],
    ) -> Result<(Duration, Vec<f64>)> {
        let (simd, kernel, engine) = how;
        let vectors = VectorsView::padded(&self.lines, self.element, self.dim, self.rows)?;
        let values = |row: &u32| vectors.row::<T>(*row as usize).unwrap_or_default();
        // Not zeros, whose pages would be mapped only while the clock runs.
        let mut totals = vec![f64::NAN; rows.len()];
        if engine != Engine::OursMany {
            let start = Instant::now();
            pairs(how, values(&0), rows.iter().map(values), 1, &mut totals);
            return Ok((start.elapsed(), totals));
        }
        let (metric, sign) = match kernel {
            Kernel::L2 => (Metric::L2, 1.0),
            Kernel::Dot => (Metric::InnerProduct, -1.0),
        };
        let mut query = Query::new(simd);
        query.set(values(&0), vectors, metric)?;
        let (mut distances, start) = (vec![f32::NAN; rows.len()], Instant::now());
        query.score(vectors, rows, black_box(&mut distances));
        let time = start.elapsed();
        // `score` rounds integer totals past 2^24, so the check is made on the exact ones.
        query.score_exact(vectors, rows, &mut totals);
        if !distances.iter().zip(&totals).all(|(&rounded, &exact)| rounded == exact as f32) {
            return Err("score and score_exact disagree".into());
        }
        Ok((time, totals.iter().map(|total| sign * total).collect()))
    }
}
