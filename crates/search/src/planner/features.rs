//! Measures the termination features of a pass, from its candidates. See `StopFeatures`.

use airship_distance::Metric;
use airship_distance::work::JudgingRecall;

use super::limits::Limits;
use super::route::Route;
use crate::bits::{count_at_most, mean_position_at_most};
use crate::candidates::Candidate;
use crate::engine::Engine;
use crate::recall::{MIN_JUDGED_ROWS, RecallTarget, RerankedFeatures, StopFeatures};

/// No ratio counts as more than this, or one far row could decide alone.
const OUTLIER: f32 = 50.0;
/// Likewise, no row counts as more than this many k-th distances past the k-th.
const MOST_CONTRAST: f32 = 6.0;

/// The features of the estimates, for a caller who `asked` for at most `limits.k` rows. `None` if the
/// shortlist has too few rows to judge by.
pub(super) fn measure(
    engine: &Engine<'_>,
    route: Route,
    limits: Limits,
    asked: usize,
) -> Option<StopFeatures> {
    let Engine { space, scorer, methods, results, .. } = engine;
    let (shortlist, estimates) =
        (results.candidates.shortlist.items(), results.candidates.in_search_order());
    let walked = methods.walk.walked();
    let (k, origin, scale) = (limits.k, origin(engine), scorer.scale() as f32);
    let kth = shortlist.get(k - 1)?.distance();
    let [first, asked, tenth] =
        [1, asked.min(k), MIN_JUDGED_ROWS].map(|rank| shortlist[rank - 1].distance());
    // Reranking may have grown the shortlist, which must not change these features.
    let last_best = best_rows(&shortlist[..shortlist.len().min(limits.shortlist())], k).1;
    let radius = (kth - origin).abs().max(f32::MIN_POSITIVE);
    let (contrast, found_at) = scorer.simd().vectorize(
        JudgingRecall,
        #[inline(always)]
        || {
            let contrast = moments(&estimates[estimates.len() / 2..], kth, radius, MOST_CONTRAST).0;
            let best = if route.walks() { &[] } else { estimates };
            (contrast, mean_position_at_most(best, last_best))
        },
    );
    // An inner product scales with the query's length, which must not change the query's class.
    let unit = if space.metric == Metric::InnerProduct { scorer.query_length() } else { 1.0 };
    Some(StopFeatures {
        contrast,
        selectivity: walked.selectivity(),
        found_at,
        next_cell: (frontier(engine, route) / scale - kth) / (radius * contrast.max(1e-3)),
        thickness: (kth - first) / radius,
        lead: 1.0 - (kth - asked) / radius,
        ef: limits.ef_at_10() as f32,
        depth: limits.depth,
        size: RecallTarget::size(k),
        refines: scorer.refined_within().is_some(),
        walks: route.walks(),
        distance: scale * tenth / unit,
        is_detouring: 2 * walked.detours as u64 > walked.hops,
        reranked: RerankedFeatures::default(),
    })
}

/// The further features of a pass that has been [measured](measure) and reranked.
pub(super) fn measure_reranked(
    engine: &mut Engine<'_>,
    route: Route,
    limits: Limits,
) -> RerankedFeatures {
    let (origin, frontier, k) = (origin(engine), frontier(engine, route), limits.k);
    let Engine { space, scorer, methods, results, .. } = engine;
    let (all, estimates) =
        (results.candidates.shortlist.items(), results.candidates.in_search_order());
    // Reranking may have grown the shortlist past what a walk has searched.
    let searched = if route.walks() { all.len().min(limits.shortlist()) } else { all.len() };
    let (shortlist, (best, last_best)) = (&all[..searched], best_rows(&all[..searched], k));
    let [kth, next, end] =
        [k, limits.ef + 1, searched].map(|rank| shortlist[rank.min(searched) - 1].distance());
    let gap = (end - kth).max(1e-7 * kth.abs()).max(f32::MIN_POSITIVE);
    let scale = scorer.scale() as f32;
    let likely_kth =
        kth - if scorer.is_approximate() { scorer.errors.mean() as f32 / scale } else { 0.0 };
    let later = &estimates[estimates.len() / 2..];
    let (late, deviation, support) = scorer.simd().vectorize(
        JudgingRecall,
        #[inline(always)]
        || {
            let from = if route.walks() { &shortlist[k - MIN_JUDGED_ROWS..k] } else { &[] };
            let (blocks, edges) = methods.connectivity.count(space, results, shortlist, from);
            let steps =
                shortlist.windows(2).filter(|pair| pair[0].distance() != pair[1].distance());
            // Hamming distances tie without the rows being duplicates.
            let distinct =
                if space.metric == Metric::Hamming { searched } else { steps.count() + 1 };
            let apart = (blocks * distinct) as f32 / (searched * searched) as f32;
            let support = if route.walks() { edges as f32 + 3.0 } else { apart };
            (count_at_most(later, last_best), moments(later, kth, gap, OUTLIER).1, support)
        },
    );
    RerankedFeatures {
        late: (late as f32 + 0.5) / best as f32,
        // Unlike `clamp`, this takes NaN as the lower bound.
        frontier: -f32::min(
            ((frontier / scale - likely_kth) / (gap * deviation)).max(-OUTLIER),
            OUTLIER,
        ),
        support,
        // Of the k-th estimate and its likely distance, the greater gives the safer ratio.
        ratio: ((next - kth) / (kth - origin).abs().max((likely_kth - origin).abs())).min(OUTLIER),
        detours: methods.walk.walked().detours as f32 / k as f32,
    }
}

/// The estimate that a row would have if it were the query.
fn origin(engine: &Engine<'_>) -> f32 {
    engine.space.index_data.stop_table.origin * engine.scorer.query_length()
}

/// How many rows of a `shortlist` count as the best, and a bound on their estimates.
fn best_rows(shortlist: &[Candidate], k: usize) -> (usize, f32) {
    let count = shortlist.len().min(2 * k + MIN_JUDGED_ROWS / 2);
    let last = shortlist[count - 1].distance();
    (count, last + 1e-6 * last.abs())
}

/// The score of the next cell or cluster, as a distance.
fn frontier(Engine { space, methods, .. }: &Engine<'_>, route: Route) -> f32 {
    let key = match route {
        Route::Clusters(_) => methods.clusters.frontier(),
        _ => methods.cells.frontier(),
    };
    // Centroids are ranked by squared distances between unit vectors, twice the cosine's.
    if space.metric == Metric::Cosine { key / 2.0 } else { key }
}

/// The mean and the standard deviation of `values`, in `unit`s from `origin`. Each counts as at most `most`.
#[inline(always)]
fn moments(values: &[f32], origin: f32, unit: f32, most: f32) -> (f32, f32) {
    let (mut sums, mut squares) = ([0.0; 16], [0.0; 16]);
    let (chunks, rest) = values.as_chunks::<16>();
    let per_unit = unit.recip();
    let mut add = |values: &[f32]| {
        for ((sum, square), value) in sums.iter_mut().zip(&mut squares).zip(values) {
            let value = (value - origin) * per_unit;
            let value = if value < most { value } else { most };
            (*sum, *square) = (*sum + value, *square + value * value);
        }
    };
    chunks.iter().for_each(|chunk| add(chunk));
    add(rest);
    let [mean, square] =
        [sums, squares].map(|lanes| lanes.iter().sum::<f32>() / values.len() as f32);
    (mean, (square - mean * mean).max(0.0).sqrt())
}
