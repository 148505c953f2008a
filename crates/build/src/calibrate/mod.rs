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
    Calibration, DefaultEf, DistanceProfile, Fitted, Grid, QueryClass, RecallTarget, SlotSet,
    StopFeatures,
};
use airship_search::{Options, Scratch, Space, Strategy};

pub(crate) use self::cost::{Searches, search_sample};
use self::queries::{Outcome, QueryKind, Sampler};
use self::replay::Replay;
use self::trace::Step;

/// The calibration queries of each kind. Unfiltered held-out rows get twice as many, as they are
/// the walk's only in-distribution kind.
const QUERIES: usize = 128;
/// The share of held-out rows that are classed as atypical.
const ATYPICAL_SHARE: f32 = 0.07;
/// The share of queries that is ignored at either end of a distribution.
const ODD_SHARE: f32 = 0.02;
/// Calibration covers only rows whose distance to their tenth neighbour is within this factor of
/// the greatest. Rows with nearer neighbours count as near duplicates.
const MOST_VARIED: f32 = 15.0;
/// Real data has a few per cent of near duplicates. Above this share the data is taken to mix
/// several scales, and every query is an outlier.
const MOST_NEAR_DUPLICATES: f32 = 0.08;
/// A query is in an unusually dense spot, and so an outlier, if its nearest cluster scores this
/// many times lower than the median query's does.
const DENSE_SPOT_RATIO: f32 = 4.0;
/// Under inner product, rows' squared norms must also be within this factor. Otherwise a filter can
/// exclude all the long rows that the calibration queries found.
const MOST_VARIED_LENGTH: f32 = 1.1;
/// Data that needs a greater default `ef` has little structure, and every query is an outlier. Most
/// calibration queries then end by scoring every match, which says nothing of a search that chances
/// on a near row and takes that for progress.
const MOST_DEFAULT_EF: u32 = 200;
/// The first pass uses the least `ef` that misses at most this many times what the target allows.
const FIRST_MISSES: f32 = 2.2;
/// Shifted queries, some of which are wrongly classed as typical, may on average miss this many
/// times what the target allows.
const MISJUDGED_MISSES: f32 = 1.1;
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

/// Measures the default `ef` and the thresholds of `space`, which must still have the
/// [assumed](Calibration::assumed) calibration.
pub fn calibrate(simd: Simd, space: &Space<'_>, seed: u64) -> (DefaultEf, Calibration) {
    if is_always_scanned(simd, space) {
        let ef = DefaultEf { dense: LEAST_DEFAULT_EF, sparse: LEAST_DEFAULT_EF };
        return (ef, Calibration::assumed(ef));
    }
    let (mut queries, metric) = (Sampler::new(simd, space, seed), space.metric());
    let all = [SlotSet::all_but(space.rows(), [])];
    let (scattered, patchy) = ([queries.scattered(10)], [(); 2].map(|()| queries.patchy(5)));
    let localised = [(); 4].map(|()| queries.localised(8));
    let mut held_out = |filters, count| queries.run(QueryKind::HeldOut, filters, count);
    let plain = held_out(&all[..], 2 * QUERIES);
    let filtered = vec![held_out(&scattered, QUERIES), held_out(&patchy, QUERIES)];
    let distant = held_out(&localised, QUERIES);
    let blends = queries.run(QueryKind::Blend, &all, 2 * QUERIES);
    let filtered_blends = queries.run(QueryKind::Blend, &scattered, QUERIES);
    let [excluding, filtered_excluding] = [&all, &[queries.scattered(3)]]
        .map(|it| queries.run(QueryKind::Excluding, it, QUERIES / 2));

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
    let (mut calibration, is_uniform) =
        (Calibration::assumed(ef), nearest.is_some() && dense <= MOST_DEFAULT_EF);
    for (route, evidence) in routes.iter_mut().enumerate() {
        // Near duplicates are easy to find, and would hide how hard the other rows are.
        let least = nearest.unwrap_or(f32::MIN);
        evidence
            .in_distribution
            .iter_mut()
            .for_each(|outcomes| outcomes.retain(|it| it.tenth >= least));
        let distances = evidence.distances(least).unwrap_or_default();
        if is_uniform {
            calibration.distances[route] = distances;
        }
        if let Some((settings, lead)) =
            (evidence.walks && is_uniform).then(|| evidence.by_ratio()).flatten()
        {
            (calibration.settings[route], calibration.walks_by_ratio, calibration.lead) =
                (settings, 1, lead);
            continue;
        }
        for (size, settings) in calibration.settings[route].iter_mut().enumerate() {
            for (setting, recall) in settings.iter_mut().zip(RecallTarget::RECALLS) {
                *setting = evidence.setting(size, recall, distances).unwrap_or(*setting);
            }
        }
        // At the larger k one pass often suffices, which says nothing of how much miss risk is
        // safe. So cap its atypical threshold at the smaller k's.
        let [small, large] = &mut calibration.settings[route];
        for (large, small) in large.iter_mut().zip(small) {
            large.atypical = large.atypical.min(small.atypical);
        }
    }
    (ef, calibration)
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
    /// A replay of each kind that mostly took this route. `size` indexes [`RecallTarget::KS`].
    fn replays<'a>(&self, kinds: &'a [Vec<Outcome>], size: usize) -> Vec<Replay<'a>> {
        kinds.iter().filter_map(|outcomes| Replay::new(outcomes, size, self.walks)).collect()
    }

    fn default_ef(&self) -> u32 {
        let ef = least_ef(&self.replays(&self.in_distribution, 0), DEFAULT_EF_MISSES);
        (ef as u32).clamp(LEAST_DEFAULT_EF, 64 * LEAST_DEFAULT_EF)
    }

    /// The profile that assigns query classes, from the first pass at the default recall target.
    fn distances(&self, least: f32) -> Option<DistanceProfile> {
        let [in_distribution, shifted] =
            [&self.in_distribution, &self.shifted].map(|kinds| self.replays(kinds, 0));
        let allowed = RecallTarget::new(RecallTarget::KS[0], Options::DEFAULT_RECALL).allowed();
        let ef = least_ef(&in_distribution, FIRST_MISSES * allowed);
        let all = |kinds: &[Replay<'_>], value: fn(StopFeatures) -> f32| {
            sorted(kinds.iter().flat_map(|kind| kind.features(ef)).map(value))
        };
        let distances = all(&in_distribution, |features| features.distance);
        let home =
            quantile(&all(&in_distribution, |features| features.home), 0.5) / DENSE_SPOT_RATIO;
        Some(DistanceProfile {
            // The nearest few may still come from a distribution of their own.
            least: quantile(&distances, 2.0 * ODD_SHARE).max(least),
            usual: quantile(&distances, 1.0 - ATYPICAL_SHARE),
            most: distances.last()?.max(*all(&shifted, |features| features.distance).last()?),
            unused: 0.0,
            // Inner-product scores are negative and say nothing of density, so disable the test.
            home: if home > 0.0 { home } else { f32::MIN },
        })
    }

    /// The thresholds for one k and recall target. `None` if too few queries took this route, as in
    /// an index so small that they were scanned exactly.
    fn setting(&self, size: usize, recall: f64, distances: DistanceProfile) -> Option<Fitted> {
        let [in_distribution, shifted] =
            [&self.in_distribution, &self.shifted].map(|kinds| self.replays(kinds, size));
        in_distribution.first().and(shifted.first())?;
        let allowed = RecallTarget::new(RecallTarget::KS[size], recall).allowed();
        let ef = least_ef(&in_distribution, FIRST_MISSES * allowed);
        // Each kind's mean miss rate must meet the target with one standard error to spare.
        let hold = |kinds: &[Replay<'_>], allowed: f32, limit: &dyn Fn(&StopFeatures) -> f32| {
            let stops = |features: &StopFeatures| features.miss_risk() <= limit(features);
            let mut means = kinds.iter().map(|kind| kind.missed(ef, stops));
            means.all(|(mean, error)| mean + error <= allowed)
        };
        let most =
            greatest(Calibration::NO_LIMIT, |limit| hold(&in_distribution, allowed, &|_| limit));
        let atypical = greatest(most, |limit| hold(&shifted, allowed, &|_| limit));
        let typical = greatest(most, |typical| {
            let is_typical =
                |features: &StopFeatures| distances.class(features) == QueryClass::Typical;
            let limit =
                |features: &StopFeatures| if is_typical(features) { typical } else { atypical };
            hold(&shifted, MISJUDGED_MISSES * allowed, &limit)
        });
        Some(Fitted { ef, typical: typical.max(atypical), atypical })
    }

    /// The walk's thresholds on its ratio, and the one on its lead. `None` if too few queries walked.
    fn by_ratio(&self) -> Option<(Grid<Fitted>, f32)> {
        // The greatest threshold at which every kind meets `target`, with one standard error to spare.
        // The blends, which are the first shifted kind, must do so with the `margin` too.
        let fit =
            |size, target: RecallTarget, risk: fn(&StopFeatures) -> f32, loss, margin: f32| {
                let [plain, shifted] =
                    [&self.in_distribution, &self.shifted].map(|it| self.replays(it, size));
                plain.first().and(shifted.first())?;
                let ef = least_ef(&plain, FIRST_MISSES * target.allowed());
                let most = |kind: &Replay<'_>| {
                    greatest(Calibration::NO_LIMIT, |limit| {
                        let (mean, error) = kind.mean(ef, |features| risk(features) <= limit, loss);
                        mean + error <= target.allowed()
                    })
                };
                let limit = plain
                    .iter()
                    .chain(&shifted[1..])
                    .map(most)
                    .fold(most(&shifted[0]) - margin, f32::min);
                Some(Fitted { ef, typical: limit, atypical: limit })
            };
        let mut grid = Grid::<Fitted>::default();
        for (size, settings) in grid.iter_mut().enumerate() {
            for (setting, recall) in settings.iter_mut().zip(RecallTarget::RECALLS) {
                let target = RecallTarget::new(RecallTarget::KS[size], recall);
                let margin = Calibration::ratio_margin(target);
                *setting = fit(size, target, StopFeatures::ratio_risk, |it| it.missed, margin)?;
            }
        }
        let strictest = RecallTarget::new(1, RecallTarget::RECALLS[2]);
        let missed_first: fn(&Step) -> f32 = |it| f32::from(it.missed_first);
        let lead = fit(
            0,
            strictest,
            StopFeatures::lead_risk,
            missed_first,
            Calibration::ratio_margin(strictest),
        )?;
        Some((grid, lead.typical))
    }
}

/// About the least `ef` at which one pass misses at most `allowed` on average, for every kind.
fn least_ef(kinds: &[Replay<'_>], allowed: f32) -> f32 {
    let ef = |ease: f32| RecallTarget::KS[0] as f32 * (-ease).exp();
    let holds = |ease| kinds.iter().all(|kind| kind.missed(ef(ease), |_| true).0 <= allowed);
    ef(greatest(0.0, holds))
}

/// Bisects for the greatest value from `most - 16` to `most` that `holds`.
fn greatest(most: f32, holds: impl Fn(f32) -> bool) -> f32 {
    let (mut limit, mut step) = (most - 16.0, 16.0);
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
