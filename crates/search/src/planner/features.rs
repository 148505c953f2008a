//! Measures the termination features of a pass, from its candidates. See `StopFeatures`.

use airship_distance::Metric;
use airship_distance::work::JudgingRecall;

use super::limits::Limits;
use super::route::Route;
use crate::bits::count_at_most;
use crate::engine::Engine;
use crate::options::Options;
use crate::recall::{MIN_JUDGED_ROWS, RecallTarget, StopFeatures};

/// No ratio counts as more than this, or one far row could decide alone.
const OUTLIER: f32 = 50.0;

/// The shortlist must have been reranked. `None` if it has too few rows to judge by.
pub(super) fn measure(
    engine: &mut Engine<'_>,
    route: Route,
    limits: Limits,
) -> Option<StopFeatures> {
    let Engine { space, scorer, methods, results, .. } = engine;
    let (shortlist, estimates, k) =
        (results.candidates.shortlist.items(), results.candidates.in_search_order(), limits.k);
    let answer = shortlist.get(..k)?;
    let best = shortlist.len().min(2 * k + MIN_JUDGED_ROWS / 2);
    let [tenth, kth, last_best, end] =
        [MIN_JUDGED_ROWS, k, best, shortlist.len()].map(|rank| shortlist[rank - 1].distance());
    let gap = (end - kth).max(1e-7 * kth.abs()).max(f32::MIN_POSITIVE);
    let (earlier, later) = estimates.split_at(estimates.len() / 2);
    let (late, [(early_mean, _), (mean, deviation)], support) = scorer.simd().vectorize(
        JudgingRecall,
        #[inline(always)]
        || {
            let from = if route.walks() { &answer[k - MIN_JUDGED_ROWS..] } else { &[] };
            let (blocks, edges) = methods.connectivity.count(space, results, from);
            let steps =
                shortlist.windows(2).filter(|pair| pair[0].distance() != pair[1].distance());
            // Hamming distances tie without the rows being duplicates.
            let distinct =
                if space.metric == Metric::Hamming { shortlist.len() } else { steps.count() + 1 };
            let apart = (blocks * distinct) as f32 / (shortlist.len() * shortlist.len()) as f32;
            let support = if route.walks() { edges as f32 + 3.0 } else { apart };
            let late = count_at_most(later, last_best + 1e-6 * last_best.abs());
            (late, [spread(earlier, kth, gap), spread(later, kth, gap)], support)
        },
    );

    let (errors, scale) = (methods.rerank.errors(), scorer.scale() as f32);
    let (key, home) = match route {
        Route::Clusters(_) => (methods.clusters.frontier(), methods.clusters.home()),
        _ => (methods.cells.frontier(), methods.cells.home()),
    };
    // Centroids are ranked by squared distances between unit vectors, twice the cosine's.
    let frontier = if space.metric == Metric::Cosine { key / 2.0 } else { key };
    let (true_kth, gap) = (scale * kth - errors.error.mean() as f32, scale * gap);
    // An inner product scales with the query's length, which must not change the query's class.
    let unit = if space.metric == Metric::InnerProduct { scorer.query_length() } else { 1.0 };
    Some(StopFeatures {
        late: (late as f32 + 0.5) / best as f32,
        frontier: -within((frontier - true_kth) / (gap * deviation), -OUTLIER, OUTLIER),
        support,
        ef: limits.ef_at_10() as f32,
        size: RecallTarget::new(k, Options::DEFAULT_RECALL).size,
        room: (gap / errors.deviation() as f32).min(OUTLIER),
        left_codes: space.index_data.codes.is_some() && scorer.coded().is_none(),
        walks: route.walks(),
        home,
        distance: scale * tenth / unit,
        contrast: (scale * (kth - tenth) + gap * early_mean.midpoint(mean)) / unit,
    })
}

/// Unlike `clamp`, it takes NaN as the lower bound.
fn within(value: f32, least: f32, most: f32) -> f32 {
    value.max(least).min(most)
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
