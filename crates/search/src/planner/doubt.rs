//! How likely it is that some of the nearest rows are still missing.
//!
//! No one sign tells on every kind of data, so doubt weighs several. Each is a ratio within one
//! search, and so means the same at any scale. `docs/recall.md` says how the weights were fitted.

use airship_distance::Metric;
use airship_distance::work::JudgingRecall;

use super::Planner;
use super::effort::Limits;
use super::route::Route;
use super::weights::{CELLS, SUMS, WALK};
use crate::parts::bits::count_at_most;

/// What a search sees after a round. Most are logarithms.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Signs<T = f32> {
    /// 1, so that its weight is the sum's constant.
    pub constant: T,
    /// The share of the pool that was found in the later half of the search.
    pub late: T,
    /// The share of the nearest few that were found after its first quarter.
    pub late_near: T,
    /// How far the pool reaches past the k-th row, against that row's distance.
    pub contrast: T,
    /// The same, against how far past it the rows scored lately are.
    pub reach: T,
    /// How much nearer than the k-th row the next cell may be, in deviations of those rows.
    pub frontier: T,
    /// How far the k-th row is past the first, against how far the pool reaches past it.
    pub inner: T,
    /// Nears 1 as the estimates' error grows to span the pool.
    pub noise: T,
    /// That error, against the spread of the true distances.
    pub error: T,
    /// The codes' error if they were left, which still blurs the order of the cells.
    pub blur: T,
    /// How many of the pool's rows link to each of the nearest few. If those that were found were
    /// only just found, others will have been missed.
    pub links: T,
    /// The effort, less what k demands.
    pub effort: T,
    /// k.
    pub k: T,
    /// k up to 10. With fewer rows, one miss loses more of the answer.
    pub few: T,
    /// The matches scored, against the pool's size.
    pub work: T,
    /// 1 under inner product, whose distances do not start from 0.
    pub inner_product: T,
    /// The share of rows that may be missed, against that at the default recall.
    pub allowed: T,
}

/// Whatever the weights say, a search that found this share of its pool lately is still moving.
const ALL_LATE: f32 = 0.9;
/// A recall under the default counts for only this much. The short searches that it allows have
/// the least evidence, and hard data fell short with the full weight.
const LENIENCE: f32 = 0.5;
/// The weights were fitted up to this k.
const MOST_K: usize = 100;
/// The nearest rows whose links are counted, and the most rows that they are counted from.
const LINKED_TO: usize = 16;
const LINKED_FROM: usize = 200;
/// A row this many times farther out than the pool reaches counts as no farther.
const OUTLIER: f32 = 50.0;

impl<T: Copy> Signs<T> {
    /// In the order of the fields.
    pub fn list(&self) -> [T; 17] {
        let Self { constant, late, late_near, contrast, reach, frontier, inner, noise, .. } = *self;
        let Self { error, blur, links, effort, k, few, work, inner_product, allowed, .. } = *self;
        [
            constant,
            late,
            late_near,
            contrast,
            reach,
            frontier,
            inner,
            noise,
            error,
            blur,
            links,
            effort,
            k,
            few,
            work,
            inner_product,
            allowed,
        ]
    }
}

impl Signs {
    /// Above 0, the search should go on.
    ///
    /// There are several ways to miss rows, so there are several weighted sums, and doubt is about
    /// the greatest. A query that is unusual in any one way is then searched harder.
    pub(super) fn doubt(&self, route: Route) -> f32 {
        let weights = if route.walks() { &WALK } else { &CELLS };
        let mut sums = [0.0; SUMS];
        for (sign, weights) in self.list().into_iter().zip(weights.list()) {
            sums.iter_mut().zip(weights).for_each(|(sum, weight)| *sum += sign * weight);
        }
        sums.map(f32::exp).iter().sum::<f32>().ln().max(self.late - ALL_LATE.ln())
    }
}

/// Unlike `clamp`, it takes NaN as the lower bound.
fn within(value: f32, least: f32, most: f32) -> f32 {
    value.max(least).min(most)
}

impl Planner<'_> {
    /// The pool must hold k rows, and have been reranked.
    pub(super) fn signs(&self, route: Route, limits: Limits, recall: f64) -> Signs {
        let (pool, estimates) = (self.candidates.pool.items(), self.candidates.estimates());
        let (k, scale) = (self.nearest.k(), self.scorer.scale() as f32);
        let near = (k + k / 2).max(LINKED_TO).min(pool.len());
        let [kth, near_end, end] = [k, near, pool.len()].map(|rank| pool[rank - 1].distance());
        let gap = (end - kth).max(1e-7 * kth.abs()).max(f32::MIN_POSITIVE);
        let (errors, distance) = (self.methods.rerank.errors(), self.nearest.bound() as f32);
        let (later, after_start) =
            (&estimates[estimates.len() / 2..], &estimates[estimates.len() / 4..]);
        let ([late, late_near], (mean, deviation), links) = self.scorer.simd().vectorize(
            JudgingRecall,
            #[inline(always)]
            || {
                let counts = [
                    count_at_most(later, end + 1e-6 * end.abs()) as f32,
                    count_at_most(after_start, near_end + 1e-6 * near_end.abs()) as f32,
                ];
                let links = if route.walks() { self.links(limits.ef) } else { 0.0 };
                (counts, spread(later, kth, gap), links)
            },
        );
        let room =
            (scale * end - distance - errors.error.mean() as f32) / errors.deviation() as f32;
        let hope = (distance - self.frontier(route)) / (scale * gap * deviation);
        let allowed = (((1.0 - recall) / 0.05) as f32).ln();
        Signs {
            constant: 1.0,
            late: ((late + 0.5) / pool.len() as f32).ln(),
            late_near: ((late_near + 0.5) / near as f32).ln(),
            contrast: within(scale * gap / distance.abs(), 0.01, 5.0).ln(),
            reach: within(mean.recip(), OUTLIER.recip(), 2.0).ln(),
            frontier: -within(-hope, -50.0, 10.0).asinh(),
            inner: within((kth - pool[0].distance()) / gap + 0.1, 0.1, 10.0).ln(),
            error: within((errors.size() / errors.distance.deviation()) as f32 + 0.2, 0.2, 4.0)
                .ln(),
            blur: (errors.forgotten as f32 / (scale * gap)).min(100.0).asinh(),
            noise: (-within(room, 0.0, 5.0) / 1.5).exp(),
            links: (links + 0.5).ln(),
            effort: (limits.ef_at_10() as f32).ln(),
            k: (k.min(MOST_K) as f32).ln(),
            few: (k.min(10) as f32).ln(),
            work: (estimates.len() as f32 / pool.len() as f32).ln(),
            inner_product: f32::from(self.space.metric == Metric::InnerProduct),
            allowed: allowed.min(LENIENCE * allowed),
        }
    }

    /// The mean number of edges from the first `width` rows of the pool to each of its nearest.
    #[inline(always)]
    fn links(&self, width: usize) -> f32 {
        let pool = self.candidates.pool.items();
        // A short pool repeats its last row, which moves the mean a little.
        let near: [u32; LINKED_TO] = std::array::from_fn(|at| pool[at.min(pool.len() - 1)].row());
        let mut counts = [0u32; LINKED_TO];
        for from in pool.iter().take(width.min(LINKED_FROM)) {
            for &to in self.space.graph.padded(from.row()) {
                for (count, &row) in counts.iter_mut().zip(&near) {
                    *count += u32::from(row == to);
                }
            }
        }
        counts.iter().sum::<u32>() as f32 / LINKED_TO as f32
    }

    /// A hopeful guess at the distance of the nearest row in the balls not yet reached.
    fn frontier(&self, route: Route) -> f32 {
        let key = match route {
            Route::Listed(_) => self.methods.listed.frontier(),
            _ => self.methods.cells.frontier(),
        };
        // Balls are ranked by squared distances between unit vectors, twice the cosine's.
        if self.space.metric == Metric::Cosine { key / 2.0 } else { key }
    }
}

/// The mean and deviation of `values`, in `unit`s from `origin`.
#[inline(always)]
fn spread(values: &[f32], origin: f32, unit: f32) -> (f32, f32) {
    let (mut sums, mut squares) = ([0.0; 16], [0.0; 16]);
    let (chunks, rest) = values.as_chunks::<16>();
    let per_unit = unit.recip();
    let mut add = |values: &[f32]| {
        for ((sum, square), value) in sums.iter_mut().zip(&mut squares).zip(values) {
            let value = (value - origin) * per_unit;
            let value = if value < OUTLIER { value } else { OUTLIER };
            (*sum, *square) = (*sum + value, *square + value * value);
        }
    };
    chunks.iter().for_each(|chunk| add(chunk));
    add(rest);
    let [mean, square] =
        [sums, squares].map(|lanes| lanes.iter().sum::<f32>() / values.len() as f32);
    (mean, (square - mean * mean).max(0.0).sqrt())
}
