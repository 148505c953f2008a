//! The stop rule: after each pass, compares the miss risk with the threshold for the recall target.
//! The model itself is in `crate::recall`.

use super::limits::Limits;
use crate::collector::GroupNumbers;
use crate::engine::Engine;
use crate::recall::{QueryClass, RecallTarget, SearchClass, StopFeatures, StopTable};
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
    table: &'r StopTable,
    hooks: &'r mut Hooks<'a>,
    /// The hardest class that the query has had in any pass. A longer search never makes it easier.
    class: QueryClass,
}

impl<'r, 'a> StopRule<'r, 'a> {
    pub(super) fn new(
        k: usize,
        recall: f64,
        table: &'r StopTable,
        hooks: &'r mut Hooks<'a>,
    ) -> Self {
        Self { k, target: RecallTarget::new(k, recall), table, hooks, class: QueryClass::Typical }
    }

    /// The rows that were asked for. Calibration judges every k by one recorded search, down to 1.
    pub(super) fn asked(&self) -> usize {
        if self.hooks.judge.is_some() { 1 } else { self.k }
    }

    /// Whether a walk's ratio is all that it will look at.
    pub(super) fn needs_only_ratio(&self) -> bool {
        self.hooks.judge.is_none() && self.table.walks_by_ratio()
    }

    /// The limits of the first pass that may end a search, on a route that `walks` or does not.
    pub(super) fn first(&self, walks: bool) -> Limits {
        match self.hooks.judge {
            Some(_) => Limits::least(self.k),
            None => Limits::for_pass(self.k, self.table.first_ef(walks, self.target)),
        }
    }

    pub(super) fn judge(&mut self, engine: &mut Engine<'_>, features: StopFeatures) -> Decision {
        if let Some(judge) = &mut self.hooks.judge {
            return judge(Pass { features, hits: &engine.results.top().hits });
        }
        let is_grouped = engine.results.collector.collapsing().is_some();
        let by_ratio = features.walks && self.needs_only_ratio();
        self.class = self.class.max(match is_grouped && by_ratio {
            // Calibration queries sought rows, which can be far easier to find than groups.
            true => QueryClass::Outlier,
            false => self.table.class(&features),
        });
        let class = SearchClass { walks: features.walks, class: self.class };
        engine.report.class = Some(class);
        let mut excess = self.table.read(class, self.target).excess(&features, by_ratio);
        // The k-th group may lie far beyond the rows that calibration sought, where a calibrated
        // threshold is never met. So what would stop an uncalibrated index also suffices.
        if is_grouped
            && !by_ratio
            && features.ef >= engine.space.index_data.default_ef.first(class.walks, self.target)
        {
            let outlier = SearchClass { class: QueryClass::Outlier, ..class };
            excess = excess.min(self.table.read(outlier, self.target).default_excess(&features));
        }
        // Only a damaged file gives NaN, and then the search goes on.
        match excess {
            ..=0.0 => Decision::Enough,
            excess => Decision::Again(excess.max(0.0)),
        }
    }
}
