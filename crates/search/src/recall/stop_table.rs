//! The one table of thresholds that a search stops by, for each search class, k and recall target.
//!
//! A build's [`Calibration`] fills it in, and tuning on a user's queries [moves](StopTable::tuned) its
//! entries. The planner only reads it, and so knows of neither.

use std::array::from_fn;
use std::sync::LazyLock;

use bytemuck::{Pod, Zeroable};

use super::{
    Calibration, DefaultEf, DistanceProfile, Grid, QueryClass, RecallTarget, RiskModel,
    SearchClass, StopFeatures,
};

/// The table's recall targets: the measured ones, and one more at either end to extrapolate by.
const RECALLS: [f64; 5] = {
    let [low, usual, high] = RecallTarget::RECALLS;
    [0.5, low, usual, high, 0.999]
};

/// For an IVF scan, [`Thresholds::lenience`] shrinks as more of the best rows come late, to nothing at this share.
const UNSETTLED: f32 = 0.3;

/// When a search of one class may stop, for one k and recall target.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Thresholds {
    /// The logarithm of the first pass's ef, as at k = 10.
    pub(super) log_ef: f32,
    /// The greatest miss risk to stop with.
    pub(super) risk: f32,
    /// The default threshold, which is safe on every kind of data. It has some `lenience` for queries
    /// that are like those measured, and under [`RiskModel::Estimates`] does not bind their walks.
    pub(super) default_risk: f32,
    pub(super) lenience: f32,
}

impl Thresholds {
    /// Interpolates every field. A `way` outside 0 to 1 extrapolates.
    fn towards(self, other: Self, way: f32) -> Self {
        let [from, to]: [[f32; 4]; 2] = [self, other].map(bytemuck::cast);
        bytemuck::cast::<[f32; 4], _>(from_fn(|at| from[at] + way * (to[at] - from[at])))
    }

    /// Whether the miss risk allows the search to stop. The NaN of a damaged file never does.
    pub(crate) fn accepts(self, features: &StopFeatures, model: RiskModel) -> bool {
        features.miss_risk(model) <= self.risk
    }

    /// Whether the default threshold does. The pass must have been reranked.
    pub(crate) fn is_safe(self, features: &StopFeatures, model: RiskModel) -> bool {
        // Calibration cannot try every filter, and centroid order may say nothing of this one's
        // matches. The sign of that is that the best rows keep arriving late.
        let late = if features.walks { 0.0 } else { features.reranked.late };
        features.default_miss_risk(model)
            <= self.default_risk + (1.0 - late / UNSETTLED).max(0.0) * self.lenience
    }
}

/// The thresholds of one index.
#[derive(Clone, Debug)]
pub struct StopTable {
    distances: [DistanceProfile; 2],
    pub(crate) model: RiskModel,
    /// See [`Calibration::origin`].
    pub(crate) origin: f32,
    /// By [`SearchClass::ALL`], [`RecallTarget::ALL_KS`] and [`RECALLS`].
    entries: [[[Thresholds; RECALLS.len()]; RecallTarget::ALL_KS.len()]; SearchClass::ALL.len()],
}

/// How far tuning has moved the table's entries, as index files store it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct TargetShifts {
    /// Each entry becomes that of a target that allows e to this power times as many misses.
    pub log_budget: Grid<f32>,
    /// The [bits](SearchClass::bit) of the search classes that occurred among the queries. No other
    /// class's searches get shorter.
    pub classes: u32,
}

impl StopTable {
    /// The thresholds that `calibration` implies.
    pub fn new(calibration: &Calibration) -> Self {
        let entry = |class, size, at| {
            let target = RecallTarget::new(RecallTarget::ALL_KS[size], RECALLS[at]);
            calibration.thresholds(class, [size, nearest_measured(at)], target)
        };
        Self {
            distances: calibration.distances,
            model: if calibration.by_estimates == 1 {
                RiskModel::Estimates
            } else {
                RiskModel::Reranked
            },
            origin: calibration.origin,
            entries: SearchClass::ALL.map(|it| from_fn(|size| from_fn(|at| entry(it, size, at)))),
        }
    }

    /// The table after tuning.
    pub fn tuned(&self, shifts: &TargetShifts) -> Self {
        let entry = |class: SearchClass, size: usize, at: usize| {
            let shift =
                shifts.log_budget[size.min(RecallTarget::KS.len() - 1)][nearest_measured(at)];
            // The sample proves nothing of a k or a recall above those measured.
            let is_measured = size < RecallTarget::KS.len() && at + 1 < RECALLS.len();
            let is_tried = is_measured && shifts.classes & class.bit() != 0;
            let mut target = RecallTarget::new(RecallTarget::ALL_KS[size], RECALLS[at]);
            target.log_budget += if is_tried { shift } else { shift.min(0.0) };
            self.read(class, target)
        };
        let entries = SearchClass::ALL.map(|it| from_fn(|size| from_fn(|at| entry(it, size, at))));
        Self { entries, ..*self }
    }

    pub(crate) fn class(&self, features: &StopFeatures) -> QueryClass {
        let profile = self.distances[usize::from(features.walks)];
        // Only this model's calibration has queries with exclusions, and so speaks for any number of them.
        let is_excused = features.is_detouring && self.model == RiskModel::Estimates;
        profile.class(if is_excused {
            features.distance.min(profile.most)
        } else {
            features.distance
        })
    }

    /// The least ef, as at k = 10, at which a query of any class may stop.
    pub(crate) fn first_ef(&self, walks: bool, target: RecallTarget) -> f32 {
        let classes = SearchClass::ALL.into_iter().filter(|class| class.walks == walks);
        classes.map(|class| self.read(class, target).log_ef).fold(f32::MAX, f32::min).exp()
    }

    /// Interpolates between the entries around `target`.
    pub(crate) fn read(&self, class: SearchClass, target: RecallTarget) -> Thresholds {
        static BUDGETS: LazyLock<[f32; RECALLS.len()]> = LazyLock::new(|| {
            RECALLS.map(|it| RecallTarget::new(RecallTarget::KS[0], it).log_budget)
        });
        let budgets = &*BUDGETS;
        let at = budgets[1..RECALLS.len() - 1].iter().filter(|&&it| target.log_budget < it).count();
        let way = (target.log_budget - budgets[at]) / (budgets[at + 1] - budgets[at]);
        let (rows, size) = (&self.entries[class.position()], usize::from(target.size > 1.0));
        let [small, large] =
            [&rows[size], &rows[size + 1]].map(|row| row[at].towards(row[at + 1], way));
        small.towards(large, target.size - size as f32)
    }
}

/// The table of an index that has not been calibrated yet.
impl Default for &StopTable {
    fn default() -> Self {
        static ASSUMED: LazyLock<StopTable> =
            LazyLock::new(|| StopTable::new(&Calibration::assumed(DefaultEf::default())));
        &ASSUMED
    }
}

/// The position in [`RecallTarget::RECALLS`] that is nearest to this one in [`RECALLS`].
fn nearest_measured(at: usize) -> usize {
    at.clamp(1, RecallTarget::RECALLS.len()) - 1
}

#[cfg(test)]
mod tests {
    use super::super::Fitted;
    use super::super::miss_risk::SLOPE;
    use super::*;

    const TYPICAL: SearchClass = SearchClass { walks: false, class: QueryClass::Typical };

    fn table() -> StopTable {
        let fitted = |typical| Fitted { ef: 20.0, typical, atypical: 0.0 };
        let grid = [[3.0, 2.0, -1.0], [7.0, 4.0, 1.0]].map(|row| row.map(fitted));
        StopTable::new(&Calibration { settings: [grid; 2], ..Calibration::default() })
    }

    #[test]
    fn it_is_read_at_between_and_beyond_the_measured_targets() {
        let risk = |k, recall| table().read(TYPICAL, RecallTarget::new(k, recall)).risk;
        let cases = [
            (10, 0.9, 3.0),
            (100, 0.99, 1.0),
            (32, 0.95, 3.01),
            (5000, 0.95, 4.0),
            (10, 0.8, 3.0 + SLOPE * 2f32.ln() / 2.0),
            (10, 0.9999, -1.0),
            (1, 0.95, risk(10, 0.98667)),
            (1, 0.99, -1.0),
        ];
        for (k, recall, due) in cases {
            assert!((risk(k, recall) - due).abs() < 0.01, "{k} {recall}: {}", risk(k, recall));
        }
        let ef = table().first_ef(false, RecallTarget::new(10, 0.9999));
        assert!((ef / 20.0 - 100f32.powf(0.6)).abs() < 0.01, "{ef}");
    }

    #[test]
    fn a_far_answer_makes_an_outlier_unless_exclusions_explain_it() {
        let profile = DistanceProfile { least: 1.0, usual: 2.0, most: 3.0, unused: [0.0; 2] };
        let class = |by_estimates, distance, is_detouring| {
            let calibration =
                Calibration { distances: [profile; 2], by_estimates, ..Calibration::default() };
            StopTable::new(&calibration).class(&StopFeatures {
                distance,
                is_detouring,
                ..StopFeatures::default()
            })
        };
        assert_eq!(class(1, 9.0, true), QueryClass::Atypical);
        let others = [class(1, 9.0, false), class(1, 0.5, true), class(0, 9.0, true)];
        assert_eq!(others, [QueryClass::Outlier; 3]);
    }

    #[test]
    fn tuning_eases_only_the_classes_and_recalls_that_it_tried() {
        let (plain, other) = (table(), SearchClass { walks: true, ..TYPICAL });
        let change = |shift: f32, class, recall| {
            let shifts = TargetShifts { log_budget: [[shift; 3]; 2], classes: TYPICAL.bit() };
            let target = RecallTarget::new(10, recall);
            plain.tuned(&shifts).read(class, target).risk - plain.read(class, target).risk
        };
        assert!((change(5f32.ln(), TYPICAL, 0.99) - 3.0).abs() < 0.01);
        assert_eq!([change(1.0, other, 0.95), change(4.0, TYPICAL, 0.999)], [0.0; 2]);
        assert!((change(-5f32.ln(), other, 0.95) + 3.0).abs() < 0.01);
    }
}
