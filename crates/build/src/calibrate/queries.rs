//! Draws and runs the calibration queries, under synthetic filters.
//!
//! A build has no user queries, so it makes its own from stored rows. The filters range from
//! uncorrelated with the vectors to strongly correlated.

use airship_distance::internal::Screen;
use airship_distance::{Metric, Query, Simd, VectorsView};
use airship_filter::{All, Predicate};
use airship_search::internal::{Allowed, Decision, QueryFilter, RecallTarget, Slot, SlotSet};
use airship_search::{Scratch, Space};
use rayon::prelude::*;

use super::trace::{Step, TracedQuery};
use crate::geometry::Points;
use crate::random::Random;

/// A blend is the mean of so many rows, in turn. On text, means of three are the hardest to answer.
const BLENDED: [usize; 4] = [3, 4, 3, 5];
/// The nearest rows that a query of the kind [`QueryKind::Excluding`] may not return, in turn.
const EXCLUDED: [usize; 2] = [100, 400];
/// One query in so many runs at each calibrated k. A larger k's recall varies less, and needs fewer.
const RUN_ONE_IN: [usize; 3] = [1, 3, 8];
/// The largest k runs only under filters with this many matches for each of its rows. Fewer are all scored.
const MATCHES_PER_ROW: usize = 30;

/// Even an easy query runs to this ef, as at k = 10, to record its termination features at each.
const LEAST_DEPTH: f32 = 25.0;
/// No query switches to scoring every match before this ef. A real search that starts at a later pass's has
/// spent less by then, and would not switch.
const FORCED_DEPTH: f32 = 140.0;
/// A query ends once it misses no more than this share of its rows.
const NEGLIGIBLE_MISSES: f32 = 0.003;

/// The tiles find the ground truth faster than the codes do, unless a vector is over this many codes long.
const MOST_SCREENED_CODES: usize = 8;
const SCREENED_TOGETHER: usize = 64;

/// How a calibration query is made.
#[derive(Clone, Copy)]
pub(super) enum QueryKind {
    /// A stored row, left out of its own answer.
    HeldOut,
    /// The mean of a few rows. Its neighbours lie in several places, as a single word's do among
    /// sentences, and a search can get stuck in one of them.
    Blend,
    /// A stored row whose nearest rows are all excluded, as a recommender excludes what a user has seen.
    Excluding,
}

/// The record of one calibration query.
pub(super) struct Outcome {
    /// The distance to its true tenth neighbour.
    pub(super) tenth: f32,
    pub(super) squared_length: f32,
    /// Its passes until nothing was missed, for each of [`RecallTarget::ALL_KS`]. Empty for a k that
    /// was not run.
    pub(super) traces: [Vec<Step>; 3],
}

pub(super) struct Sampler<'a> {
    space: &'a Space<'a>,
    points: Points<'a>,
    metric: Metric,
    random: Random,
}

impl<'a> Sampler<'a> {
    pub(super) fn new(simd: Simd, space: &'a Space<'a>, seed: u64) -> Self {
        let points = Points::new(simd, space.base_vectors(), space.metric());
        Self { space, points, metric: space.metric(), random: Random::new(seed) }
    }

    /// A filter that matches each row independently, with a chance of one in `one_in`.
    pub(super) fn scattered(&mut self, one_in: usize) -> SlotSet {
        let rows = self.space.rows();
        set(rows, (0..rows as u32).filter(|_| self.random.below(one_in) == 0))
    }

    /// A filter that matches each whole cluster with that chance, so it is locally correlated.
    pub(super) fn patchy(&mut self, one_in: usize) -> SlotSet {
        let chosen = cluster_slots(self.space).filter(|_| self.random.below(one_in) == 0);
        set(self.space.rows(), chosen.flatten())
    }

    /// A filter that matches the one cluster in `one_in` nearest to a random row, so its matches
    /// are far from most queries.
    pub(super) fn localised(&mut self, one_in: usize) -> SlotSet {
        let Points { simd, vectors, .. } = self.points;
        let (mut query, mut anchor) = (Query::new(simd), vec![0.0; vectors.dim()]);
        vectors.read(self.random.below(vectors.rows()), &mut anchor);
        let metric = if self.metric == Metric::InnerProduct { Metric::L2 } else { self.metric };
        let firsts: Vec<u32> = cluster_slots(self.space).map(|rows| rows.start).collect();
        let mut distances = vec![0.0; firsts.len()];
        if query.set(&anchor, vectors, metric).is_ok() {
            query.score(vectors, &firsts, &mut distances);
        }
        let mut ranked: Vec<_> = distances.into_iter().zip(cluster_slots(self.space)).collect();
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
        ranked.truncate(firsts.len().div_ceil(one_in));
        set(vectors.rows(), ranked.into_iter().flat_map(|(_, rows)| rows))
    }

    /// Traces `count` calibration queries, which take the `filters` in turn.
    pub(super) fn run(
        &mut self,
        kind: QueryKind,
        filters: &[SlotSet],
        count: usize,
    ) -> Vec<Outcome> {
        let is_large = filters[0].count() >= MATCHES_PER_ROW * RecallTarget::ALL_KS[2];
        let k = |at: usize| {
            let sizes = RUN_ONE_IN.iter().take(2 + usize::from(is_large));
            RecallTarget::ALL_KS[sizes.filter(|&one_in| at < count / one_in).count() - 1]
        };
        let outcomes = self.each(kind, filters, count, Some(&k), |scratch, query, at| {
            run_one(scratch, query, k(at))
        });
        outcomes.into_iter().flatten().collect()
    }

    /// Draws `count` calibration queries, and calls `search` with each and its number, in parallel.
    /// `truth` gives the k of a query's number, if `search` will ask for its ground truth.
    pub(super) fn each<R: Send>(
        &mut self,
        kind: QueryKind,
        filters: &[SlotSet],
        count: usize,
        truth: Option<&(dyn Fn(usize) -> usize + Sync)>,
        search: impl Fn(&mut Scratch, TracedQuery<'_>, usize) -> R + Sync,
    ) -> Vec<R> {
        let draw = |at: usize| {
            let parts = match kind {
                QueryKind::HeldOut | QueryKind::Excluding => 1,
                QueryKind::Blend => BLENDED[at % BLENDED.len()],
            };
            (0..parts).map(|_| self.random.below(self.space.rows()) as u32).collect()
        };
        let drawn: Vec<Vec<u32>> = (0..count).map(draw).collect();
        drawn.iter().for_each(|rows| self.points.vectors.fetch(rows));
        let values: Vec<Vec<f32>> = drawn.par_iter().map(|rows| self.points.mean(rows).0).collect();
        let excluded = |at: usize| match kind {
            QueryKind::Excluding => EXCLUDED[at % EXCLUDED.len()].min(self.space.rows() / 100),
            _ => 0,
        };
        // One more than k, since a query's own row is left out.
        let screened = truth
            .map_or(Vec::new(), |k| self.screen(&values, filters, |at| k(at) + excluded(at) + 1));
        let run = |(scratch, left_out, few): &mut (Scratch, SlotSet, SlotSet), at: usize| {
            // A blend leaves no row out, but takes the same route as a query that does.
            let held_out = if let [held_out] = drawn[at][..] { held_out } else { u32::MAX };
            let (set, query, space) = (&filters[at % filters.len()], &values[at][..], self.space);
            left_out.clear(space.rows());
            // An ordinary search would not find the rows to exclude: those that it missed would stay, and
            // the answer would consist of the rows that are hardest to find.
            let all = TracedQuery {
                space,
                query,
                filter: QueryFilter::new(&All),
                hidden: None,
                near: None,
            };
            left_out.extend(
                all.truth(scratch, excluded(at)).iter().map(|hit| hit.row).chain([held_out]),
            );
            let near = screened.get(at).and_then(Option::as_ref).map(|slots| {
                few.clear(space.rows());
                few.extend(slots.iter().copied().filter(|&slot| !left_out.matches(slot)));
                &*few
            });
            QueryFilter::new(set).only(Allowed { live: None, except: Some(left_out) }, |filter| {
                search(
                    scratch,
                    TracedQuery { filter, hidden: Some(Slot(held_out)), near, ..all },
                    at,
                )
            })
        };
        let memory = || (Scratch::new(self.points.simd), SlotSet::default(), SlotSet::default());
        (0..count).into_par_iter().with_min_len(16).map_init(memory, run).collect()
    }

    /// For each of the `queries`, which take the `filters` in turn, a few matches that include its `k` nearest.
    /// Empty if sweeping the codes for each query costs less.
    fn screen(
        &self,
        queries: &[Vec<f32>],
        filters: &[SlotSet],
        k: impl Fn(usize) -> usize + Sync,
    ) -> Vec<Option<Vec<u32>>> {
        let (Points { simd, vectors, .. }, codes) = (self.points, self.space.index_data().codes);
        let is_long = codes
            .is_some_and(|it| vectors.stride() > MOST_SCREENED_CODES * 64 * it.codec.shape().lines);
        if is_long || vectors.is_on_disk() || !Screen::serves(self.metric, vectors.element()) {
            return Vec::new();
        }
        let values = queries.concat();
        let (all, step) =
            (VectorsView::new(&values, vectors.dim()).expect("they are whole rows"), filters.len());
        let numbers =
            |first: usize| Vec::from_iter((first as u32..queries.len() as u32).step_by(step));
        let numbers = Vec::from_iter((0..step).map(numbers));
        let tasks =
            Vec::from_iter(numbers.iter().flat_map(|numbers| numbers.chunks(SCREENED_TOGETHER)));
        let screened = tasks.into_par_iter().flat_map_iter(|picked| {
            let mut screen =
                Screen::new(simd, self.metric, vectors.element(), (all, picked), |at| {
                    k(picked[at] as usize)
                });
            let mut matches = Vec::new();
            filters[picked[0] as usize % step].list(&mut matches);
            screen.add(vectors, &matches, 0);
            picked.iter().zip(screen.finish().map(|slots| slots.map(Vec::from_iter)))
        });
        let mut screened: Vec<_> = screened.collect();
        screened.sort_unstable_by_key(|it| it.0);
        screened.into_iter().map(|it| it.1).collect()
    }
}

/// Traces a query at each calibrated k up to `most`. `None` if too few rows match.
fn run_one(scratch: &mut Scratch, query: TracedQuery<'_>, most: usize) -> Option<Outcome> {
    let truth = Vec::from_iter(query.truth(scratch, most).iter().map(|hit| hit.distance));
    let tenth = *truth.get(RecallTarget::KS[0] - 1)? as f32;
    let squared_length = query.query.iter().map(|value| value * value).sum();
    let trace = |k| truth.get(..k).map_or(Vec::new(), |it| query.trace(scratch, it, judge));
    Some(Outcome { tenth, squared_length, traces: RecallTarget::ALL_KS.map(trace) })
}

fn judge(steps: &[Step]) -> Decision {
    let Some(&Step { features: Some(features), missed }) = steps.last() else {
        return Decision::Again;
    };
    match features.depth {
        LEAST_DEPTH.. if missed <= NEGLIGIBLE_MISSES => Decision::Enough,
        ..FORCED_DEPTH => Decision::Regardless,
        _ => Decision::Again,
    }
}

fn cluster_slots<'a>(space: &Space<'a>) -> impl Iterator<Item = std::ops::Range<u32>> + use<'a> {
    let starts = space.index_data().cells.map_or(&[][..], |cells| cells.cluster_rows);
    starts.windows(2).map(|ends| ends[0]..ends[1]).filter(|rows| !rows.is_empty())
}

fn set(rows: usize, members: impl Iterator<Item = u32>) -> SlotSet {
    let mut set = SlotSet::default();
    set.clear(rows);
    set.extend(members);
    set
}
