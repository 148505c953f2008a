//! Replays recorded searches to find what any stop rule would have missed, without searching again.

use std::f32::consts::SQRT_2;

use airship_search::internal::{RiskModel, StopFeatures};

use super::queries::Outcome;
use super::trace::Step;

/// Among fewer queries than this, one that a walk failed on says nothing of how rare that is. It would set a
/// threshold for all by itself, so the worst counts as the second worst: the mean is winsorised.
const FEW_QUERIES: usize = 32;

/// The traces of one kind of calibration query, on one route and at one k.
pub(super) struct Replay<'a> {
    traces: Vec<&'a [Step]>,
    /// The model whose measure of effort `ef` is in.
    model: RiskModel,
}

impl<'a> Replay<'a> {
    /// `None` unless most of the queries took the route. `size` indexes the calibrated values of k.
    pub(super) fn new(
        outcomes: &'a [Outcome],
        size: usize,
        walks: bool,
        model: RiskModel,
    ) -> Option<Self> {
        let traces =
            outcomes.iter().map(|it| &it.traces[size][..]).filter(|steps| !steps.is_empty());
        let all = traces.clone().count();
        let on_route =
            |steps: &&[Step]| steps[0].features.is_some_and(|features| features.walks == walks);
        let traces: Vec<_> = traces.filter(on_route).collect();
        (2 * traces.len() > all).then_some(Self { traces, model })
    }

    /// The traces of several `kinds` as one.
    pub(super) fn pooled(kinds: &[Self], model: RiskModel) -> Self {
        Self { traces: kinds.iter().flat_map(|kind| &kind.traces).copied().collect(), model }
    }

    /// Each query's termination features in the pass nearest to `ef`.
    pub(super) fn features(&self, ef: f32) -> impl Iterator<Item = StopFeatures> {
        let seen = move |steps: &&[Step]| {
            let all = steps.iter().filter_map(|step| step.features);
            all.take_while(|features| features.effort(self.model) <= ef * SQRT_2.sqrt()).last()
        };
        self.traces.iter().filter_map(seen)
    }

    /// The mean share of neighbours missed, and its standard error, if each search starts at `ef`
    /// and ends at the first pass that `stops` accepts.
    pub(super) fn missed(&self, ef: f32, stops: impl Fn(&StopFeatures) -> bool) -> (f32, f32) {
        let count = self.traces.len() as f32;
        let missed = self.traces.iter().enumerate().map(|(at, steps)| {
            // Passes are up to √2 apart in `ef`, so interpolate by starting some queries at each.
            let least = ef / SQRT_2.powf(at as f32 / count);
            let stops =
                |features: StopFeatures| features.effort(self.model) >= least && stops(&features);
            // A search that never stops ends by scoring every match. Its misses are not the rule's.
            steps.iter().find(|it| it.features.is_some_and(stops)).map_or(0.0, |it| it.missed)
        });
        let mut missed = Vec::from_iter(missed);
        if (2..FEW_QUERIES).contains(&missed.len()) && self.model == RiskModel::Estimates {
            missed.sort_by(|a, b| b.total_cmp(a));
            missed[0] = missed[1];
        }
        let [mean, square] =
            [1, 2].map(|power| missed.iter().map(|it| it.powi(power)).sum::<f32>() / count);
        (mean, ((square - mean * mean).max(0.0) / count).sqrt())
    }
}
