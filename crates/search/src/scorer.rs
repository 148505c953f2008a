//! Distances for finding the way: from codes where the index has them, else from the vectors.

use airship_distance::internal::{CodeQuery, prefetch};
use airship_distance::{Metric, Query};

use crate::Space;
use crate::layout::Centres;

#[derive(Clone, Copy)]
pub(crate) struct Scorer<'a> {
    pub(crate) space: &'a Space<'a>,
    pub(crate) query: &'a Query,
    pub(crate) coded: &'a CodeQuery,
}

impl<'a> Scorer<'a> {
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

    #[inline(always)]
    pub(crate) fn rows(&self, rows: &[u32], out: &mut Vec<f32>) {
        out.resize(rows.len(), 0.0);
        match &self.space.extras.codes {
            Some(codes) => self.coded.score(codes.lines, rows, out),
            None => self.query.score(self.space.vectors, rows, out),
        }
    }

    /// For each ball, a hopeful guess at its nearest row's distance. Only their order has meaning.
    #[inline(always)]
    pub(crate) fn balls(
        &self,
        centres: Centres<'_>,
        numbers: &[u32],
        radii: &[f32],
        out: &mut Vec<f32>,
    ) {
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
