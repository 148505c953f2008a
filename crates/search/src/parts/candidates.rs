//! The matching rows found so far. Every method adds to them, so one can take over from another.

use airship_distance::work::KeepingBest;

use super::{Candidate, GroupOf, Groups, Pool, Scorer, reserve};

#[derive(Clone, Debug, Default)]
pub(crate) struct Candidates {
    /// The nearest of them, by the scorer's estimates.
    pub(crate) pool: Pool,
    /// All of them in the order found, so that a larger pool can be filled without scoring again.
    rows: Vec<u32>,
    estimates: Vec<f32>,
    /// How many of the first were scored wherever they lay, and so say nothing of the search.
    unsought: usize,
    /// Those on their way into a larger pool.
    rising: Vec<Candidate>,
    /// In a search for groups, the above have one row of each.
    groups: Groups,
}

impl Candidates {
    /// Makes room for `rows` rows.
    pub(crate) fn reserve(&mut self, rows: usize, group_of: Option<GroupOf<'_>>) {
        group_of.inspect(|&group_of| self.groups.reserve(group_of, rows));
        reserve(&mut self.rows, rows);
        reserve(&mut self.estimates, rows);
        reserve(&mut self.rising, rows);
        self.pool.reserve();
    }

    /// Forgets them all. The pool will keep `size`.
    pub(crate) fn reset(&mut self, size: usize) {
        self.rows.clear();
        self.estimates.clear();
        self.unsought = 0;
        self.groups.clear();
        self.pool.reset(size);
    }

    /// Leaves those so far out of [`sought`](Self::sought).
    pub(crate) fn start_seeking(&mut self) {
        self.unsought = self.rows.len();
    }

    /// The estimates of those that the cells and the walk have found, in that order.
    pub(crate) fn sought(&self) -> &[f32] {
        &self.estimates[self.unsought..]
    }

    /// The estimate of each, in the order found.
    pub(crate) fn estimates(&self) -> &[f32] {
        &self.estimates
    }

    /// Scores `rows`, which must match and be new. Returns how many entered the pool.
    #[inline(never)]
    pub(crate) fn offer(&mut self, scorer: &mut Scorer<'_>, rows: &[u32]) -> usize {
        if let Some(group_of) = scorer.group_of {
            self.groups.rows.extend_from_slice(rows);
            return self.offer_groups(scorer, group_of, self.groups.estimates.len());
        }
        let first = self.rows.len();
        self.rows.extend_from_slice(rows);
        self.estimates.resize(self.rows.len(), 0.0);
        scorer.estimate(rows, &mut self.estimates[first..]);
        self.pool.offer(scorer.simd(), rows, &self.estimates[first..])
    }

    /// The same for the groups' rows from `first` on.
    #[inline(never)]
    fn offer_groups(
        &mut self,
        scorer: &mut Scorer<'_>,
        group_of: GroupOf<'_>,
        first: usize,
    ) -> usize {
        let Self { groups, rows, estimates, pool, .. } = self;
        groups.estimates.resize(groups.rows.len(), 0.0);
        scorer.estimate(&groups.rows[first..], &mut groups.estimates[first..]);
        let changed = groups.compete(first, group_of, (rows, estimates), pool);
        changed.iter().map(|&at| pool.offer(scorer.simd(), &[rows[at]], &[estimates[at]])).sum()
    }

    /// In a search for groups, every row that has been scored.
    pub(crate) fn members(&self) -> impl Iterator<Item = Candidate> {
        let rows = self.groups.rows.iter().zip(&self.groups.estimates);
        rows.map(|(&row, &estimate)| Candidate::new(estimate, row))
    }

    /// Scores them all again, for a scorer that has changed its ways.
    pub(crate) fn rescore(&mut self, scorer: &mut Scorer<'_>) {
        self.pool.reset(self.pool.size());
        if let Some(group_of) = scorer.group_of {
            self.rows.clear();
            self.estimates.clear();
            self.groups.reopen();
            self.offer_groups(scorer, group_of, 0);
            return;
        }
        scorer.estimate(&self.rows, &mut self.estimates);
        self.pool.offer(scorer.simd(), &self.rows, &self.estimates);
    }

    /// Has the pool keep at least `size`, and fills it with the best that it had turned away.
    #[inline(never)]
    pub(crate) fn grow(&mut self, scorer: &Scorer<'_>, size: usize) {
        let Some(&worst) = self.pool.items().last().filter(|_| size > self.pool.size()) else {
            return self.pool.extend(size, &[]);
        };
        let kept = self.pool.items().len();
        self.rising.clear();
        scorer.simd().vectorize(
            KeepingBest,
            #[inline(always)]
            || {
                let (least, most) = (worst.distance(), cutoff(&self.estimates, worst, kept, size));
                for (rows, estimates) in self.rows.chunks(64).zip(self.estimates.chunks(64)) {
                    for i in super::bits::ones(super::bits::between(estimates, least, most)) {
                        self.rising.push(Candidate::new(estimates[i], rows[i]));
                    }
                }
            },
        );
        self.rising.retain(|&candidate| candidate > worst);
        if self.rising.len() > 2 * (size - kept) {
            self.rising.select_nth_unstable(size - kept);
            self.rising.truncate(size - kept);
        }
        self.rising.sort_unstable();
        self.pool.extend(size, &self.rising);
    }
}

/// A bound that at least `wanted` of `estimates` are under, and seldom many more, given that
/// `kept` are no worse than `worst`. Counting is so fast that bisection beats selection.
#[inline(always)]
fn cutoff(estimates: &[f32], worst: Candidate, kept: usize, wanted: usize) -> f32 {
    let (mut low, mut high) = (worst.distance(), super::pool::greatest(estimates));
    // A few far outliers can slow the bisection, and a loose bound is still a right one.
    for _ in 0..12 {
        let middle = low + (high - low) / 3.0;
        let count = super::bits::count_at_most(estimates, middle);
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
    fn a_grown_pool_is_one_that_was_large_from_the_start() {
        // With ties, and one far outlier.
        let mut values: Vec<f32> = (0..900).map(|row| (row * 389 % 301) as f32).collect();
        values[400] = 1e18;
        let vectors = VectorsView::new(&values, 1).unwrap();
        let graph = Graph::from_edges(values.iter().map(|_| [])).unwrap();
        let space = Space::new(vectors, &graph, Metric::L2).unwrap();
        let (mut query, mut coded) = (Query::new(Simd::best()), CodeQuery::new(Simd::best()));
        query.set(&[0.0f32], vectors, Metric::L2).unwrap();
        let mut scorer = Scorer::new(Simd::best(), &space, &query, &mut coded);
        let mut rows: Vec<u32> = (0..900).collect();
        let mut candidates = Candidates::default();
        candidates.reset(4);
        candidates.offer(&mut scorer, &rows);
        rows.sort_by(|&a, &b| values[a as usize].total_cmp(&values[b as usize]));
        for size in [5, 17, 130, 131, 899, 2000] {
            candidates.grow(&scorer, size);
            let kept: Vec<u32> = candidates.pool.items().iter().map(|item| item.row()).collect();
            assert_eq!(kept, rows[..size.min(900)]);
        }
    }
}
