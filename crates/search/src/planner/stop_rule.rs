//! The stop rule: after each pass, compares the miss risk with the threshold for the recall target.
//! The model itself is in `crate::recall`.

use super::limits::Limits;
use crate::collector::GroupNumbers;
use crate::engine::Engine;
use crate::options::Options;
use crate::recall::{QueryClass, RecallTarget, RiskModel, SearchClass, StopFeatures, StopTable};
use crate::report::Hit;
use crate::row_map::Slot;

/// Extensions to a search that the other AIRSHIP crates use.
#[derive(Default)]
pub struct Hooks<'a> {
    /// Replaces the stop rule, so that calibration can record every pass.
    pub judge: Option<Judge<'a>>,
    /// A row for walks to avoid, as if it had never been indexed: calibration's held-out row.
    pub hidden: Option<Slot>,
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
}

/// What follows a pass.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Decision {
    /// Stop.
    Enough,
    /// Run another pass, unless scoring every match is cheaper.
    Again,
    /// Run another pass, whatever it costs.
    Regardless,
    /// Score every match.
    Sweep,
}

pub(super) struct StopRule<'r, 'a> {
    k: usize,
    target: RecallTarget,
    table: &'r StopTable,
    hooks: &'r mut Hooks<'a>,
}

impl<'r, 'a> StopRule<'r, 'a> {
    pub(super) fn new(
        k: usize,
        recall: f64,
        table: &'r StopTable,
        hooks: &'r mut Hooks<'a>,
    ) -> Self {
        Self { k, target: RecallTarget::new(k, recall), table, hooks }
    }

    /// The limits of the first pass that may end a search, on a route that `walks` or does not.
    pub(super) fn first(&self, walks: bool) -> Limits {
        match self.hooks.judge {
            Some(_) => Limits::least(self.k),
            None => {
                Limits::for_pass(self.k, self.table.first_ef(walks, self.target), self.table.model)
            }
        }
    }

    /// The limits of a pass with half the effort.
    pub(super) fn half_of(&self, limits: Limits) -> Limits {
        let effort = if self.table.model == RiskModel::Estimates {
            limits.depth
        } else {
            limits.ef_at_10() as f32
        };
        Limits::for_pass(self.k, effort / 2.0, self.table.model)
    }

    /// The ef of the first pass on the cheaper route, to predict the cost by. A stricter target starts nearer to its
    /// last pass, so this is the default recall's. `None` in calibration, which must have passes to record.
    pub(super) fn expected_ef(&self) -> Option<usize> {
        let (usual, model) = (RecallTarget::new(self.k, Options::DEFAULT_RECALL), self.table.model);
        let effort = self.table.first_ef(false, usual).min(self.table.first_ef(true, usual));
        let first = Limits::for_pass(self.k, effort, model);
        self.hooks.judge.is_none().then_some(first.ef)
    }

    /// Judges a pass by its estimates alone. `None` if it must be reranked first.
    pub(super) fn judge_estimates(
        &self,
        engine: &mut Engine<'_>,
        features: StopFeatures,
    ) -> Option<Decision> {
        let (class, model) = (self.classify(engine, &features), self.table.model);
        if self.hooks.judge.is_some() || !self.trusts(class) {
            return None;
        }
        let accepts = self.table.read(class, self.target).accepts(&features, model);
        // An IVF scan must meet the default threshold too, since calibration cannot try every filter.
        (class.walks || !accepts).then(|| decide(accepts))
    }

    /// Judges a pass that has been reranked.
    pub(super) fn judge(&mut self, engine: &mut Engine<'_>, features: StopFeatures) -> Decision {
        if let Some(judge) = &mut self.hooks.judge {
            return judge(Pass { features, hits: &engine.results.top().hits });
        }
        let (class, model) = (self.classify(engine, &features), self.table.model);
        let thresholds = self.table.read(class, self.target);
        let is_safe = (class.walks && self.trusts(class)) || thresholds.is_safe(&features, model);
        // The k-th group may lie far beyond the rows that calibration sought, where a calibrated
        // threshold is never met. So what would stop an uncalibrated index also suffices.
        let is_past_calibration = engine.results.collector.collapsing().is_some()
            && features.ef >= engine.space.index_data.default_ef.first(class.walks, self.target);
        decide(is_safe && (is_past_calibration || thresholds.accepts(&features, model)))
    }

    /// Whether the estimates can decide for this `class`, since the calibration speaks for it.
    fn trusts(&self, class: SearchClass) -> bool {
        self.table.model == RiskModel::Estimates && class.class != QueryClass::Outlier
    }

    fn classify(&self, engine: &mut Engine<'_>, features: &StopFeatures) -> SearchClass {
        // Calibration queries sought rows, which can be far easier to find than groups.
        let seeks_groups = engine.results.collector.collapsing().is_some();
        let class = if seeks_groups { QueryClass::Outlier } else { self.table.class(features) };
        *engine.report.class.insert(SearchClass { walks: features.walks, class })
    }
}

fn decide(stops: bool) -> Decision {
    if stops { Decision::Enough } else { Decision::Again }
}
