//! Fits the stop rule to one index, by searching it with queries whose answers are known.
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
pub use self::trace::{Probe, Step};
use crate::geometry::Points;
use crate::random::Random;

/// The probes of each kind. Unfiltered rows get twice as many, as no other kind backs them up.
const QUERIES: usize = 128;
/// The share of held-out rows that look atypical by their distance, and again by their contrast.
const ATYPICAL_SHARE: f32 = 0.07;
/// Rows are of one kind if, but for this share, their distances to their neighbours are within this
/// factor of the greatest. The probes speak for that kind alone, and only if few rows are nearer.
const ODD_SHARE: f32 = 0.02;
const MOST_VARIED: f32 = 15.0;
/// Real data has a few in a hundred that are near copies.
const MOST_NEAR_DUPLICATES: f32 = 0.08;
/// A query lies in a tight spot if a group is this many times nearer to it than to most rows.
const DENSE_SPOT_RATIO: f32 = 4.0;
/// Under inner product their squared lengths must also be within this factor. Otherwise a filter
/// can leave out all the rows that the probes found.
const MOST_VARIED_LENGTH: f32 = 1.1;
/// Data that needs more effort has little structure. Most probes end by scoring every match, which
/// shows nothing of a search that chances on a near row and takes that for progress.
const MOST_DEFAULT_EF: u32 = 200;
/// The first round's effort is the least that misses no more than this many times what is allowed.
const FIRST_MISSES: f32 = 2.2;
/// Unlike probes that pass for typical may cost their kind this many times what is allowed.
const MISJUDGED_MISSES: f32 = 1.1;
/// What the paper's strategies may miss by default, and their least effort.
const DEFAULT_EF_MISSES: f32 = 0.035;
const LEAST_DEFAULT_EF: u32 = 32;

/// The probes of one route, by kind.
struct Evidence {
    walks: bool,
    /// Stored rows, with filters that match near them. The first kind is the plainest.
    in_distribution: Vec<Vec<Outcome>>,
    shifted: Vec<Vec<Outcome>>,
}

/// Measures a space whose calibration is still the assumed one.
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
        // Near copies are easy to find, and would hide how hard the other rows are.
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
        // A large answer often needs no second round. That shows nothing of how much miss risk is safe.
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

/// The least distance from its tenth row at which a query is of the probes' kind. `None` if they
/// speak for none.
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
    /// Those of each kind that took this route.
    fn replays<'a>(&self, kinds: &'a [Vec<Outcome>], size: usize) -> Vec<Replay<'a>> {
        kinds.iter().filter_map(|outcomes| Replay::new(outcomes, size, self.walks)).collect()
    }

    fn default_ef(&self) -> u32 {
        let ef = least_ef(&self.replays(&self.in_distribution, 0), DEFAULT_EF_MISSES);
        (ef as u32).clamp(LEAST_DEFAULT_EF, 64 * LEAST_DEFAULT_EF)
    }

    /// As a search at the default recall would first see them.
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
            // The nearest few may still be of a kind of their own.
            least: quantile(&distances, 2.0 * ODD_SHARE).max(least),
            usual: quantile(&distances, 1.0 - ATYPICAL_SHARE),
            most: distances.last()?.max(*all(&shifted, |features| features.distance).last()?),
            // Inner products are negative, and tell nothing of this.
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

    /// `None` if the probes show nothing of it, as in an index so small that they were scanned.
    fn setting(&self, size: usize, recall: f64, distances: DistanceProfile) -> Option<Thresholds> {
        let [in_distribution, shifted] =
            [&self.in_distribution, &self.shifted].map(|kinds| self.replays(kinds, size));
        in_distribution.first().and(shifted.first())?;
        let allowed = RecallTarget::new(RecallTarget::KS[size], recall).allowed();
        let ef = least_ef(&in_distribution, FIRST_MISSES * allowed);
        // Each kind's mean must hold with its error to spare.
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

/// About the least at which every kind misses no more than `allowed` on average.
fn least_ef(kinds: &[Replay<'_>], allowed: f32) -> f32 {
    let ef = |ease: f32| RecallTarget::KS[0] as f32 * (-ease).exp();
    let holds = |ease| kinds.iter().all(|kind| kind.missed(ef(ease), |_| true).0 <= allowed);
    ef(greatest(0.0, holds))
}

/// About the greatest value up to `most` that `holds`.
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
