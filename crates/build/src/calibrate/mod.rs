//! Fits the stop rule to one index, by searching it with queries whose answers are known.
//! `docs/recall.md` explains the choices.

mod probes;
mod replay;
mod trace;

use airship_distance::{Metric, Simd, VectorsView};
use airship_search::internal::{
    Calibration, DefaultEf, DistanceProfile, QueryClass, RecallTarget, SlotSet, StopFeatures,
    Thresholds,
};
use airship_search::{Options, Space};

use self::probes::{Asking, Probes, Tried};
use self::replay::Replay;
pub use self::trace::{Probe, Step};
use crate::geometry::Flat;
use crate::random::Random;

/// The probes of each kind. Unfiltered rows get twice as many, as no other kind backs them up.
const PROBES: usize = 128;
/// The share of held-out rows that look atypical by their distance, and again by their contrast.
const UNFAMILIAR: f32 = 0.07;
/// Rows are of one kind if, but for this share, their distances to their neighbours are within this
/// factor of the greatest. The probes speak for that kind alone, and only if few rows are nearer.
const ODD_SHARE: f32 = 0.02;
const MOST_VARIED: f32 = 15.0;
/// Real data has a few in a hundred that are near copies.
const MOST_COPIES: f32 = 0.08;
/// A query lies in a tight spot if a group is this many times nearer to it than to most rows.
const TIGHT: f32 = 4.0;
/// Under inner product their squared lengths must also be within this factor. Otherwise a filter
/// can leave out all the rows that the probes found.
const MOST_VARIED_LENGTH: f32 = 1.1;
/// Data that needs more effort has little structure. Most probes end by scoring every match, which
/// shows nothing of a search that chances on a near row and takes that for progress.
const MOST_USUAL_EFFORT: u32 = 200;
/// The first round's effort is the least that misses no more than this many times what is allowed.
const FIRST_MISSES: f32 = 2.2;
/// Unlike probes that pass for typical may cost their kind this many times what is allowed.
const MISJUDGED_MISSES: f32 = 1.1;
/// What the paper's strategies may miss by default, and their least effort.
const USUAL_MISS: f32 = 0.035;
const LEAST_USUAL_EFFORT: u32 = 32;

/// The probes of one route, by kind.
struct Evidence {
    walks: bool,
    /// Stored rows, with filters that match near them. The first kind is the plainest.
    like: Vec<Vec<Tried>>,
    unlike: Vec<Vec<Tried>>,
}

/// Measures a space whose calibration is still the assumed one.
pub fn calibrate(
    simd: Simd,
    space: &Space<'_>,
    vectors: VectorsView<'_>,
    metric: Metric,
    seed: u64,
) -> (DefaultEf, Calibration) {
    let (flat, random) = (Flat::new(simd, vectors, metric), Random::new(seed));
    let mut probes = Probes { space, flat, metric, random };
    let all = [SlotSet::all_but(space.rows(), [])];
    let (scattered, patches) = ([probes.scattered(10)], [(); 2].map(|()| probes.patches(5)));
    let regions = [(); 4].map(|()| probes.region(8));
    let mut held_out = |filters, count| probes.run(Asking::HeldOut, filters, count);
    let plain = held_out(&all[..], 2 * PROBES);
    let filtered = vec![held_out(&scattered, PROBES), held_out(&patches, PROBES)];
    let distant = held_out(&regions, PROBES);
    let [blends, filtered_blends] =
        [&all, &scattered].map(|it| probes.run(Asking::Blend, it, PROBES));

    let nearest = nearest_of_kind(&plain, metric);
    let mut routes = [
        Evidence { walks: false, like: filtered, unlike: vec![distant, filtered_blends] },
        Evidence { walks: true, like: vec![plain], unlike: vec![blends] },
    ];
    let [sparse, dense] = routes.each_ref().map(Evidence::usual_effort);
    let effort = DefaultEf { dense, sparse };
    let mut calibration = Calibration::assumed(effort);
    for (route, evidence) in routes.iter_mut().enumerate() {
        // Near copies are easy to find, and would hide how hard the other rows are.
        let least = nearest.unwrap_or(f32::MIN);
        evidence.like.iter_mut().for_each(|tried| tried.retain(|it| it.tenth >= least));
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
        if nearest.is_some() && dense <= MOST_USUAL_EFFORT {
            calibration.distances[route] = distances;
        }
    }
    (effort, calibration)
}

/// The least distance from its tenth row at which a query is of the probes' kind. `None` if they
/// speak for none.
fn nearest_of_kind(tried: &[Tried], metric: Metric) -> Option<f32> {
    let least = |share: f32, factor: f32, value: fn(&Tried) -> f32| {
        let values = sorted(tried.iter().map(value));
        Some(quantile(&values, 1.0 - ODD_SHARE) / factor)
            .filter(|&it| it < quantile(&values, share))
    };
    if metric != Metric::InnerProduct {
        return least(MOST_COPIES, MOST_VARIED, |it| it.tenth);
    }
    least(ODD_SHARE, MOST_VARIED_LENGTH, |it| it.squared_length)?;
    least(ODD_SHARE, MOST_VARIED, |it| it.squared_length + it.tenth).and(Some(f32::MIN))
}

impl Evidence {
    /// Those of each kind that took this route.
    fn replays<'a>(&self, kinds: &'a [Vec<Tried>], size: usize) -> Vec<Replay<'a>> {
        kinds.iter().filter_map(|tried| Replay::new(tried, size, self.walks)).collect()
    }

    fn usual_effort(&self) -> u32 {
        let effort = least_effort(&self.replays(&self.like, 0), USUAL_MISS);
        (effort as u32).clamp(LEAST_USUAL_EFFORT, 64 * LEAST_USUAL_EFFORT)
    }

    /// As a search at the default recall would first see them.
    fn distances(&self, least: f32) -> Option<DistanceProfile> {
        let [like, unlike] = [&self.like, &self.unlike].map(|kinds| self.replays(kinds, 0));
        let allowed = RecallTarget::new(RecallTarget::KS[0], Options::DEFAULT_RECALL).allowed();
        let effort = least_effort(&like, FIRST_MISSES * allowed);
        let all = |kinds: &[Replay<'_>], value: fn(StopFeatures) -> f32| {
            sorted(kinds.iter().flat_map(|kind| kind.features(effort)).map(value))
        };
        let distances = all(&like, |features| features.distance);
        Some(DistanceProfile {
            // The nearest few may still be of a kind of their own.
            least: quantile(&distances, 2.0 * ODD_SHARE).max(least),
            usual: quantile(&distances, 1.0 - UNFAMILIAR),
            most: distances.last()?.max(*all(&unlike, |features| features.distance).last()?),
            // Inner products are negative, and tell nothing of this.
            home: Some(quantile(&all(&like, |features| features.home), 0.5) / TIGHT)
                .filter(|&home| home > 0.0)
                .unwrap_or(f32::MIN),
            contrast: quantile(&all(&like, |features| features.contrast), UNFAMILIAR),
        })
    }

    /// `None` if the probes show nothing of it, as in an index so small that they were scanned.
    fn setting(&self, size: usize, recall: f64, distances: DistanceProfile) -> Option<Thresholds> {
        let [like, unlike] = [&self.like, &self.unlike].map(|kinds| self.replays(kinds, size));
        like.first().and(unlike.first())?;
        let allowed = RecallTarget::new(RecallTarget::KS[size], recall).allowed();
        let effort = least_effort(&like, FIRST_MISSES * allowed);
        // Each kind's mean must hold with its error to spare.
        let hold = |kinds: &[Replay<'_>], allowed: f32, limit: &dyn Fn(&StopFeatures) -> f32| {
            let stops = |features: &StopFeatures| features.miss_risk() <= limit(features);
            let mut means = kinds.iter().map(|kind| kind.missed(effort, stops));
            means.all(|(mean, error)| mean + error <= allowed)
        };
        let most = greatest(Calibration::NO_LIMIT, |limit| hold(&like, allowed, &|_| limit));
        let atypical = greatest(most, |limit| hold(&unlike, allowed, &|_| limit));
        let typical = greatest(most, |typical| {
            let is_familiar =
                |features: &StopFeatures| distances.class(features) == QueryClass::Typical;
            let limit =
                |features: &StopFeatures| if is_familiar(features) { typical } else { atypical };
            hold(&unlike, MISJUDGED_MISSES * allowed, &limit)
        });
        Some(Thresholds { ef: effort, typical: typical.max(atypical), atypical })
    }
}

/// About the least at which every kind misses no more than `allowed` on average.
fn least_effort(kinds: &[Replay<'_>], allowed: f32) -> f32 {
    let effort = |ease: f32| RecallTarget::KS[0] as f32 * (-ease).exp();
    let holds = |ease| kinds.iter().all(|kind| kind.missed(effort(ease), |_| true).0 <= allowed);
    effort(greatest(0.0, holds))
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
