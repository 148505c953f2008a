//! Finds the few rows that can be among each query's nearest, from the tiles' products.
//!
//! A product rounds differently from the one-query kernels' distances, so it only bounds those from both
//! sides. A row is dropped once its lower bound exceeds k rows' upper bounds. Scoring what is left with the
//! one-query kernels gives exactly their answer.

use super::kernel::{Columns, PANEL, Products, Rows};
use super::{MOST_COLUMNS, Multiply, Sink};
use crate::work::MultiplyingTiles;
use crate::{ElementType, Metric, Simd, VectorsView};

/// A query is given up once this many more than twice its k rows cannot be told apart, as among copies.
const MOST_TIES: usize = 1024;

/// The state of some queries, as rows pass by.
#[derive(Debug)]
pub struct Screen {
    simd: Simd,
    columns: Columns,
    lists: Lists,
}

#[derive(Debug)]
struct Lists {
    metric: Metric,
    /// The greatest error of a score, as a share of the norms that it comes from.
    error: f32,
    /// The least squared norm that underflow cannot have reduced to 0.
    tiny: f32,
    /// For each query, padded to whole panels: the score above which a row is dropped, and the factor of a
    /// row's error. A score is a distance, less the terms and factors that are the query's alone.
    thresholds: Vec<f32>,
    factors: Vec<f32>,
    queries: Vec<Nearest>,
    /// A buffer for [`Nearest::cut`].
    keys: Vec<i32>,
}

/// The rows that may be among one query's `k` nearest.
#[derive(Debug)]
struct Nearest {
    k: usize,
    /// The part of a score's error that is the query's alone.
    error: f32,
    /// Each row's least and greatest score, and its number.
    rows: Vec<(f32, f32, u32)>,
    /// The length at which `rows` is cut again. It is 0 once the query has been given up.
    full: usize,
    /// A threshold from a sample of the rows, which the end must confirm.
    guess: f32,
}

impl Screen {
    /// The most queries worth screening together.
    pub const MOST_QUERIES: usize = MOST_COLUMNS;
    /// With fewer queries, the one-query kernels are faster.
    pub const LEAST_QUERIES: usize = 8;

    /// Whether rows of this type can be screened under `metric`.
    pub fn serves(metric: Metric, element: ElementType) -> bool {
        metric != Metric::Hamming && element != ElementType::Bits
    }

    /// Starts a search for the `picked` of `queries`, among rows of the type `element`. `k` gives the
    /// rows to find for a position in `picked`.
    pub fn new(
        simd: Simd,
        metric: Metric,
        element: ElementType,
        (queries, picked): (VectorsView<'_>, &[u32]),
        k: impl Fn(usize) -> usize,
    ) -> Self {
        let columns = simd.columns(queries, picked, element);
        // A sum of n products is off by at most n half-units in the last place of its terms' magnitudes. That
        // holds for this kernel and the other, and for the norms. Sums of bytes round only at the end.
        let roundings =
            if columns.are_bytes() { queries.dim().div_ceil(32) } else { queries.dim() };
        let (error, tiny) =
            (2.0 * (roundings + 8) as f32 * f32::EPSILON, queries.dim() as f32 * f32::MIN_POSITIVE);
        let (mut thresholds, mut factors, mut lists) = (Vec::new(), Vec::new(), Vec::new());
        for (at, &squared) in columns.squared_norms.iter().enumerate() {
            let (factor, own) = if metric == Metric::L2 {
                (1.0, error * squared)
            } else {
                ((squared + tiny).sqrt(), 0.0)
            };
            thresholds.push(f32::INFINITY);
            factors.push(factor);
            let k = k(at).max(1);
            lists.push(Nearest {
                k,
                error: own + 4.0 * tiny,
                rows: Vec::new(),
                full: Nearest::room(k),
                guess: f32::INFINITY,
            });
        }
        thresholds.resize(picked.len().next_multiple_of(PANEL), 0.0);
        factors.resize(thresholds.len(), 0.0);
        Self {
            simd,
            columns,
            lists: Lists {
                metric,
                error,
                tiny,
                thresholds,
                factors,
                queries: lists,
                keys: Vec::new(),
            },
        }
    }

    /// Shows every query these `rows` of `vectors`, which must have the queries' dimension. Each is then known
    /// by its number plus `first`, which must fit a `u32`.
    pub fn add(&mut self, vectors: VectorsView<'_>, rows: &[u32], first: u32) {
        let sink = (&mut self.lists, first);
        self.simd.run(MultiplyingTiles, Multiply { columns: &self.columns, vectors, rows, sink });
    }

    /// Takes the rows so far for an even sample of one in so many, and guesses each query's final threshold from
    /// them. At a large k that spares most of the rows that would be kept for a while. A query whose guess proves too
    /// low is given up, which takes four standard deviations of bad luck.
    pub fn guess(&mut self, one_in: usize) {
        let Lists { thresholds, queries, keys, .. } = &mut self.lists;
        for (nearest, threshold) in queries.iter_mut().zip(thresholds) {
            let expected = nearest.k as f32 / one_in.max(1) as f32;
            nearest.guess =
                nearest.threshold((expected + 4.0 * expected.sqrt() + 4.0) as usize, keys);
            *threshold = threshold.min(nearest.guess);
        }
    }

    /// For each query, rows that include its k nearest and all that tie with those, in no order. `None` if
    /// there would be too many, or if its [guess](Self::guess) was too low.
    pub fn finish(self) -> impl Iterator<Item = Option<impl Iterator<Item = u32>>> {
        let Lists { queries, mut keys, .. } = self.lists;
        queries.into_iter().map(move |mut nearest| {
            let is_confirmed = nearest.cut(&mut keys) <= nearest.guess;
            (is_confirmed && nearest.full > 0).then(|| nearest.rows.into_iter().map(|row| row.2))
        })
    }
}

impl Nearest {
    fn room(rows: usize) -> usize {
        rows.saturating_mul(2).saturating_add(4)
    }

    /// The score above which a row is surely beaten by `rank` of these.
    fn threshold(&self, rank: usize, keys: &mut Vec<i32>) -> f32 {
        if self.rows.len() < rank {
            return f32::INFINITY;
        }
        // Selecting among plain integers is several times faster than among the rows.
        keys.clear();
        keys.extend(self.rows.iter().map(|row| ordered(row.1.to_bits() as i32)));
        f32::from_bits(ordered(*keys.select_nth_unstable(rank - 1).1) as u32) + 2.0 * self.error
    }

    /// Drops the rows that k others surely beat, and returns the new threshold.
    #[inline(never)]
    fn cut(&mut self, keys: &mut Vec<i32>) -> f32 {
        if self.rows.len() < self.k {
            return f32::INFINITY;
        }
        let threshold = self.threshold(self.k, keys);
        // Only damaged vectors and invalid queries give NaN, which is left to the one-query kernels.
        let (mut is_damaged, mut kept) = (false, 0);
        // A branchless compaction, since half of the rows go.
        for at in 0..self.rows.len() {
            let row = self.rows[at];
            (self.rows[kept], is_damaged) = (row, is_damaged | row.1.is_nan());
            kept += usize::from(row.0 <= threshold);
        }
        self.rows.truncate(kept);
        self.full = Self::room(self.rows.len());
        if is_damaged || self.rows.len() > Self::room(self.k) + MOST_TIES {
            (self.rows, self.full) = (Vec::new(), 0);
            return f32::NEG_INFINITY;
        }
        threshold
    }
}

/// Turns a float's bits into an integer that sorts as the float does, and back.
fn ordered(bits: i32) -> i32 {
    bits ^ (bits >> 31 & i32::MAX)
}

impl Sink for (&mut Lists, u32) {
    #[inline(always)]
    fn take(
        &mut self,
        columns: &Columns,
        first: usize,
        rows: &[u32],
        packed: &Rows,
        products: &mut Products,
    ) {
        let Lists { metric, error, tiny, thresholds, factors, queries, keys } = &mut *self.0;
        let (Some(thresholds), Some(factors)) = (
            thresholds[first..].first_chunk_mut::<PANEL>(),
            factors[first..].first_chunk::<PANEL>(),
        ) else {
            return;
        };
        let present = u64::MAX >> (PANEL - PANEL.min(queries.len() - first));
        for ((&row, &squared), products) in rows.iter().zip(&packed.squared_norms).zip(products) {
            let (base, weight, spread) = match metric {
                Metric::L2 => (squared, 2.0, *error * squared),
                Metric::Cosine => (0.0, squared.sqrt().recip(), *error),
                _ => (0.0, 1.0, *error * (squared + *tiny).sqrt()),
            };
            let mut dropped = 0;
            for lane in 0..PANEL {
                let bits = products[lane];
                let product =
                    if columns.are_bytes() { bits as i32 as f32 } else { f32::from_bits(bits) };
                let least = base - spread * factors[lane] - weight * product;
                products[lane] = least.to_bits();
                dropped |= u64::from(least > thresholds[lane]) << lane;
            }
            let mut kept = present & !dropped;
            while kept != 0 {
                let lane = kept.trailing_zeros() as usize;
                let (nearest, least) = (&mut queries[first + lane], f32::from_bits(products[lane]));
                if nearest.full > 0 {
                    nearest.rows.push((least, least + 2.0 * spread * factors[lane], row + self.1));
                    if nearest.rows.len() == nearest.full {
                        thresholds[lane] = nearest.cut(keys).min(nearest.guess);
                    }
                }
                kept &= kept - 1;
            }
        }
    }
}
