//! Measures what searches of an uncalibrated index cost, so that layouts of code can be compared.

use airship_distance::Simd;
use airship_search::internal::{EF_GROWTH, Hooks, RecallTarget, SlotSet, Work};
use airship_search::{Options, Space};

use super::queries::{QueryKind, Sampler};

/// The queries under each kind of filter.
const QUERIES: usize = 192;
/// Before calibration, a search for this recall works about as hard as one for the default does after.
const RECALL: f64 = 0.9;
/// Finding fewer neighbours is priced as the ef that would make it up: missing this many more counts
/// as missing twice as many.
const USUAL_MISSES: f32 = 0.03;

/// Each query's work, and the distances of its answer.
type Answers = Vec<(Work, Vec<f64>)>;

/// The answers under each kind of filter.
pub(crate) struct Searches(Vec<Answers>);

/// Searches for held-out rows: with no filter, a scattered one, far ones, and one that excludes their
/// nearest rows; and a few for many rows each. The same `seed` draws the same queries.
pub(crate) fn search_sample(simd: Simd, space: &Space<'_>, seed: u64) -> Searches {
    let mut queries = Sampler::new(simd, space, seed);
    let (all, scattered) = ([SlotSet::all_but(space.rows(), [])], [queries.scattered(10)]);
    let localised = [(); 4].map(|()| queries.localised(8));
    let large = RecallTarget::ALL_KS[2].min(space.rows() / 30).max(10);
    let kinds: [(_, &[SlotSet], _, _); 5] = [
        (QueryKind::HeldOut, &all, QUERIES, 10),
        (QueryKind::HeldOut, &scattered, QUERIES, 10),
        (QueryKind::HeldOut, &localised, QUERIES, 10),
        (QueryKind::Excluding, &all, QUERIES / 6, 10),
        (QueryKind::HeldOut, &all, QUERIES / 12, large),
    ];
    let run = |(kind, filters, count, k)| {
        queries.each(kind, filters, count, None, |scratch, it, _| {
            let options = Options::new(k).recall(RECALL);
            let hits = scratch.search_by_slot(
                space,
                it.query,
                it.filter,
                options,
                Hooks { hidden: it.hidden, ..Hooks::default() },
            );
            let distances = hits.unwrap_or_default().iter().map(|hit| hit.distance).collect();
            (scratch.report().work(), distances)
        })
    };
    Searches(kinds.map(run).into())
}

impl Searches {
    /// The share of the cost that went to reading vectors, on average over the kinds of filter.
    pub(crate) fn vector_share(&self) -> f32 {
        let share = |kind: &Answers| {
            let sum = |part: fn(&Work) -> f32| kind.iter().map(|it| part(&it.0)).sum::<f32>();
            sum(|work| work.on_vectors) / sum(|work| work.total)
        };
        self.0.iter().map(share).sum::<f32>() / self.0.len() as f32
    }

    /// Whether these cost less than the `other` searches, in geometric mean over the kinds of filter.
    pub(crate) fn beat(&self, other: &Self) -> bool {
        self.cost(other) < other.cost(self)
    }

    /// The product of each kind's cost, raised for the neighbours that only the `other` searches found.
    fn cost(&self, other: &Self) -> f64 {
        let kind = |(own, other): (&Answers, &Answers)| {
            let missed = own.iter().zip(other).map(|((_, own), (_, other))| {
                // The best answer known is the nearer of the two at each rank, or better.
                let last = own.last().zip(other.last()).map_or(f64::INFINITY, |(a, b)| a.min(*b));
                own.iter().filter(|&&distance| distance > last).count() as f32
                    / own.len().max(1) as f32
            });
            let stricter = 1.0 + missed.sum::<f32>() / own.len() as f32 / USUAL_MISSES;
            f64::from(own.iter().map(|it| it.0.total).sum::<f32>() * stricter.powf(EF_GROWTH))
        };
        self.0.iter().zip(&other.0).map(kind).product()
    }
}
