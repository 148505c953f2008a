//! Calibration, a build's last step: fits the stop rule's thresholds on miss risk to one index.
//!
//! `queries.rs` draws calibration queries and filters, and `trace.rs` records each search pass by
//! pass against its ground truth. `replay.rs` then computes the recall that any threshold would
//! have given, so this module can bisect for the highest safe one without searching again.
//! `docs/recall.md` explains the choices.

mod queries;
mod replay;
mod trace;

use airship_distance::{Metric, Simd, VectorsView};
use airship_search::internal::{
    Calibration, DefaultEf, DistanceProfile, QueryClass, RecallTarget, SlotSet, StopFeatures,
    Thresholds,
};
use airship_search::{Options, Space};

use self::queries::{Outcome, QueryKind, Sampler};
use self::replay::Replay;
pub use self::trace::{Step, TracedQuery};
use crate::geometry::Points;
use crate::random::Random;

/// The calibration queries of each kind. Unfiltered held-out rows get twice as many, as they are
/// the walk's only in-distribution kind.
const QUERIES: usize = 128;
/// The share of held-out rows that are classed as atypical by distance, and again by contrast.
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
    /// Harder kinds: means of several rows, and filters whose matches are far from the query.
    shifted: Vec<Vec<Outcome>>,
}

/// Measures the default `ef` and the thresholds of `space`, which must still have the
/// [assumed](Calibration::assumed) calibration.
pub fn calibrate(
    simd: Simd,
    space: &Space<'_>,
    vectors: VectorsView<'_>,
    metric: Metric,
    seed: u64,
) -> (DefaultEf, Calibration) {
    let (points, random) = (Points::new(simd, vectors, metric), Random::new(seed));
    let mut queries = Sampler { space, points, metric, random };
    let all = [SlotSet::all_but(space.rows(), [])];
    let (scattered, patchy) = ([queries.scattered(10)], [(); 2].map(|()| queries.patchy(5)));
    let localised = [(); 4].map(|()| queries.localised(8));
    let mut held_out = |filters, count| queries.run(QueryKind::HeldOut, filters, count);
    let plain = held_out(&all[..], 2 * QUERIES);
    let filtered = vec![held_out(&scattered, QUERIES), held_out(&patchy, QUERIES)];
    let distant = held_out(&localised, QUERIES);
    let [blends, filtered_blends] =
        [&all, &scattered].map(|it| queries.run(QueryKind::Blend, it, QUERIES));

    let nearest = least_typical_distance(&plain, metric);
    let mut routes = [
        Evidence {
            walks: false,
            in_distribution: filtered,
            shifted: vec![distant, filtered_blends],
        },
        Evidence { walks: true, in_distribution: vec![plain], shifted: vec![blends] },
    ];
    let [sparse, dense] = routes.each_ref().map(Evidence::default_ef);
    let ef = DefaultEf { dense, sparse };
    let mut calibration = Calibration::assumed(ef);
    for (route, evidence) in routes.iter_mut().enumerate() {
        // Near duplicates are easy to find, and would hide how hard the other rows are.
        let least = nearest.unwrap_or(f32::MIN);
        evidence
            .in_distribution
            .iter_mut()
            .for_each(|outcomes| outcomes.retain(|it| it.tenth >= least));
        let distances = evidence.distances(least).unwrap_or_default();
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
        if nearest.is_some() && dense <= MOST_DEFAULT_EF {
            calibration.distances[route] = distances;
        }
    }
    (ef, calibration)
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
        Some(DistanceProfile {
            // The nearest few may still come from a distribution of their own.
            least: quantile(&distances, 2.0 * ODD_SHARE).max(least),
            usual: quantile(&distances, 1.0 - ATYPICAL_SHARE),
            most: distances.last()?.max(*all(&shifted, |features| features.distance).last()?),
            // Inner-product scores are negative and say nothing of density, so disable the test.
            home: Some(
                quantile(&all(&in_distribution, |features| features.home), 0.5) / DENSE_SPOT_RATIO,
            )
            .filter(|&home| home > 0.0)
            .unwrap_or(f32::MIN),
            contrast: quantile(
                &all(&in_distribution, |features| features.contrast),
                ATYPICAL_SHARE,
            ),
        })
    }

    /// The thresholds for one k and recall target. `None` if too few queries took this route, as in
    /// an index so small that they were scanned exactly.
    fn setting(&self, size: usize, recall: f64, distances: DistanceProfile) -> Option<Thresholds> {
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
        Some(Thresholds { ef, typical: typical.max(atypical), atypical })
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
