//! The matching rows found so far, with their estimated distances.
//!
//! The cell scan, the walk and the sweep share these candidates and one visited set, so the planner
//! can switch from one method to another, or raise ef, without repeating work.

mod shortlist;
mod sorted;
mod visited;

use airship_distance::work::KeepingBest;

pub use self::shortlist::{Candidate, Shortlist};
pub use self::visited::Visited;
use crate::bits;
use crate::buffer::reserve;
use crate::scorer::Scorer;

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
    /// A buffer for the candidates that enter a grown shortlist.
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
        self.unordered = 0;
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

    /// Scores `rows`, which must match and be new. Returns how many entered the shortlist.
    #[inline]
    pub(crate) fn offer(&mut self, scorer: &mut Scorer<'_>, rows: &[u32]) -> usize {
        let first = self.rows.len();
        self.rows.extend_from_slice(rows);
        self.estimates.resize(self.rows.len(), 0.0);
        scorer.estimate(rows, &mut self.estimates[first..]);
        self.shortlist.offer(scorer.simd(), rows, &self.estimates[first..])
    }

    /// [Refines](Scorer::refine) every candidate's estimate, and makes the shortlist again.
    pub(crate) fn refine(&mut self, scorer: &mut Scorer<'_>, from: f64) {
        self.shortlist.reset(self.shortlist.size());
        scorer.refine(&self.rows, &mut self.estimates, from);
        self.shortlist.offer(scorer.simd(), &self.rows, &self.estimates);
    }

    /// Grows the shortlist to at least `size`, and fills it with the best candidates that it had
    /// rejected.
    #[inline(never)]
    pub(crate) fn grow(&mut self, scorer: &Scorer<'_>, size: usize) {
        let Some(&worst) = self.shortlist.items().last().filter(|_| size > self.shortlist.size())
        else {
            return self.shortlist.extend(size, &[]);
        };
        let kept = self.shortlist.items().len();
        self.promoted.clear();
        scorer.simd().vectorize(
            KeepingBest,
            #[inline(always)]
            || {
                let (least, most) = (worst.distance(), cutoff(&self.estimates, worst, kept, size));
                for (rows, estimates) in self.rows.chunks(64).zip(self.estimates.chunks(64)) {
                    for i in bits::ones(bits::between(estimates, least, most)) {
                        self.promoted.push(Candidate::new(estimates[i], rows[i]));
                    }
                }
            },
        );
        self.promoted.retain(|&candidate| candidate > worst);
        if self.promoted.len() > 2 * (size - kept) {
            self.promoted.select_nth_unstable(size - kept);
            self.promoted.truncate(size - kept);
        }
        self.promoted.sort_unstable();
        self.shortlist.extend(size, &self.promoted);
    }
}

/// A bound that at least `wanted` of `estimates` are under, and seldom many more, given that
/// `kept` are no worse than `worst`. Counting is so fast that bisection beats selection.
#[inline(always)]
fn cutoff(estimates: &[f32], worst: Candidate, kept: usize, wanted: usize) -> f32 {
    let (mut low, mut high) = (worst.distance(), bits::greatest(estimates));
    // A few far outliers can slow the bisection, and a loose bound is still correct.
    for _ in 0..12 {
        let middle = low + (high - low) / 3.0;
        let count = bits::count_at_most(estimates, middle);
        if count < wanted {
            low = middle;
        } else if count <= wanted + (wanted - kept) / 2 {
            return middle;
        } else {
            high = middle;
        }
    }
    if high.is_nan() { f32::INFINITY } else { high }
}

#[cfg(test)]
mod tests {
    use airship_distance::internal::CodeQuery;
    use airship_distance::{Metric, Query, Simd, VectorsView};
    use airship_graph::Graph;

    use super::*;
    use crate::Space;

    #[test]
    fn a_grown_shortlist_is_one_that_was_large_from_the_start() {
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
        let mut rows: Vec<u32> = (0..900).collect();
        let mut candidates = Candidates::default();
        candidates.reset(4);
        candidates.offer(&mut scorer, &rows);
        rows.sort_by(|&a, &b| values[a as usize].total_cmp(&values[b as usize]));
        for size in [5, 17, 130, 131, 899, 2000] {
            candidates.grow(&scorer, size);
            let kept: Vec<u32> =
                candidates.shortlist.items().iter().map(|item| item.row()).collect();
            assert_eq!(kept, rows[..size.min(900)]);
        }
    }
}
