//! The queries and filters that a build tries on its own index.

use airship_distance::{Metric, Query};
use airship_filter::{Predicate, Run};
use airship_search::internal::{Decision, RecallTarget, SlotSet};
use airship_search::{Scratch, Space};
use rayon::prelude::*;

use super::trace::{Probe, Step};
use crate::geometry::Flat;
use crate::random::Random;

/// A blend is the mean of up to this many rows.
const MOST_BLENDED: usize = 6;
/// One probe in this many also asks for the larger k, whose recall varies less.
const LARGE_ONE_IN: usize = 3;

/// Even an easy probe has this many rounds, to show what searches see at that effort.
const LEAST_ROUNDS: usize = 4;
/// None gives up and scores every match in under this many. A search that starts at the effort of
/// a later one has spent less by then, and would not.
const SURE_ROUNDS: usize = 9;

/// A kind of query.
#[derive(Clone, Copy)]
pub(super) enum Asking {
    /// A stored row, left out of its own answer.
    HeldOut,
    /// The mean of a few rows. Its answer lies in several places, as a single word's does among
    /// sentences, and a search can settle in one of them.
    Blend,
}

/// How one probe went.
pub(super) struct Tried {
    /// The distance of its tenth row.
    pub(super) tenth: f32,
    pub(super) squared_length: f32,
    /// The rounds up to its last miss, for each of [`RecallTarget::KS`]. Empty if that was not tried.
    pub(super) traces: [Vec<Step>; 2],
}

pub(super) struct Probes<'a> {
    pub(super) space: &'a Space<'a>,
    pub(super) flat: Flat<'a>,
    pub(super) metric: Metric,
    pub(super) random: Random,
}

impl Probes<'_> {
    /// Each row on its own, with a chance of one in so many.
    pub(super) fn scattered(&mut self, one_in: usize) -> SlotSet {
        let rows = self.space.rows();
        set(rows, (0..rows as u32).filter(|_| self.random.below(one_in) == 0))
    }

    /// Each group as a whole, likewise: a filter that follows the data's small clusters.
    pub(super) fn patches(&mut self, one_in: usize) -> SlotSet {
        let chosen = groups(self.space).filter(|_| self.random.below(one_in) == 0);
        set(self.space.rows(), chosen.flatten())
    }

    /// The groups nearest to some row, and so far from most others.
    pub(super) fn region(&mut self, one_in: usize) -> SlotSet {
        let Flat { simd, vectors, .. } = self.flat;
        let (mut query, mut centre) = (Query::new(simd), vec![0.0; vectors.dim()]);
        vectors.read(self.random.below(vectors.rows()), &mut centre);
        let metric = if self.metric == Metric::InnerProduct { Metric::L2 } else { self.metric };
        let firsts: Vec<u32> = groups(self.space).map(|rows| rows.start).collect();
        let mut distances = vec![0.0; firsts.len()];
        if query.set(&centre, vectors, metric).is_ok() {
            query.score(vectors, &firsts, &mut distances);
        }
        let mut ranked: Vec<_> = distances.into_iter().zip(groups(self.space)).collect();
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
        ranked.truncate(firsts.len().div_ceil(one_in));
        set(vectors.rows(), ranked.into_iter().flat_map(|(_, rows)| rows))
    }

    /// Runs `count` probes, which take the `filters` in turn.
    pub(super) fn run(&mut self, asking: Asking, filters: &[SlotSet], count: usize) -> Vec<Tried> {
        let draw = |at: usize| {
            let parts = match asking {
                Asking::HeldOut => 1,
                Asking::Blend => 2 + at % (MOST_BLENDED - 1),
            };
            (0..parts).map(|_| self.random.below(self.space.rows()) as u32).collect()
        };
        let drawn: Vec<Vec<u32>> = (0..count).map(draw).collect();
        let run = |scratch: &mut Scratch, (at, rows): (usize, &Vec<u32>)| {
            self.flat.vectors.fetch(rows);
            let own = if let [own] = rows[..] { own } else { u32::MAX };
            let filter = &Without { set: &filters[at % filters.len()], own };
            let probe = Probe { space: self.space, query: &self.flat.mean(rows).0, filter };
            self.try_one(scratch, probe, RecallTarget::KS[usize::from(at < count / LARGE_ONE_IN)])
        };
        let probes = drawn.par_iter().enumerate().with_min_len(16);
        probes.map_init(|| Scratch::new(self.flat.simd), run).flatten_iter().collect()
    }

    /// `None` if too few rows match.
    fn try_one(&self, scratch: &mut Scratch, probe: Probe<'_>, most: usize) -> Option<Tried> {
        let truth = probe.truth(scratch, most);
        let tenth = *truth.get(RecallTarget::KS[0] - 1)? as f32;
        let squared_length = probe.query.iter().map(|value| value * value).sum();
        let trace = |k| truth.get(..k).map_or(Vec::new(), |it| probe.trace(scratch, it, judge));
        Some(Tried { tenth, squared_length, traces: RecallTarget::KS.map(trace) })
    }
}

fn judge(steps: &[Step]) -> Decision {
    match steps {
        [.., last] if last.missed <= 0.0 && steps.len() >= LEAST_ROUNDS => Decision::Enough,
        _ if steps.len() < SURE_ROUNDS => Decision::Regardless,
        _ => Decision::Again(0.0),
    }
}

fn groups<'a>(space: &Space<'a>) -> impl Iterator<Item = std::ops::Range<u32>> + use<'a> {
    let starts = space.index_data().cells.map_or(&[][..], |cells| cells.cluster_rows);
    starts.windows(2).map(|ends| ends[0]..ends[1]).filter(|rows| !rows.is_empty())
}

fn set(rows: usize, members: impl Iterator<Item = u32>) -> SlotSet {
    let mut set = SlotSet::default();
    set.clear(rows);
    set.extend(members);
    set
}

/// A set less one row. It keeps the set's list and marks, and so takes the routes that SQL does.
struct Without<'a> {
    set: &'a SlotSet,
    own: u32,
}

impl Predicate for Without<'_> {
    fn matches(&self, row: u32) -> bool {
        (row != self.own) & self.set.matches(row)
    }

    fn matches_runs(&self, runs: &[Run], masks: &mut [u64]) {
        self.set.matches_runs(runs, masks);
        for (run, mask) in runs.iter().zip(masks).filter(|(run, _)| run.rows().contains(&self.own))
        {
            *mask &= !(1 << (self.own - run.rows().start));
        }
    }

    fn is_cheap(&self) -> bool {
        true
    }

    fn list_bound(&self) -> Option<usize> {
        self.set.list_bound()
    }

    fn list(&self, rows: &mut Vec<u32>) {
        self.set.list(rows);
        rows.retain(|&row| row != self.own);
    }

    fn mark_blocks(&self, blocks: &mut [u64]) -> bool {
        self.set.mark_blocks(blocks)
    }
}
