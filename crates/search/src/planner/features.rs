//! Measures the termination features of a pass, from its candidates. See `StopFeatures`.

use airship_distance::Metric;
use airship_distance::work::JudgingRecall;

use super::limits::Limits;
use super::route::Route;
use crate::bits::count_at_most;
use crate::engine::Engine;
use crate::recall::{MIN_JUDGED_ROWS, RecallTarget, StopFeatures};

/// No ratio counts as more than this, or one far row could decide alone.
const OUTLIER: f32 = 50.0;

/// The shortlist must have been reranked. `None` if it has too few rows to judge by. The caller
/// `asked` for at most `limits.k` rows. With
/// `only_ratio`, it leaves out the features that [`StopFeatures::ratio_risk`] does not use.
pub(super) fn measure(
    engine: &mut Engine<'_>,
    route: Route,
    limits: Limits,
    asked: usize,
    only_ratio: bool,
) -> Option<StopFeatures> {
    let Engine { space, scorer, methods, results, .. } = engine;
    let (all, estimates, k) =
        (results.candidates.shortlist.items(), results.candidates.in_search_order(), limits.k);
    // Reranking may have grown the shortlist past what the pass has searched.
    let shortlist = if route.walks() { &all[..all.len().min(limits.shortlist())] } else { all };
    let answer = shortlist.get(..k)?;
    let best = shortlist.len().min(2 * k + MIN_JUDGED_ROWS / 2);
    let [tenth, kth, last_best, end] =
        [MIN_JUDGED_ROWS, k, best, shortlist.len()].map(|rank| shortlist[rank - 1].distance());
    let gap = (end - kth).max(1e-7 * kth.abs()).max(f32::MIN_POSITIVE);
    let (scale, errors) =
        (scorer.scale() as f32, Some(&*scorer.errors).filter(|_| scorer.is_approximate()));
    let mean_error = errors.map_or(0.0, |it| it.mean() as f32);
    let true_kth = scale * kth - mean_error;
    let next = shortlist[limits.ef.min(shortlist.len() - 1)].distance();
    // Of a row's estimate and its likely distance, the greater gives the safer ratio.
    let ratio =
        |row: f32| ((next - row) / row.abs().max((row - mean_error / scale).abs())).min(OUTLIER);
    // An inner product scales with the query's length, which must not change the query's class.
    let unit = if space.metric == Metric::InnerProduct { scorer.query_length() } else { 1.0 };
    let basic = StopFeatures {
        ratio: ratio(kth),
        lead: ratio(shortlist[asked.min(k) - 1].distance()),
        detours: methods.walk.walked().detours as f32 / k as f32,
        ef: limits.ef_at_10() as f32,
        size: RecallTarget::size(k),
        walks: route.walks(),
        distance: scale * tenth / unit,
        ..StopFeatures::default()
    };
    if only_ratio {
        return Some(basic);
    }
    let later = &estimates[estimates.len() / 2..];
    let (late, deviation, support) = scorer.simd().vectorize(
        JudgingRecall,
        #[inline(always)]
        || {
            let from = if route.walks() { &answer[k - MIN_JUDGED_ROWS..] } else { &[] };
            let (blocks, edges) = methods.connectivity.count(space, results, shortlist, from);
            let steps =
                shortlist.windows(2).filter(|pair| pair[0].distance() != pair[1].distance());
            // Hamming distances tie without the rows being duplicates.
            let distinct =
                if space.metric == Metric::Hamming { shortlist.len() } else { steps.count() + 1 };
            let apart = (blocks * distinct) as f32 / (shortlist.len() * shortlist.len()) as f32;
            let support = if route.walks() { edges as f32 + 3.0 } else { apart };
            let late = count_at_most(later, last_best + 1e-6 * last_best.abs());
            (late, deviation(later, kth, gap), support)
        },
    );

    let (key, home) = match route {
        Route::Clusters(_) => (methods.clusters.frontier(), methods.clusters.home()),
        _ => (methods.cells.frontier(), methods.cells.home()),
    };
    // Centroids are ranked by squared distances between unit vectors, twice the cosine's.
    let frontier = if space.metric == Metric::Cosine { key / 2.0 } else { key };
    let gap = scale * gap;
    Some(StopFeatures {
        late: (late as f32 + 0.5) / best as f32,
        frontier: -within((frontier - true_kth) / (gap * deviation), -OUTLIER, OUTLIER),
        support,
        refines: scorer.refined_within().is_some(),
        home,
        ..basic
    })
}

/// Unlike `clamp`, it takes NaN as the lower bound.
fn within(value: f32, least: f32, most: f32) -> f32 {
    value.max(least).min(most)
}

/// The standard deviation of `values`, in `unit`s from `origin`.
#[inline(always)]
fn deviation(values: &[f32], origin: f32, unit: f32) -> f32 {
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
    (square - mean * mean).max(0.0).sqrt()
}
