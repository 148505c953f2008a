//! A search, round by round, beside the true answer.

use airship_filter::Predicate;
use airship_search::internal::{Decision, Hooks, Pass, QueryFilter, StopFeatures};
use airship_search::{Hit, Options, Scratch, Space};

/// After a round of this effort, reranking goes far enough to find the truth among all the codes.
const GROUND_TRUTH_EF: f32 = 1000.0;

/// One round.
#[derive(Clone, Copy, Debug)]
pub struct Step {
    /// What the search saw. `None` if it ended by itself, as by scoring every match.
    pub features: Option<StopFeatures>,
    /// The share of the true answer that it lacked.
    pub missed: f32,
    /// Whether it lacked the nearest row of all.
    pub missed_first: bool,
    /// In about nanoseconds, from the start.
    pub cost: f32,
}

/// A query, with a filter over stored rows.
#[derive(Clone, Copy)]
#[allow(missing_docs)]
pub struct Probe<'a> {
    pub space: &'a Space<'a>,
    pub query: &'a [f32],
    pub filter: &'a dyn Predicate,
}

impl Probe<'_> {
    /// The distances of the `k` nearest matches. It scores all their codes, which is nearly exact
    /// and costs far less than the scan.
    pub(super) fn truth(self, scratch: &mut Scratch, k: usize) -> Vec<f64> {
        let hits = self.search(scratch, k, &mut |pass| match pass.features.ef {
            ..GROUND_TRUTH_EF => Decision::Again(f32::INFINITY),
            _ => Decision::Sweep,
        });
        hits.iter().map(|hit| hit.distance).collect()
    }

    /// Searches for as many rows as `truth` has distances, and asks `judge` after each round.
    pub fn trace(
        self,
        scratch: &mut Scratch,
        truth: &[f64],
        judge: impl Fn(&[Step]) -> Decision,
    ) -> Vec<Step> {
        let step = |features, hits: &[Hit], cost| {
            // By distance, so that a tie counts.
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

    /// A query that the metric refuses, such as a blend that came to 0, finds nothing.
    fn search<'s>(
        self,
        scratch: &'s mut Scratch,
        k: usize,
        judge: &mut dyn FnMut(Pass<'_>) -> Decision,
    ) -> &'s [Hit] {
        // A few probes that read every vector from a disk would take longer than the build.
        let is_on_disk = self.space.base_vectors().is_on_disk();
        let judge = &mut |pass: Pass<'_>| match judge(pass) {
            _ if is_on_disk && pass.features.left_codes && pass.features.ef >= GROUND_TRUTH_EF => {
                Decision::Enough
            }
            decision => decision,
        };
        let hooks = Hooks { judge: Some(judge), ..Hooks::default() };
        let filter = QueryFilter::stored(self.filter);
        scratch
            .search_by_slot(self.space, self.query, filter, Options::new(k), hooks)
            .unwrap_or_default()
    }
}
