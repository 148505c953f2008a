//! Distances from the query: estimates from the codes, exact ones from the vectors, and centroid
//! scores.
//!
//! This is the only module that calls the kernels of `airship-distance`. It also counts the
//! distances and the bytes read, for the planner's cost model.

use airship_distance::internal::{CodeQuery, prefetch};
use airship_distance::{Metric, Query, Simd, VectorsView};
use airship_filter::{BLOCK, ones};

use crate::bits::{between, pick};
use crate::code_errors::CodeErrors;
use crate::delta::segment_of;
use crate::layout::{CentroidVectors, Codes};
use crate::space::Space;

/// The share of a cluster's spread that is subtracted from its centroid's score. More suits few
/// dimensions, and less suits many.
const OPTIMISM: f32 = 0.7;

/// One query against one space.
pub(crate) struct Scorer<'a> {
    simd: Simd,
    space: &'a Space<'a>,
    query: &'a Query,
    coded: &'a mut CodeQuery,
    /// The codes, while they are in use. Without them, an estimate is the exact distance.
    codes: Option<&'a Codes<'a>>,
    pub(crate) errors: &'a mut CodeErrors,
    refinement: Option<Refinement>,
    /// The distances computed so far, of every kind, and those of them that were to a row's vector.
    pub(crate) count: u64,
    pub(crate) vectors_read: u64,
}

/// The state of a scorer that replaces promising estimates by exact distances at once.
#[derive(Clone, Copy, Debug)]
struct Refinement {
    /// Estimates up to this distance are replaced.
    horizon: f64,
    /// The distance of the k-th hit.
    bound: f64,
}

impl<'a> Scorer<'a> {
    /// The scorer reads only the vectors until [`use_codes`](Self::use_codes) is called.
    pub(crate) fn new(
        simd: Simd,
        space: &'a Space<'a>,
        query: &'a Query,
        coded: &'a mut CodeQuery,
        errors: &'a mut CodeErrors,
    ) -> Self {
        if let Some(codes) = &space.index_data.codes {
            coded.reserve(&codes.codec);
        }
        Self {
            simd,
            space,
            query,
            coded,
            codes: None,
            errors,
            refinement: None,
            count: 0,
            vectors_read: 0,
        }
    }

    /// Estimates from the codes from now on, if there are any. Ranking centroids needs this first.
    pub(crate) fn use_codes(&mut self) {
        (self.codes, self.refinement) = (self.space.index_data.codes.as_ref(), None);
        if let Some(codes) = self.codes {
            self.coded.set(&codes.codec, self.query.values());
        }
    }

    /// From now on, replaces each estimate within `horizon` by the row's exact distance. `bound` is the
    /// distance of the k-th hit.
    pub(crate) fn refine_within(&mut self, horizon: f64, bound: f64) {
        self.refinement = Some(Refinement { horizon, bound });
    }

    /// The horizon within which estimates are exact, if the scorer refines them.
    pub(crate) fn refined_within(&self) -> Option<f64> {
        self.refinement.map(|it| it.horizon)
    }

    /// Whether the estimates of promising rows come from the codes, and so have errors.
    pub(crate) fn is_approximate(&self) -> bool {
        self.codes.is_some() && self.refinement.is_none()
    }

    /// The estimate, as a distance, past which a row has little chance of being among the `k` within `bound`.
    pub(crate) fn horizon(&self, k: usize, bound: f64, deviations: f64) -> f64 {
        match self.is_approximate() {
            true => self.errors.horizon(k, bound, deviations),
            false => bound + 1e-6 * bound.abs(),
        }
    }

    /// Replaces the estimates that lie from the distance `from` to the horizon by exact distances.
    #[inline(never)]
    pub(crate) fn refine(&mut self, rows: &[u32], estimates: &mut [f32], from: f64) {
        let (Some(Refinement { horizon, bound }), scale) = (self.refinement, self.scale()) else {
            return;
        };
        let (least, most) = (((from / scale) as f32).next_up(), (horizon / scale) as f32);
        // Rows are gathered across the whole batch, so that their cache misses overlap.
        let (mut positions, mut count) = ([0; 2 * BLOCK], 0);
        for start in (0..rows.len()).step_by(BLOCK) {
            let end = rows.len().min(start + BLOCK);
            for at in ones(between(&estimates[start..end], least, most)) {
                positions[count] = start + at;
                count += 1;
            }
            if count < BLOCK && end < rows.len() {
                continue;
            }
            let positions = &positions[..std::mem::take(&mut count)];
            let (mut picked, mut exact) = ([0; 2 * BLOCK], [0.0; 2 * BLOCK]);
            picked.iter_mut().zip(positions).for_each(|(row, &at)| *row = rows[at]);
            self.by_vectors(&picked[..positions.len()], &mut exact, Query::score);
            self.count += positions.len() as u64;
            self.vectors_read += positions.len() as u64;
            for (&at, distance) in positions.iter().zip(exact) {
                let estimate = std::mem::replace(&mut estimates[at], distance / scale as f32);
                if f64::from(distance) <= bound {
                    self.errors.add_hit(distance.into(), scale * f64::from(estimate));
                }
            }
        }
    }

    /// The projected query, while the codes are in use.
    pub(crate) fn coded(&self) -> Option<&CodeQuery> {
        self.codes.map(|_| &*self.coded)
    }

    #[inline(always)]
    pub(crate) fn simd(&self) -> Simd {
        self.simd
    }

    #[inline(always)]
    pub(crate) fn space(&self) -> &'a Space<'a> {
        self.space
    }

    pub(crate) fn query(&self) -> &[f32] {
        self.query.values()
    }

    pub(crate) fn query_length(&self) -> f32 {
        self.query.length()
    }

    /// The factor from an estimate to a distance. Codes estimate squared L2 between unit vectors,
    /// which is twice the cosine distance.
    pub(crate) fn scale(&self) -> f64 {
        if self.codes.is_some() && self.space.metric == Metric::Cosine { 0.5 } else { 1.0 }
    }

    /// The bytes that estimates read, and the stride of a row in them.
    #[inline(always)]
    pub(crate) fn storage(&self) -> (&'a [u8], usize) {
        match self.codes {
            Some(codes) => (bytemuck::cast_slice(codes.lines), codes.codec.shape().lines * 64),
            None => (self.space.vectors.as_bytes(), self.space.vectors.stride()),
        }
    }

    /// A function that starts loading what [`estimate`](Self::estimate) will read of a row.
    #[inline(always)]
    pub(crate) fn prefetcher(&self) -> impl Fn(u32) + Copy + use<'a> {
        let (bytes, stride) = self.storage();
        // Two cache lines usually hold a whole code. The scoring loop prefetches any more.
        let second = if stride > 64 { 64 } else { 0 };
        let (delta, is_coded) = (self.space.delta, self.codes.is_some());
        #[inline(always)]
        move |row| {
            let (bytes, start) = match segment_of(delta, row) {
                None => (bytes, row as usize * stride),
                Some(segment) if is_coded => {
                    (bytemuck::cast_slice(segment.codes), (row - segment.first) as usize * stride)
                }
                Some(segment) => return segment.vectors.prefetch(row - segment.first),
            };
            prefetch::<u8>(bytes, start);
            if second != 0 {
                prefetch(bytes, start + second);
            }
        }
    }

    /// An estimate for each row, which must match the filter.
    #[inline(always)]
    pub(crate) fn estimate(&mut self, rows: &[u32], out: &mut [f32]) {
        self.estimate_roughly(rows, out);
        if self.refinement.is_some() {
            self.refine(rows, out, f64::NEG_INFINITY);
        }
    }

    /// Like [`estimate`](Self::estimate), but never refined.
    #[inline(always)]
    pub(crate) fn estimate_roughly(&mut self, rows: &[u32], out: &mut [f32]) {
        self.count += rows.len() as u64;
        match self.codes {
            Some(codes) if self.space.delta.is_empty() => self.coded.score(codes.lines, rows, out),
            Some(codes) => self.estimate_with_delta(codes, rows, out),
            None => {
                self.vectors_read += rows.len() as u64;
                self.by_vectors(rows, out, Query::score);
            }
        }
    }

    #[inline(never)]
    fn estimate_with_delta(&self, codes: &Codes<'_>, rows: &[u32], out: &mut [f32]) {
        let (base, delta) = (codes.lines, self.space.delta);
        let base_rows = self.space.vectors.rows() as u32;
        self.coded.score_located(
            #[inline(always)]
            move |row| match (row >= base_rows).then(|| segment_of(delta, row)).flatten() {
                None => (base, row),
                Some(segment) => (segment.codes, row - segment.first),
            },
            rows,
            out,
        );
    }

    /// Scores every row against the base segment, which cheaply gives infinity for delta rows. Each
    /// delta segment then overwrites its own rows.
    #[inline(always)]
    fn by_vectors<T: Copy + Default>(
        &self,
        rows: &[u32],
        out: &mut [T],
        score: impl Fn(&Query, VectorsView<'_>, &[u32], &mut [T]),
    ) {
        score(self.query, self.space.vectors, rows, out);
        for segment in self.space.delta {
            for (rows, out) in rows.chunks(BLOCK).zip(out.chunks_mut(BLOCK)) {
                pick(segment.rows(), rows, |own, picked| {
                    let mut distances = [T::default(); BLOCK];
                    score(self.query, segment.vectors, own, &mut distances);
                    ones(picked).zip(distances).for_each(|(at, distance)| out[at] = distance);
                });
            }
        }
    }

    /// Like [`estimate`](Self::estimate), but it sizes `out`.
    #[inline(always)]
    pub(crate) fn rows(&mut self, rows: &[u32], out: &mut Vec<f32>) {
        out.resize(rows.len(), 0.0);
        self.estimate(rows, out);
    }

    /// The standard deviation that quantisation should give to this row's `estimate`.
    pub(crate) fn noise(&self, slot: u32, estimate: f32) -> f64 {
        let noise = |codes: &Codes<'_>| {
            let (lines, row) = self.space.locate_code(slot);
            self.coded.noise(&codes.codec, lines, row, estimate)
        };
        self.scale() * f64::from(self.codes.map_or(0.0, noise))
    }

    /// The exact distance of each row.
    pub(crate) fn exact(&mut self, rows: &[u32], out: &mut Vec<f64>) {
        self.count += rows.len() as u64;
        self.vectors_read += rows.len() as u64;
        out.resize(rows.len(), 0.0);
        self.by_vectors(rows, out, Query::score_exact);
    }

    /// For each centroid, an optimistic estimate of the distance to its nearest row.
    #[inline(always)]
    pub(crate) fn centroids(
        &mut self,
        vectors: CentroidVectors<'_>,
        numbers: &[u32],
        radii: &[f32],
        out: &mut Vec<f32>,
    ) {
        self.count += numbers.len() as u64;
        out.resize(numbers.len(), 0.0);
        match vectors {
            CentroidVectors::Coded(lines) => self.coded.score(lines, numbers, out),
            CentroidVectors::Plain(vectors) => self.query.score(vectors, numbers, out),
        }
        if let (Metric::Cosine, CentroidVectors::Plain(_)) = (self.space.metric, vectors) {
            // The mean of unit rows is shorter than 1, by as much as they are spread.
            for (distance, radius) in out.iter_mut().zip(radii) {
                let length = (1.0 - radius * radius).max(0.0).sqrt();
                *distance = (1.0 - length) * (1.0 - length) + 2.0 * length * *distance;
            }
        }
        if self.space.metric == Metric::Hamming {
            // The centroid is the mean rounded to bits. This assumes that rounding moved each bit
            // equally.
            let bits = 8.0 * self.query.values().len() as f32;
            for (distance, radius) in out.iter_mut().zip(radii) {
                let sure = (1.0 - 4.0 * radius * radius / bits).max(0.0).sqrt();
                *distance = *distance * sure + bits / 4.0 * (1.0 - sure) * (1.0 - sure);
            }
        }
        if self.space.metric == Metric::InnerProduct {
            let reach = 0.5 * self.query.length();
            out.iter_mut().zip(radii).for_each(|(product, radius)| *product -= reach * radius);
        } else {
            // A row is on average `squared + radius²` away, and the spread about that grows with
            // both the centroid's distance and the radius.
            for (squared, radius) in out.iter_mut().zip(radii) {
                let spread = radius * (squared.abs() + 0.25 * radius * radius).sqrt();
                *squared += radius * radius - OPTIMISM * spread;
            }
        }
    }
}
