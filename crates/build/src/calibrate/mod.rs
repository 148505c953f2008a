//! Calibration, a build's last step: fits the stop rule's thresholds on miss risk to one index.
//!
//! `queries.rs` draws calibration queries and filters, and `trace.rs` records each search pass by
//! pass against its ground truth. `replay.rs` then computes the recall that any threshold would
//! have given, so this module can bisect for the highest safe one without searching again.
//! `docs/recall.md` explains the choices.

mod cost;
mod queries;
mod replay;
mod trace;

use airship_distance::{Metric, Simd};
use airship_filter::All;
use airship_search::internal::{
    Calibration, DefaultEf, DistanceProfile, Fitted, RecallTarget, RiskModel, SlotSet, StopTable,
};
use airship_search::{Options, Scratch, Space, Strategy};

pub(crate) use self::cost::{Searches, search_sample};
use self::queries::{Outcome, QueryKind, Sampler};
use self::replay::Replay;

/// The calibration queries of each kind. Unfiltered held-out rows get twice as many, as they are
/// the walk's only in-distribution kind.
const QUERIES: usize = 128;
/// A query is atypical if its tenth neighbour is this many times farther than those of all but this share of
/// the held-out rows. A more selective filter than theirs moves an ordinary query about that far.
const ATYPICAL_RATIO: f32 = 1.2;
const ATYPICAL_SHARE: f32 = 0.07;
/// The share of queries that is ignored at either end of a distribution.
const ODD_SHARE: f32 = 0.02;
/// Calibration covers only rows whose distance to their tenth neighbour is within this factor of
/// the greatest. Rows with nearer neighbours count as near duplicates.
const MOST_VARIED: f32 = 15.0;
/// Real data has a few per cent of near duplicates. Above this share the data is taken to mix
/// several scales, and every query is an outlier.
const MOST_NEAR_DUPLICATES: f32 = 0.08;
/// Under inner product, rows' squared norms must also be within this factor. Otherwise a filter can
/// exclude all the long rows that the calibration queries found.
const MOST_VARIED_LENGTH: f32 = 1.1;
/// Data that needs a greater default `ef` has little structure, and every query is an outlier. Most
/// calibration queries then end by scoring every match, which says nothing of a search that chances
/// on a near row and takes that for progress.
const MOST_DEFAULT_EF: u32 = 200;
/// The first pass uses the least `ef` that misses at most this many times what the target allows.
const FIRST_MISSES: f32 = 2.2;
/// The share of the misses allowed past 1% by which a mean must beat its target, or may miss it. Each has a
/// standard error to spare besides.
const SPARE_MISSES: f32 = 0.2;
/// Real queries can be harder than any made from rows. So a walk's threshold is lowered by a margin for each
/// calibrated k, and by a further one for each e-fold fall in the misses allowed. Single words among
/// sentences need these.
const MARGINS: [f32; 3] = [0.25, 1.3, 0.3];
const STRICT_MARGIN: f32 = 1.2;
/// At a larger k one pass often suffices, which says nothing of how much miss risk is safe. So under
/// [`RiskModel::Estimates`] its threshold is at most this much higher than the smaller k's.
const LARGER_K_RISK: f32 = 4.0;
/// The share of neighbours that the paper's strategies may miss at their default `ef`, and the
/// least such `ef`.
const DEFAULT_EF_MISSES: f32 = 0.035;
const LEAST_DEFAULT_EF: u32 = 32;

/// The calibration queries for one route, the walk or the IVF scan, with a list for each kind.
struct Evidence {
    walks: bool,
    /// Held-out rows, under filters that match near them. The first kind is the plainest.
    in_distribution: Vec<Vec<Outcome>>,
    /// Harder kinds: means of several rows, and filters that exclude the nearest rows or match only far
    /// ones.
    shifted: Vec<Vec<Outcome>>,
}

/// Measures the default `ef` and the thresholds of `space`.
pub fn calibrate(simd: Simd, space: &Space<'_>, seed: u64) -> (DefaultEf, Calibration) {
    if is_always_scanned(simd, space) {
        let ef = DefaultEf { dense: LEAST_DEFAULT_EF, sparse: LEAST_DEFAULT_EF };
        return (ef, Calibration::assumed(ef));
    }
    let assumed = |ef| Calibration { origin: least_distance(space), ..Calibration::assumed(ef) };
    let table = StopTable::new(&assumed(DefaultEf::default()));
    let space = &space.with_stop_table(&table);
    let (mut queries, metric) = (Sampler::new(simd, space, seed), space.metric());
    let all = [SlotSet::all_but(space.rows(), [])];
    let (scattered, patchy) = ([queries.scattered(10)], [(); 2].map(|()| queries.patchy(5)));
    // In a small index, a search under a tenth of the rows often scores them all, and so shows nothing.
    let third = [queries.scattered(3)];
    let localised = [(); 4].map(|()| queries.localised(8));
    let mut held_out = |filters, count| queries.run(QueryKind::HeldOut, filters, count);
    let plain = held_out(&all[..], 2 * QUERIES);
    let filtered =
        vec![held_out(&scattered, QUERIES), held_out(&patchy, QUERIES), held_out(&third, QUERIES)];
    let distant = held_out(&localised, QUERIES);
    let blends = queries.run(QueryKind::Blend, &all, 2 * QUERIES);
    let filtered_blends = queries.run(QueryKind::Blend, &scattered, QUERIES);
    let [excluding, filtered_excluding] =
        [&all, &third].map(|it| queries.run(QueryKind::Excluding, it, QUERIES / 2));

    let nearest = least_typical_distance(&plain, metric);
    let mut routes = [
        Evidence {
            walks: false,
            in_distribution: filtered,
            shifted: vec![distant, filtered_blends, filtered_excluding],
        },
        Evidence { walks: true, in_distribution: vec![plain], shifted: vec![blends, excluding] },
    ];
    let [sparse, dense] = routes.each_ref().map(Evidence::default_ef);
    let ef = DefaultEf { dense, sparse };
    // Near duplicates are easy to find, and would hide how hard the other rows are.
    let least = nearest.unwrap_or(f32::MIN);
    let kinds = routes.iter_mut().flat_map(|route| &mut route.in_distribution);
    kinds.for_each(|outcomes| outcomes.retain(|it| it.tenth >= least));
    let is_uniform = nearest.is_some() && dense <= MOST_DEFAULT_EF;
    let (model, larger_k_risk) =
        if is_uniform { (RiskModel::Estimates, LARGER_K_RISK) } else { (RiskModel::Reranked, 0.0) };
    let mut calibration = Calibration { by_estimates: is_uniform.into(), ..assumed(ef) };
    for (route, evidence) in routes.iter().enumerate() {
        calibration.distances[route] = evidence
            .distances(least, calibration.origin)
            .filter(|_| is_uniform)
            .unwrap_or_default();
        for (at, recall) in RecallTarget::RECALLS.into_iter().enumerate() {
            let [small, large] = calibration.settings[route].each_mut().map(|row| &mut row[at]);
            *small = evidence.fit(model, 0, recall, Calibration::NO_LIMIT).unwrap_or(*small);
            *large =
                evidence.fit(model, 1, recall, small.typical + larger_k_risk).unwrap_or(*small);
            let largest = evidence.fit(model, 2, recall, large.typical + larger_k_risk);
            calibration.largest[route][at] = largest.unwrap_or_default();
        }
    }
    (ef, calibration)
}

/// See [`Calibration::origin`]. It counts only where the rows are about equally long, so one of them will do.
fn least_distance(space: &Space<'_>) -> f32 {
    let mut row = vec![0.0; space.base_vectors().dim()];
    space.base_vectors().read(0, &mut row);
    let length = row.iter().map(|value| value * value).sum::<f32>().sqrt();
    if space.metric() == Metric::InnerProduct { -length } else { 0.0 }
}

/// Whether the index is so small that every search for a recall is the exact scan, which leaves nothing
/// to measure.
pub(crate) fn is_always_scanned(simd: Simd, space: &Space<'_>) -> bool {
    let (mut scratch, mut row) = (Scratch::new(simd), vec![0.0; space.base_vectors().dim()]);
    space.base_vectors().read(0, &mut row);
    let is_answered = scratch.search(space, &row, &All, RecallTarget::KS[0]).is_ok();
    is_answered && scratch.report().plan() == [Strategy::Scan]
}

/// The least distance to the tenth neighbour for which the calibration holds. `None` if the data is
/// too varied for it to hold for any query.
fn least_typical_distance(outcomes: &[Outcome], metric: Metric) -> Option<f32> {
    let least = |share: f32, factor: f32, value: fn(&Outcome) -> f32| {
        let values = sorted(outcomes.iter().map(value));
        Some(quantile(&values, 1.0 - ODD_SHARE) / factor)
            .filter(|&it| it < quantile(&values, share))
    };
    if metric != Metric::InnerProduct {
        return least(MOST_NEAR_DUPLICATES, MOST_VARIED, |it| it.tenth);
    }
    least(ODD_SHARE, MOST_VARIED_LENGTH, |it| it.squared_length)?;
    least(ODD_SHARE, MOST_VARIED, |it| it.squared_length + it.tenth).and(Some(f32::MIN))
}

impl Evidence {
    /// A replay of each kind that mostly took this route. `size` indexes [`RecallTarget::ALL_KS`].
    fn replays<'a>(
        &self,
        kinds: &'a [Vec<Outcome>],
        size: usize,
        model: RiskModel,
    ) -> Vec<Replay<'a>> {
        kinds.iter().filter_map(|outcomes| Replay::new(outcomes, size, self.walks, model)).collect()
    }

    fn default_ef(&self) -> u32 {
        let ef = least_ef(
            &self.replays(&self.in_distribution, 0, RiskModel::Estimates),
            DEFAULT_EF_MISSES,
        );
        (ef as u32).clamp(LEAST_DEFAULT_EF, 64 * LEAST_DEFAULT_EF)
    }

    /// The profile that assigns query classes, from the first pass at the default recall target. Distances count
    /// from the `origin`.
    fn distances(&self, least: f32, origin: f32) -> Option<DistanceProfile> {
        let [in_distribution, shifted] = [&self.in_distribution, &self.shifted]
            .map(|kinds| self.replays(kinds, 0, RiskModel::Estimates));
        let allowed = RecallTarget::new(RecallTarget::KS[0], Options::DEFAULT_RECALL).allowed();
        let ef = least_ef(&in_distribution, FIRST_MISSES * allowed);
        let [distances, shifted] = [in_distribution, shifted].map(|kinds| {
            sorted(kinds.iter().flat_map(|kind| kind.features(ef)).map(|it| it.distance))
        });
        let usual = quantile(&distances, 1.0 - ATYPICAL_SHARE);
        Some(DistanceProfile {
            // The nearest few may still come from a distribution of their own.
            least: quantile(&distances, 2.0 * ODD_SHARE).max(least),
            usual: usual + (ATYPICAL_RATIO - 1.0) * (usual - origin),
            most: distances.last()?.max(*shifted.last()?),
            unused: [0.0; 2],
        })
    }

    /// The settings for one k and recall target, with a threshold of at `most` that. `None` if too few
    /// queries took this route, as in an index so small that they were scanned exactly.
    fn fit(&self, model: RiskModel, size: usize, recall: f64, most: f32) -> Option<Fitted> {
        let [in_distribution, shifted] =
            [&self.in_distribution, &self.shifted].map(|kinds| self.replays(kinds, size, model));
        in_distribution.first().and(shifted.first())?;
        let allowed = RecallTarget::new(RecallTarget::ALL_KS[size], recall).allowed();
        let ef = least_ef(&in_distribution, FIRST_MISSES * allowed);
        let past_strictest =
            if model == RiskModel::Estimates { (allowed - 0.01).max(0.0) } else { 0.0 };
        // Most real queries are in distribution, so together those must do better than the target. The worst of a
        // scan's six small kinds is mostly chance, so each of those may do a little worse.
        let (together, each) = (
            allowed - SPARE_MISSES * past_strictest,
            allowed + if self.walks { 0.0 } else { SPARE_MISSES * past_strictest },
        );
        let pooled = Replay::pooled(&in_distribution, model);
        let risk = greatest(most, |limit| {
            let holds = |kind: &Replay<'_>, allowed| {
                let (mean, error) = kind.missed(ef, |features| features.miss_risk(model) <= limit);
                mean + error <= allowed
            };
            holds(&pooled, together)
                && in_distribution.iter().chain(&shifted).all(|kind| holds(kind, each))
        });
        let strictness = ((1.0 - Options::DEFAULT_RECALL) as f32 / allowed).ln().max(0.0);
        let has_margin = self.walks && model == RiskModel::Estimates;
        let risk = risk - if has_margin { STRICT_MARGIN * strictness + MARGINS[size] } else { 0.0 };
        Some(Fitted { ef, typical: risk, atypical: risk })
    }
}

/// About the least `ef` at which one pass misses at most `allowed` on average, for every kind.
fn least_ef(kinds: &[Replay<'_>], allowed: f32) -> f32 {
    let ef = |ease: f32| RecallTarget::KS[0] as f32 * (-ease).exp();
    let holds = |ease| kinds.iter().all(|kind| kind.missed(ef(ease), |_| true).0 <= allowed);
    ef(greatest(0.0, holds))
}

/// Bisects for the greatest value from `most - 32` to `most` that `holds`.
fn greatest(most: f32, holds: impl Fn(f32) -> bool) -> f32 {
    let (mut limit, mut step) = (most - 32.0, 32.0);
    while step > 0.01 && limit < most {
        if holds(limit + step) {
            limit += step;
        }
        step /= 2.0;
    }
    limit
}

fn sorted(values: impl Iterator<Item = f32>) -> Vec<f32> {
    let mut values: Vec<f32> = values.collect();
    values.sort_by(f32::total_cmp);
    values
}

fn quantile(sorted: &[f32], share: f32) -> f32 {
    sorted.get((share * sorted.len() as f32) as usize).copied().unwrap_or(0.0)
}
