//! Distances: estimates from codes where the index has them, and true ones from the vectors.

use airship_distance::internal::{CodeQuery, prefetch};
use airship_distance::{Metric, Query};

use crate::Space;
use crate::layout::Centres;

/// One query against one space.
pub(crate) struct Scorer<'a> {
    space: &'a Space<'a>,
    query: &'a Query,
    coded: &'a CodeQuery,
    /// The distances computed so far, of every kind.
    pub(crate) count: u64,
}

impl<'a> Scorer<'a> {
    pub(crate) fn new(space: &'a Space<'a>, query: &'a Query, coded: &'a mut CodeQuery) -> Self {
        if let Some(codes) = &space.extras.codes {
            coded.set(&codes.codec, query.values());
        }
        Self { space, query, coded, count: 0 }
    }

    pub(crate) fn query(&self) -> &[f32] {
        self.query.values()
    }

    /// What turns an estimate into a distance. Codes estimate squared distances between unit
    /// vectors, which are twice the cosine's.
    pub(crate) fn scale(&self) -> f64 {
        let doubled = self.space.extras.codes.is_some() && self.space.metric == Metric::Cosine;
        if doubled { 0.5 } else { 1.0 }
    }

    /// The true distance of each row.
    pub(crate) fn exact(&mut self, rows: &[u32], out: &mut Vec<f64>) {
        // Most of a short batch will be hits, which need their callers' numbers.
        rows.iter().take(64).for_each(|&row| prefetch(self.space.extras.order, row as usize));
        self.count += rows.len() as u64;
        out.resize(rows.len(), 0.0);
        self.query.score_exact(self.space.vectors, rows, out);
    }

    /// A function that starts loading what [`rows`](Self::rows) will read of a row.
    #[inline(always)]
    pub(crate) fn prefetcher(&self) -> impl Fn(u32) + Copy + use<'a> {
        let (bytes, stride) = match &self.space.extras.codes {
            Some(codes) => (bytemuck::cast_slice(codes.lines), codes.codec.shape().lines * 64),
            None => self.space.vectors.raw(),
        };
        // The first two lines, which for a code is usually all. The scoring loop asks for the rest.
        let second = if stride > 64 { 64 } else { 0 };
        move |row| {
            prefetch::<u8>(bytes, row as usize * stride);
            if second != 0 {
                prefetch(bytes, row as usize * stride + second);
            }
        }
    }

    /// An estimate for each row.
    #[inline(always)]
    pub(crate) fn rows(&mut self, rows: &[u32], out: &mut Vec<f32>) {
        self.count += rows.len() as u64;
        out.resize(rows.len(), 0.0);
        match &self.space.extras.codes {
            Some(codes) => self.coded.score(codes.lines, rows, out),
            None => self.query.score(self.space.vectors, rows, out),
        }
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
                *distance = 1.0 + length * length - 2.0 * length * (1.0 - *distance);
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
                *squared += radius * radius - spread;
            }
        }
    }
}
