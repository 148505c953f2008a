//! What the probes of one kind would have missed under any stop rule.

use std::f32::consts::SQRT_2;

use airship_search::internal::StopFeatures;

use super::queries::Outcome;
use super::trace::Step;

/// The traces of one kind of probe, on one route and at one k.
pub(super) struct Replay<'a> {
    traces: Vec<&'a [Step]>,
}

impl<'a> Replay<'a> {
    /// `None` if so few took that route that they show nothing.
    pub(super) fn new(outcomes: &'a [Outcome], size: usize, walks: bool) -> Option<Self> {
        let traces =
            outcomes.iter().map(|it| &it.traces[size][..]).filter(|steps| !steps.is_empty());
        let all = traces.clone().count();
        let on_route =
            |steps: &&[Step]| steps[0].features.is_some_and(|features| features.walks == walks);
        let traces: Vec<_> = traces.filter(on_route).collect();
        (2 * traces.len() > all).then_some(Self { traces })
    }

    /// What each saw at about `effort`.
    pub(super) fn features(&self, ef: f32) -> impl Iterator<Item = StopFeatures> {
        let seen = move |steps: &&[Step]| {
            let all = steps.iter().filter_map(|step| step.features);
            all.take_while(|features| features.ef <= ef * SQRT_2.sqrt()).last()
        };
        self.traces.iter().filter_map(seen)
    }

    /// The mean share that is missed if each starts at `effort` and `stops` as soon as it may, and
    /// that mean's error.
    pub(super) fn missed(&self, ef: f32, stops: impl Fn(&StopFeatures) -> bool) -> (f32, f32) {
        let (mut sum, mut squares, count) = (0.0, 0.0, self.traces.len() as f32);
        for (at, steps) in self.traces.iter().enumerate() {
            // An effort between two rounds is stood in for by some of each.
            let least = ef / SQRT_2.powf(at as f32 / count);
            let stops = |features: StopFeatures| features.ef >= least && stops(&features);
            // What is missed even after scoring every match is not the rule's doing.
            let missed =
                steps.iter().find(|it| it.features.is_some_and(stops)).map_or(0.0, |it| it.missed);
            (sum, squares) = (sum + missed, squares + missed * missed);
        }
        let mean = sum / count;
        (mean, ((squares / count - mean * mean).max(0.0) / count).sqrt())
    }
}
