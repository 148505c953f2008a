//! What a build measures with its calibration queries, as index files store it, and the entries of the
//! [`StopTable`](super::StopTable) that follow from it.

use bytemuck::{Pod, Zeroable};

use super::miss_risk::SLOPE;
use super::{EF_GROWTH, Grid, QueryClass, RecallTarget, SearchClass, Thresholds};

/// A calibration may raise the default threshold by this much for each e-fold rise in the misses
/// allowed, counting from a recall of 0.99.
const LENIENCE: f32 = 2.8;

/// The `ef` that gives one index a good recall at k = 10, measured when it is built. The paper's
/// strategies use it, and an index without a calibration derives its first pass from it.
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct DefaultEf {
    /// Where most rows near the query match.
    pub dense: u32,
    /// Where few do.
    pub sparse: u32,
}

impl Default for DefaultEf {
    fn default() -> Self {
        Self { dense: 96, sparse: 96 }
    }
}

impl DefaultEf {
    /// The ef of the first pass, as at k = 10, if nothing else is known of the index.
    pub(crate) fn first(self, walks: bool, target: RecallTarget) -> f32 {
        let usual = if walks { self.dense } else { self.sparse }.min(Self::default().dense);
        usual as f32 / 2.0 * (-EF_GROWTH / 2.0 * target.log_budget).exp()
    }
}

/// Each array holds the value for the IVF scan, and then for the walk. Index files store this
/// layout.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Calibration {
    /// The profile that assigns a query to its [`QueryClass`].
    pub distances: [DistanceProfile; 2],
    /// The thresholds that reached each recall target.
    pub settings: [Grid<Fitted>; 2],
    /// 1 if the thresholds are for [`RiskModel::Estimates`](super::RiskModel::Estimates). The files of earlier
    /// releases end before this field, and count as 0.
    pub by_estimates: u32,
    /// The least distance that a query of length 1 can have: 0, but under inner product minus the rows' length.
    pub origin: f32,
    /// The settings for the last of [`RecallTarget::ALL_KS`]. With an ef of 0, those of the k before it serve.
    pub largest: [[Fitted; RecallTarget::RECALLS.len()]; 2],
}

/// The distances from the calibration queries to their tenth neighbours. If all are 0, every query
/// is an outlier.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct DistanceProfile {
    /// Few stored rows have their tenth neighbour nearer than this.
    pub least: f32,
    /// Most stored rows have their tenth neighbour within this.
    pub usual: f32,
    /// The greatest such distance of any calibration query.
    pub most: f32,
    /// Earlier releases stored other measures here.
    pub unused: [f32; 2],
}

/// The settings that reached one recall target.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Fitted {
    /// The ef of the first pass, as at k = 10.
    pub ef: f32,
    /// The miss risk that a typical query may stop with. Only earlier releases set it apart from the next.
    pub typical: f32,
    /// The miss risk that any other query may stop with.
    pub atypical: f32,
}

impl DistanceProfile {
    /// The class of a query whose tenth row is at this `distance`.
    pub fn class(self, distance: f32) -> QueryClass {
        if !(self.least < distance && distance <= self.most) {
            QueryClass::Outlier
        } else if distance > self.usual {
            QueryClass::Atypical
        } else {
            QueryClass::Typical
        }
    }
}

impl Calibration {
    /// A threshold so high that the default threshold alone decides.
    pub const NO_LIMIT: f32 = 10.0;

    /// The calibration for an index that has none of its own.
    pub fn assumed(ef: DefaultEf) -> Self {
        let grid = |walks| {
            let fitted = |recall| {
                let ef = ef.first(walks, RecallTarget::new(RecallTarget::KS[0], recall));
                Fitted { ef, typical: Self::NO_LIMIT, atypical: Self::NO_LIMIT }
            };
            [RecallTarget::RECALLS.map(fitted); RecallTarget::KS.len()]
        };
        Self { settings: [false, true].map(grid), ..Self::default() }
    }

    /// The table's entry for `target`, from the settings at the nearest position of the [`Grid`].
    pub(super) fn thresholds(
        &self,
        SearchClass { walks, class }: SearchClass,
        [size, at]: [usize; 2],
        target: RecallTarget,
    ) -> Thresholds {
        let budget =
            |at| RecallTarget::new(RecallTarget::KS[0], RecallTarget::RECALLS[at]).log_budget;
        let (route, strictest) = (usize::from(walks), budget(2));
        let largest = Some(self.largest[route][at]).filter(|it| size == 2 && it.ef > 0.0);
        let fitted = largest.unwrap_or(self.settings[route][size.min(1)][at]);
        // No feature can tell a higher recall from the highest calibrated, so only a greater ef serves it.
        let log_budget = target.log_budget.max(strictest);
        let risk = if class == QueryClass::Typical { fitted.typical } else { fitted.atypical };
        // A query that the calibration says little of gets what is safe on any data. Only the calibrations of
        // earlier releases have a threshold of their own for an atypical one.
        let lenient =
            if self.by_estimates == 1 { QueryClass::Typical } else { QueryClass::Atypical };
        Thresholds {
            log_ef: fitted.ef.ln() - EF_GROWTH * (target.log_budget - budget(at)),
            risk: risk + SLOPE * (log_budget - budget(at)),
            default_risk: SLOPE * log_budget,
            lenience: if class <= lenient { LENIENCE * (log_budget - strictest) } else { 0.0 },
        }
    }
}
