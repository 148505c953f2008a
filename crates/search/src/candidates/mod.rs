//! The matching rows found so far, with their estimated distances.
//!
//! The cell scan, the walk and the sweep share these candidates and one visited set, so the planner
//! can switch from one method to another, or raise ef, without repeating work.
//!
//! A short shortlist is kept sorted row by row. A long one, as for a large k, is a reservoir with a
//! threshold: rows under the threshold only wait, and are [merged in](Candidates::settle) many at a time.

mod shortlist;
mod sorted;
mod visited;

use std::mem::take;
use std::ops::Range;

use airship_distance::Simd;
use airship_distance::work::KeepingBest;

pub use self::shortlist::{Candidate, Shortlist};
pub use self::visited::Visited;
use crate::bits;
use crate::buffer::reserve;
use crate::scorer::Scorer;

/// Waiting rows are merged once there is one for each this many that the shortlist keeps. Until then its
/// threshold is too loose, and a walk cannot expand them.
const WAITING_ONE_IN: usize = 4;

#[derive(Clone, Debug, Default)]
pub(crate) struct Candidates {
    /// The candidates with the least estimates: HNSW's candidate list.
    pub(crate) shortlist: Shortlist,
    /// Every candidate's slot and estimate in the order found, so that the shortlist can grow
    /// without scoring again.
    pub(crate) rows: Vec<u32>,
    pub(crate) estimates: Vec<f32>,
    /// How many of the first candidates came from the unindexed buffer. Those were scored near or
    /// far, so their order says nothing of how the search is converging.
    unordered: usize,
    /// How many of the last candidates the shortlist has yet to see, and how many of those may enter it.
    unseen: usize,
    waiting: usize,
    /// Whether rows wait however many they are, for a method that needs no threshold until it ends.
    pub(crate) defers: bool,
    /// A buffer for the candidates that are merged into the shortlist.
    promoted: Vec<Candidate>,
}

impl Candidates {
    /// Makes room for `rows` rows.
    pub(crate) fn reserve(&mut self, rows: usize) {
        reserve(&mut self.rows, rows);
        reserve(&mut self.estimates, rows);
        reserve(&mut self.promoted, rows);
        self.shortlist.reserve();
    }

    /// Forgets every candidate. The shortlist will keep `size`.
    pub(crate) fn reset(&mut self, size: usize) {
        self.rows.clear();
        self.estimates.clear();
        (self.unordered, self.unseen, self.waiting, self.defers) = (0, 0, 0, false);
        self.shortlist.reset(size);
    }

    /// Leaves the candidates so far out of [`in_search_order`](Self::in_search_order).
    pub(crate) fn begin_search_order(&mut self) {
        self.unordered = self.rows.len();
    }

    /// The estimates of the candidates that the IVF scan and the walk found, in that order.
    pub(crate) fn in_search_order(&self) -> &[f32] {
        &self.estimates[self.unordered..]
    }

    /// How many there are, in the shortlist or not.
    pub(crate) fn len(&self) -> usize {
        self.rows.len()
    }

    /// Scores `rows`, which must match and be new. Returns how many were under the shortlist's threshold.
    #[inline]
    pub(crate) fn offer(&mut self, scorer: &mut Scorer<'_>, rows: &[u32]) -> usize {
        let first = self.rows.len();
        self.rows.extend_from_slice(rows);
        self.estimates.resize(self.rows.len(), 0.0);
        scorer.estimate(rows, &mut self.estimates[first..]);
        self.admit(scorer.simd(), rows.len())
    }

    /// Offers the last `count` candidates to the shortlist.
    #[inline]
    fn admit(&mut self, simd: Simd, count: usize) -> usize {
        let first = self.rows.len() - count;
        let (size, estimates) = (self.shortlist.size(), &self.estimates[first..]);
        if size <= Shortlist::SHORT {
            return self.shortlist.offer(simd, &self.rows[first..], estimates);
        }
        let entering = simd.vectorize(
            KeepingBest,
            #[inline(always)]
            || bits::count_at_most(estimates, self.shortlist.bound()),
        );
        (self.unseen, self.waiting) = (self.unseen + count, self.waiting + entering);
        if !self.defers && self.waiting * WAITING_ONE_IN > size {
            self.settle(simd);
        }
        entering
    }

    /// Merges the waiting rows into the shortlist, as must be done before it is read. Returns whether
    /// there were any.
    #[inline]
    pub(crate) fn settle(&mut self, simd: Simd) -> bool {
        let (unseen, waiting) = (take(&mut self.unseen), take(&mut self.waiting));
        if waiting > 0 {
            let (size, within) = (self.shortlist.size(), f32::NEG_INFINITY..self.shortlist.bound());
            self.promote(simd, self.rows.len() - unseen, within, (waiting > size).then_some(size));
            self.merge(size, size);
        }
        waiting > 0
    }

    /// [Refines](Scorer::refine) every candidate's estimate, and makes the shortlist again.
    pub(crate) fn refine(&mut self, scorer: &mut Scorer<'_>, from: f64) {
        self.shortlist.reset(self.shortlist.size());
        scorer.refine(&self.rows, &mut self.estimates, from);
        (self.unseen, self.waiting) = (0, 0);
        self.admit(scorer.simd(), self.rows.len());
        self.settle(scorer.simd());
    }

    /// Grows the shortlist to at least `size`, and fills it with the best candidates that it had
    /// rejected.
    #[inline(never)]
    pub(crate) fn grow(&mut self, scorer: &Scorer<'_>, size: usize) {
        self.settle(scorer.simd());
        let kept = self.shortlist.items().len();
        match self.shortlist.items().last() {
            _ if size <= self.shortlist.size() => return,
            Some(&worst) if kept < self.len() => {
                self.promote(scorer.simd(), 0, worst.distance()..f32::INFINITY, Some(size));
                self.promoted.retain(|&candidate| candidate > worst);
            }
            _ => self.promoted.clear(),
        }
        self.merge(size, size - kept);
    }

    /// Makes `promoted` the candidates from the `first` on whose estimates are `within` these bounds, both
    /// included. It may leave out those that are not among the `wanted` nearest from `first` on.
    fn promote(&mut self, simd: Simd, first: usize, within: Range<f32>, wanted: Option<usize>) {
        let (rows, estimates) = (&self.rows[first..], &self.estimates[first..]);
        self.promoted.clear();
        simd.vectorize(
            KeepingBest,
            #[inline(always)]
            || {
                let most = if let Some(wanted) = wanted {
                    cutoff(estimates, within.clone(), wanted)
                } else {
                    within.end
                };
                for (rows, estimates) in rows.chunks(64).zip(estimates.chunks(64)) {
                    for i in bits::ones(bits::between(estimates, within.start, most)) {
                        self.promoted.push(Candidate::new(estimates[i], rows[i]));
                    }
                }
            },
        );
    }

    /// Merges the `most` nearest of `promoted` into a shortlist of `size`.
    fn merge(&mut self, size: usize, most: usize) {
        if self.promoted.len() > 2 * most {
            self.promoted.select_nth_unstable(most);
            self.promoted.truncate(most);
        }
        self.promoted.sort_unstable();
        self.shortlist.merge(size, &self.promoted);
    }
}

/// A bound `within` this range that at least `wanted` of `estimates` are under, and seldom many more, or
/// else the range's end. Counting is so fast that bisection beats selection.
#[inline(always)]
fn cutoff(estimates: &[f32], within: Range<f32>, wanted: usize) -> f32 {
    let mut low = if within.start.is_finite() { within.start } else { bits::least(estimates) };
    let mut high = within.end.min(bits::greatest(estimates));
    // A few far outliers can slow the bisection, and a loose bound is still correct.
    for _ in 0..12 {
        let middle = low + 0.4 * (high - low);
        let count = bits::count_at_most(estimates, middle);
        if count < wanted {
            low = middle;
        } else if count <= wanted + wanted / 8 {
            return middle;
        } else {
            high = middle;
        }
    }
    if high.is_nan() { within.end } else { high }
}

#[cfg(test)]
mod tests {
    use airship_distance::internal::CodeQuery;
    use airship_distance::{Metric, Query, VectorsView};
    use airship_graph::Graph;

    use super::*;
    use crate::Space;

    #[test]
    fn it_holds_the_nearest_rows_however_it_is_filled_and_grown() {
        // With ties, and one far outlier.
        let mut values: Vec<f32> = (0..900).map(|row| (row * 389 % 301) as f32).collect();
        values[400] = 1e18;
        let vectors = VectorsView::new(&values, 1).unwrap();
        let graph = Graph::from_edges(values.iter().map(|_| [])).unwrap();
        let space = Space::new(vectors, &graph, Metric::L2).unwrap();
        let (mut query, mut coded) = (Query::new(Simd::best()), CodeQuery::new(Simd::best()));
        query.set(&[0.0f32], vectors, Metric::L2).unwrap();
        let mut errors = Default::default();
        let mut scorer = Scorer::new(Simd::best(), &space, &query, &mut coded, &mut errors);
        let rows: Vec<u32> = (0..900).collect();
        let mut nearest = rows.clone();
        nearest.sort_by(|&a, &b| values[a as usize].total_cmp(&values[b as usize]));
        for (first_size, batch, defers) in
            [(4, 900, false), (201, 7, false), (300, 64, true), (1000, 50, false)]
        {
            let mut candidates = Candidates::default();
            candidates.reset(first_size);
            candidates.defers = defers;
            rows.chunks(batch).for_each(|rows| _ = candidates.offer(&mut scorer, rows));
            for size in [5, 17, 130, 131, 899, 2000] {
                candidates.grow(&scorer, size);
                let kept =
                    Vec::from_iter(candidates.shortlist.items().iter().map(|item| item.row()));
                assert_eq!(kept, nearest[..size.max(first_size).min(900)]);
            }
        }
    }
}
