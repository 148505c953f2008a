//! Chooses the layout of the codes by what searching with them costs.
//!
//! A longer code takes more time to score, and a coarser one leaves more rows to rerank. Which
//! matters more depends on the data, so this climbs from the first layout through those beside it.
//! It searches the real graph with each, and counts work rather than time, so that builds repeat.

use airship_distance::internal::Shape;

use super::{Quantisers, ladder};
use crate::arrange::Arranged;
use crate::calibrate::{Searches, is_always_scanned, search_sample};
use crate::encoded::Encoded;
use crate::geometry::Points;
use crate::recipe::Recipe;

/// A more precise layout is tried if reading vectors is at least this share of the cost, and a coarser
/// one if it is under half of that. Otherwise the change could hardly pay, and trials take time.
const VECTOR_SHARE: f32 = 0.25;

impl Quantisers {
    /// Encodes `points`, which are in slot order, in the cheapest layout.
    pub(crate) fn cheapest(
        self,
        points: Points<'_>,
        arranged: &Arranged,
        plain: &Encoded,
        Recipe { metric, seed, .. }: Recipe<'_>,
    ) -> Encoded {
        let Self { first, mut trainer, most_lines } = self;
        let (mut shape, dim) = (first.shape, points.vectors.dim());
        let encode = |coding| plain.with_coding((points, metric), &arranged.sample, coding, None);
        let search = |encoded: &Encoded| -> Searches {
            search_sample(points.simd, &encoded.space(arranged, points.vectors, metric), seed)
        };
        let mut best = encode(first);
        if shape.lines > most_lines
            || is_always_scanned(points.simd, &best.space(arranged, points.vectors, metric))
        {
            return best;
        }
        let (mut least, mut tried) = (search(&best), vec![shape]);
        loop {
            let is_new = |other: &Shape| other.lines <= most_lines && !tried.contains(other);
            let Some(other) = neighbours(shape, dim, least.vector_share()).find(is_new) else {
                return best;
            };
            tried.push(other);
            let encoded = encode(trainer.train(other));
            let searches = search(&encoded);
            if searches.beat(&least) {
                (shape, best, least) = (other, encoded, searches);
            }
        }
    }
}

/// The layouts to try after `shape`, whose searches spent `vector_share` on reading vectors.
fn neighbours(shape: Shape, dim: usize, vector_share: f32) -> impl Iterator<Item = Shape> {
    let two_bit =
        |lines| ladder(2, dim).find(|it| shape.bits == 4 && *it == Shape { bits: 2, lines });
    let layouts = if vector_share >= VECTOR_SHARE {
        // The next size, and the same bytes spread over more dimensions if many were dropped.
        let longer = ladder(4, dim).find(|it| it.lines > shape.lines);
        [longer, two_bit(shape.lines).filter(|_| shape.capacity() < dim * 3 / 4)]
    } else {
        // About the same dimensions in half the bytes.
        [two_bit(shape.lines / 2).filter(|_| vector_share < VECTOR_SHARE / 2.0), None]
    };
    layouts.into_iter().flatten()
}
