//! Records a search pass by pass, with its recall against the ground truth after each.
//!
//! Calibration fits its thresholds to these traces. They are taken through the planner's hooks, so
//! they follow the code that real searches run.

use airship_search::internal::{Decision, Hooks, Pass, QueryFilter, Slot, SlotSet, StopFeatures};
use airship_search::{Hit, Options, Scratch, Space};

/// At this recall target, reranking goes deep enough that scoring every match's code finds the true
/// neighbours.
const GROUND_TRUTH_RECALL: f64 = 0.9999;
/// On disk, a query that the codes serve badly ends at this `ef`: even a few queries that read every
/// vector would take longer than the build.
const MOST_EF_ON_DISK: f32 = 1000.0;

/// The record of one pass.
#[derive(Clone, Copy, Debug)]
pub(super) struct Step {
    /// The termination features. `None` if the search ended without the stop rule, as by scoring
    /// every match.
    pub(super) features: Option<StopFeatures>,
    /// The share of the true neighbours not yet found.
    pub(super) missed: f32,
}

/// A calibration query.
#[derive(Clone, Copy)]
pub(super) struct TracedQuery<'a> {
    pub(super) space: &'a Space<'a>,
    pub(super) query: &'a [f32],
    pub(super) filter: QueryFilter<'a>,
    /// The stored row that it was made from, whose edges would give its answer away.
    pub(super) hidden: Option<Slot>,
    /// A few matches that include the ground truth, if they are known.
    pub(super) near: Option<&'a SlotSet>,
}

impl TracedQuery<'_> {
    /// The ground truth: the `k` nearest matches. Unless a few are known to include them, it scores every
    /// match's code and reranks, which is nearly exact and costs far less than the exact scan.
    pub(super) fn truth(self, scratch: &mut Scratch, k: usize) -> &[Hit] {
        let (filter, recall) =
            self.near.map_or((self.filter, GROUND_TRUTH_RECALL), |it| (QueryFilter::new(it), 1.0));
        Self { filter, ..self }
            .search(scratch, Options::new(k).recall(recall), &mut |_| Decision::Sweep)
    }

    /// Searches for `truth.len()` neighbours, and asks `judge` after each pass whether to go on.
    pub(super) fn trace(
        self,
        scratch: &mut Scratch,
        truth: &[f64],
        judge: impl Fn(&[Step]) -> Decision,
    ) -> Vec<Step> {
        let step = |features, hits: &[Hit]| {
            // Compare distances rather than ids, so that a tied row counts as found.
            let limit = truth.last().map_or(0.0, |limit| limit + 2e-6 * limit.abs());
            let found = hits.iter().filter(|hit| hit.distance <= limit).count();
            Step { features, missed: 1.0 - (found as f32 / truth.len() as f32).min(1.0) }
        };
        let mut steps = Vec::new();
        let hits = self.search(scratch, truth.len().into(), &mut |pass| {
            steps.push(step(Some(pass.features), pass.hits));
            judge(&steps)
        });
        if steps.is_empty() || judge(&steps) != Decision::Enough {
            steps.push(step(None, hits));
        }
        steps
    }

    /// A query that the metric refuses, such as a zero blend under cosine, finds nothing.
    fn search<'s>(
        self,
        scratch: &'s mut Scratch,
        options: Options,
        judge: &mut dyn FnMut(Pass<'_>) -> Decision,
    ) -> &'s [Hit] {
        let is_on_disk = self.space.base_vectors().is_on_disk();
        let judge = &mut |pass: Pass<'_>| match judge(pass) {
            Decision::Enough => Decision::Enough,
            _ if is_on_disk && pass.features.refines => match pass.features.ef {
                ..MOST_EF_ON_DISK => Decision::Regardless,
                _ => Decision::Enough,
            },
            decision => decision,
        };
        let hooks = Hooks { judge: Some(judge), hidden: self.hidden, ..Hooks::default() };
        scratch
            .search_by_slot(self.space, self.query, self.filter, options, hooks)
            .unwrap_or_default()
    }
}
