//! The stop rule: after each pass, compares the miss risk with the threshold for the recall target.
//! The model itself is in `crate::recall`.

use super::cost::Cost;
use super::limits::Limits;
use super::thresholds::RERANKED_PER_HIT;
use crate::collector::GroupNumbers;
use crate::engine::Engine;
use crate::recall::{
    Calibration, MIN_JUDGED_ROWS, QueryClass, RecallTarget, SearchClass, StopFeatures, TargetShifts,
};
use crate::report::Hit;

/// Extensions to a search that the other AIRSHIP crates use.
#[derive(Default)]
pub struct Hooks<'a> {
    /// The result of tuning on a user's own queries.
    pub shifts: Option<&'a TargetShifts>,
    /// Replaces the stop rule, so that calibration can record every pass.
    pub judge: Option<Judge<'a>>,
    /// Collects the nearest row of each of the k nearest groups.
    pub groups: Option<GroupNumbers<'a>>,
}

/// A callback that sees each pass, from the least ef up, and decides what follows it.
pub type Judge<'a> = &'a mut dyn FnMut(Pass<'_>) -> Decision;

/// A search after one of its passes.
#[derive(Clone, Copy, Debug)]
pub struct Pass<'a> {
    /// The termination features.
    pub features: StopFeatures,
    /// The nearest rows so far, in no order.
    pub hits: &'a [Hit],
    /// The estimated cost so far, in rough nanoseconds.
    pub cost: f32,
}

/// What follows a pass.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Decision {
    /// Stop.
    Enough,
    /// The miss risk is this far above its threshold. Run another pass, unless scoring every match
    /// is cheaper.
    Again(f32),
    /// Run another pass, whatever it costs.
    Regardless,
    /// Score every match.
    Sweep,
}

pub(super) struct StopRule<'r, 'a> {
    k: usize,
    target: RecallTarget,
    calibration: &'r Calibration,
    hooks: &'r mut Hooks<'a>,
    /// The hardest class that the query has had in any pass. A longer search never makes it easier.
    class: QueryClass,
}

impl<'r, 'a> StopRule<'r, 'a> {
    pub(super) fn new(
        k: usize,
        recall: f64,
        calibration: &'r Calibration,
        hooks: &'r mut Hooks<'a>,
    ) -> Self {
        Self {
            k,
            target: RecallTarget::new(k, recall),
            calibration,
            hooks,
            class: QueryClass::Typical,
        }
    }

    /// Whether the target allows fewer misses than the default recall at k = 10.
    pub(super) fn is_strict(&self) -> bool {
        self.target.log_budget < 0.0
    }

    /// The value for `Depth::unconditional`. Calibration uses the strictest target's, since one
    /// recorded search serves every target.
    pub(super) fn unconditional(&self) -> usize {
        let target = match self.hooks.judge {
            Some(_) => RecallTarget::new(self.k, RecallTarget::RECALLS[2]),
            None => self.shifted(0),
        };
        // A strict target must catch rare large errors, which fall off slowly with depth.
        let stricter = (-target.log_budget).exp().max(1.0);
        (RERANKED_PER_HIT * self.k.max(MIN_JUDGED_ROWS) as f32 * stricter * stricter) as usize
    }

    /// The limits of the first pass that may end a search, on a route that `walks` or does not.
    pub(super) fn first(&self, walks: bool) -> Limits {
        let classes = [QueryClass::Typical, QueryClass::Atypical, QueryClass::Outlier];
        let kinds = classes.map(|class| SearchClass { walks, class }.bit()).iter().sum();
        match self.hooks.judge {
            Some(_) => Limits::least(self.k),
            None => Limits::for_pass(self.k, self.calibration.ef(walks, self.shifted(kinds))),
        }
    }

    pub(super) fn judge(&mut self, engine: &mut Engine<'_>, features: StopFeatures) -> Decision {
        if let Some(judge) = &mut self.hooks.judge {
            return judge(Pass {
                features,
                hits: &engine.results.top().hits,
                cost: Cost::of(engine).spent,
            });
        }
        self.class = self.class.max(self.calibration.class(&features));
        let kind =
            *engine.report.class.insert(SearchClass { walks: features.walks, class: self.class });
        let target = self.shifted(kind.bit());
        let mut excess = self.calibration.excess(&features, self.class, target);
        if engine.results.collector.collapsing().is_some() {
            // Calibration queries sought rows. The k-th group may lie far beyond those, where a
            // calibrated threshold is never met, so the thresholds of an uncalibrated index also
            // suffice.
            let assumed = Calibration::assumed(engine.space.index_data.default_ef);
            if features.ef >= assumed.ef(features.walks, target) {
                excess = excess.min(assumed.excess(&features, QueryClass::Outlier, target));
            }
        }
        // Only a damaged file gives NaN, and then the search goes on.
        match excess {
            ..=0.0 => Decision::Enough,
            excess => Decision::Again(excess.max(0.0)),
        }
    }

    fn shifted(&self, kinds: u32) -> RecallTarget {
        self.hooks.shifts.map_or(self.target, |shifts| shifts.apply(self.target, kinds))
    }
}
