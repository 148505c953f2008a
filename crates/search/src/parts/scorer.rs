//! Distances: estimates from codes where the index has them, and true ones from the vectors.

use airship_distance::internal::{CodeQuery, prefetch};
use airship_distance::{Metric, Query, Simd, VectorsView};
use airship_filter::{BLOCK, ones};

use super::{Candidate, GroupOf};
use crate::Space;
use crate::layout::{Centres, Codes};
use crate::tail::{part_of, pick};

/// How much of the spread of a ball's rows counts in its favour. More suits few dimensions, and
/// less suits many.
const HOPE: f32 = 0.7;

/// One query against one space.
pub(crate) struct Scorer<'a> {
    simd: Simd,
    space: &'a Space<'a>,
    query: &'a Query,
    coded: &'a mut CodeQuery,
    /// What rows are estimated from. Without it, an estimate is the true distance.
    codes: Option<&'a Codes<'a>>,
    /// What makes it a search for groups.
    pub(crate) group_of: Option<GroupOf<'a>>,
    /// The distances computed so far, of every kind.
    pub(crate) count: u64,
    /// The bytes of rows read for them.
    pub(crate) bytes: usize,
}

impl<'a> Scorer<'a> {
    /// It reads only the vectors until [`use_codes`](Self::use_codes).
    pub(crate) fn new(
        simd: Simd,
        space: &'a Space<'a>,
        query: &'a Query,
        coded: &'a mut CodeQuery,
    ) -> Self {
        if let Some(codes) = &space.extras.codes {
            coded.reserve(&codes.codec);
        }
        Self { simd, space, query, coded, codes: None, group_of: None, count: 0, bytes: 0 }
    }

    /// Estimates from the codes from now on, if there are any. Ranking balls needs this first.
    pub(crate) fn use_codes(&mut self) {
        self.codes = self.space.extras.codes.as_ref();
        if let Some(codes) = self.codes {
            self.coded.set(&codes.codec, self.query.values());
        }
    }

    /// Goes back to the vectors for rows.
    pub(crate) fn use_vectors(&mut self) {
        self.codes = None;
    }

    /// The query as the codes see it, while they are in use.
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

    /// What turns an estimate into a distance. Codes estimate squared distances between unit
    /// vectors, which are twice the cosine's.
    pub(crate) fn scale(&self) -> f64 {
        if self.codes.is_some() && self.space.metric == Metric::Cosine { 0.5 } else { 1.0 }
    }

    /// What estimates are made from, and the bytes of it for each row.
    #[inline(always)]
    pub(crate) fn storage(&self) -> (&'a [u8], usize) {
        match self.codes {
            Some(codes) => (bytemuck::cast_slice(codes.lines), codes.codec.shape().lines * 64),
            None => self.space.vectors.raw(),
        }
    }

    /// A function that starts loading what [`estimate`](Self::estimate) will read of a row.
    #[inline(always)]
    pub(crate) fn prefetcher(&self) -> impl Fn(u32) + Copy + use<'a> {
        let (bytes, stride) = self.storage();
        // The first two lines, which for a code is usually all. The scoring loop asks for the rest.
        let second = if stride > 64 { 64 } else { 0 };
        let (tail, is_coded) = (self.space.tail, self.codes.is_some());
        #[inline(always)]
        move |row| {
            let (bytes, start) = match part_of(tail, row) {
                None => (bytes, row as usize * stride),
                Some(part) if is_coded => {
                    (bytemuck::cast_slice(part.codes), (row - part.first) as usize * stride)
                }
                Some(part) => return part.vectors.prefetch(row - part.first),
            };
            prefetch::<u8>(bytes, start);
            if second != 0 {
                prefetch(bytes, start + second);
            }
        }
    }

    /// An estimate for each row.
    #[inline(always)]
    pub(crate) fn estimate(&mut self, rows: &[u32], out: &mut [f32]) {
        self.count += rows.len() as u64;
        self.bytes += rows.len() * self.storage().1;
        match self.codes {
            Some(codes) if self.space.tail.is_empty() => self.coded.score(codes.lines, rows, out),
            Some(codes) => self.estimate_with_tail(codes, rows, out),
            None => self.by_vectors(rows, out, Query::score),
        }
    }

    #[inline(never)]
    fn estimate_with_tail(&self, codes: &Codes<'_>, rows: &[u32], out: &mut [f32]) {
        let (base, tail) = (codes.lines, self.space.tail);
        let base_rows = self.space.vectors.rows() as u32;
        self.coded.score_located(
            #[inline(always)]
            move |row| match (row >= base_rows).then(|| part_of(tail, row)).flatten() {
                None => (base, row),
                Some(part) => (part.codes, row - part.first),
            },
            rows,
            out,
        );
    }

    /// The base puts rows that it lacks at infinity, for next to nothing, and the parts mend that.
    #[inline(always)]
    fn by_vectors<T: Copy + Default>(
        &self,
        rows: &[u32],
        out: &mut [T],
        score: impl Fn(&Query, VectorsView<'_>, &[u32], &mut [T]),
    ) {
        score(self.query, self.space.vectors, rows, out);
        for part in self.space.tail {
            for (rows, out) in rows.chunks(BLOCK).zip(out.chunks_mut(BLOCK)) {
                pick(part, rows, |own, picked| {
                    let mut distances = [T::default(); BLOCK];
                    score(self.query, part.vectors, own, &mut distances);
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

    /// How far off the estimate of `candidate` should be, as a deviation of its distance.
    pub(crate) fn noise(&self, candidate: Candidate) -> f64 {
        let noise = |codes: &Codes<'_>| {
            let (lines, row) = self.space.locate_code(candidate.row());
            self.coded.noise(&codes.codec, lines, row, candidate.distance())
        };
        self.scale() * f64::from(self.codes.map_or(0.0, noise))
    }

    /// The true distance of each row.
    pub(crate) fn exact(&mut self, rows: &[u32], out: &mut Vec<f64>) {
        // Most of a short batch will be hits, which need their callers' numbers.
        rows.iter().take(64).for_each(|&row| prefetch(self.space.extras.order, row as usize));
        self.count += rows.len() as u64;
        self.bytes += rows.len() * self.space.vectors.raw().1;
        out.resize(rows.len(), 0.0);
        self.by_vectors(rows, out, Query::score_exact);
    }

    /// For each ball, a hopeful guess at its nearest row's distance. Only their order has meaning.
    #[inline(always)]
    pub(crate) fn balls(
        &mut self,
        centres: Centres<'_>,
        numbers: &[u32],
        radii: &[f32],
        out: &mut Vec<f32>,
    ) {
        self.count += numbers.len() as u64;
        out.resize(numbers.len(), 0.0);
        match centres {
            Centres::Coded(lines) => self.coded.score(lines, numbers, out),
            Centres::Plain(vectors) => self.query.score(vectors, numbers, out),
        }
        if let (Metric::Cosine, Centres::Plain(_)) = (self.space.metric, centres) {
            // The mean of unit rows is shorter than 1, by as much as they are spread.
            for (distance, radius) in out.iter_mut().zip(radii) {
                let length = (1.0 - radius * radius).max(0.0).sqrt();
                *distance = (1.0 - length) * (1.0 - length) + 2.0 * length * *distance;
            }
        }
        if self.space.metric == Metric::Hamming {
            // The centre is the mean rounded to bits. This takes each to have moved by as much.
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
            // both the centre's distance and the radius.
            for (squared, radius) in out.iter_mut().zip(radii) {
                let spread = radius * (squared.abs() + 0.25 * radius * radius).sqrt();
                *squared += radius * radius - HOPE * spread;
            }
        }
    }
}
