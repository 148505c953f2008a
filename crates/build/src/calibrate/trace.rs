//! Records a search pass by pass, with its recall against the ground truth after each.
//!
//! Calibration fits its thresholds to these traces. They are taken through the planner's hooks, so
//! they follow the code that real searches run.

use airship_search::internal::{Decision, Hooks, Pass, QueryFilter, StopFeatures};
use airship_search::{Hit, Options, Scratch, Space};

/// After a pass at this `ef`, reranking goes deep enough that scoring every match's code finds the
/// true neighbours.
const GROUND_TRUTH_EF: f32 = 1000.0;

/// The record of one pass.
#[derive(Clone, Copy, Debug)]
pub struct Step {
    /// The termination features. `None` if the search ended without the stop rule, as by scoring
    /// every match.
    pub features: Option<StopFeatures>,
    /// The share of the true neighbours not yet found.
    pub missed: f32,
    /// Whether the nearest neighbour was not yet found.
    pub missed_first: bool,
    /// The estimated cost since the search began, in about nanoseconds.
    pub cost: f32,
}

/// A calibration query.
#[derive(Clone, Copy)]
#[allow(missing_docs)]
pub struct TracedQuery<'a> {
    pub space: &'a Space<'a>,
    pub query: &'a [f32],
    pub filter: QueryFilter<'a>,
}

impl TracedQuery<'_> {
    /// The ground truth: the distances of the `k` nearest matches. It scores every match's code and
    /// reranks, which is nearly exact and costs far less than the exact scan.
    pub(super) fn truth(self, scratch: &mut Scratch, k: usize) -> Vec<f64> {
        let hits = self.search(scratch, k, &mut |pass| match pass.features.ef {
            ..GROUND_TRUTH_EF => Decision::Again(f32::INFINITY),
            _ => Decision::Sweep,
        });
        hits.iter().map(|hit| hit.distance).collect()
    }

    /// Searches for `truth.len()` neighbours, and asks `judge` after each pass whether to go on.
    pub fn trace(
        self,
        scratch: &mut Scratch,
        truth: &[f64],
        judge: impl Fn(&[Step]) -> Decision,
    ) -> Vec<Step> {
        let step = |features, hits: &[Hit], cost| {
            // Compare distances rather than ids, so that a tied row counts as found.
            let within = |limit: Option<&f64>| {
                let limit = limit.map_or(0.0, |limit| limit + 2e-6 * limit.abs());
                hits.iter().filter(|hit| hit.distance <= limit).count()
            };
            let missed = 1.0 - (within(truth.last()) as f32 / truth.len() as f32).min(1.0);
            Step { features, missed, missed_first: within(truth.first()) == 0, cost }
        };
        let mut steps = Vec::new();
        let hits = self.search(scratch, truth.len(), &mut |pass| {
            let Pass { features, hits, cost } = pass;
            steps.push(step(Some(features), hits, cost));
            judge(&steps)
        });
        if steps.is_empty() || judge(&steps) != Decision::Enough {
            let end = step(None, hits, 0.0);
            steps.push(Step { cost: scratch.report().cost(), ..end });
        }
        steps
    }

    /// A query that the metric refuses, such as a zero blend under cosine, finds nothing.
    fn search<'s>(
        self,
        scratch: &'s mut Scratch,
        k: usize,
        judge: &mut dyn FnMut(Pass<'_>) -> Decision,
    ) -> &'s [Hit] {
        // On disk, stop at a wide search if the codes have failed: even a few queries that read
        // every vector would take longer than the build.
        let is_on_disk = self.space.base_vectors().is_on_disk();
        let judge = &mut |pass: Pass<'_>| match judge(pass) {
            _ if is_on_disk && pass.features.left_codes && pass.features.ef >= GROUND_TRUTH_EF => {
                Decision::Enough
            }
            decision => decision,
        };
        let hooks = Hooks { judge: Some(judge), ..Hooks::default() };
        scratch
            .search_by_slot(self.space, self.query, self.filter, Options::new(k), hooks)
            .unwrap_or_default()
    }
}
