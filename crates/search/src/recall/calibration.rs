//! The thresholds on miss risk that the build measured for one index, with calibration queries.

use bytemuck::{Pod, Zeroable};

use super::miss_risk::RISK_PER_LOG_RATIO;
use super::weights::SLOPE;
use super::{EF_GROWTH, Grid, QueryClass, RecallTarget, StopFeatures};

/// A calibration may raise the default threshold by this much for each e-fold rise in the misses
/// allowed, counting from a recall of 0.99.
const LENIENCE: f32 = 2.8;
/// For an IVF scan that allowance shrinks as [`StopFeatures::late`] grows, to nothing at this value.
const UNSETTLED: f32 = 0.3;

/// The least ratio that ends an outlier's walk, at the default recall. It is nearly twice what the
/// hardest real queries that were measured need.
const SAFE_RATIO: f32 = 0.35;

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

/// Each array holds the value for the IVF scan, and then for the walk. Index files store this
/// layout.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Calibration {
    /// The profile that assigns a query to its [`QueryClass`].
    pub distances: [DistanceProfile; 2],
    /// The thresholds that reached each recall target.
    pub settings: [Grid<Thresholds>; 2],
    /// 1 if the walk's thresholds are on [`StopFeatures::ratio_risk`]. That adapts to each query, and so
    /// needs no threshold for atypical ones. It is 0 for data too varied to calibrate
    /// on, and in the files of earlier releases, which end before this field.
    pub walks_by_ratio: u32,
    /// For such walks, the threshold on [`StopFeatures::lead_risk`] at the highest calibrated recall.
    pub lead: f32,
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
    /// Earlier releases stored another measure here.
    pub unused: f32,
    /// An IVF scan whose nearest cluster scores under this starts in an unusually dense spot.
    pub home: f32,
}

/// The stop rule's settings for one recall target.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Thresholds {
    /// The ef of the first pass, as at k = 10.
    pub ef: f32,
    /// The miss risk that a typical query may stop with.
    pub typical: f32,
    /// The miss risk that any other query may stop with.
    pub atypical: f32,
}

impl DistanceProfile {
    /// The class of a query with these features.
    pub fn class(self, features: &StopFeatures) -> QueryClass {
        let StopFeatures { distance, home, walks, .. } = *features;
        if (home < self.home && !walks) || !(self.least < distance && distance <= self.most) {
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
        let grid = |usual: u32| {
            let thresholds = |recall| {
                let target = RecallTarget::new(RecallTarget::KS[0], recall);
                let usual = usual.min(DefaultEf::default().dense) as f32;
                let ef = usual / 2.0 * (-EF_GROWTH / 2.0 * target.log_budget).exp();
                Thresholds { ef, typical: Self::NO_LIMIT, atypical: Self::NO_LIMIT }
            };
            [RecallTarget::RECALLS.map(thresholds); RecallTarget::KS.len()]
        };
        Self { settings: [grid(ef.sparse), grid(ef.dense)], ..Self::default() }
    }

    /// The least ef to stop at, as at k = 10.
    pub(crate) fn ef(&self, walks: bool, target: RecallTarget) -> f32 {
        target.read(&self.settings[usize::from(walks)], -EF_GROWTH, |it| it.ef.ln()).exp()
    }

    pub(crate) fn trusts_ratio(&self) -> bool {
        self.walks_by_ratio == 1
    }

    pub(crate) fn class(&self, features: &StopFeatures) -> QueryClass {
        self.distances[usize::from(features.walks)].class(features)
    }

    /// How much lower than calibration found a walk's threshold is set. Real queries can be harder than
    /// any made from rows, and the more so for the last few neighbours: single words among sentences
    /// need 1.9 times the ratio that means of rows do for a recall of 0.99, but no more for 0.95.
    pub fn ratio_margin(target: RecallTarget) -> f32 {
        RISK_PER_LOG_RATIO * (0.37 * (-target.log_budget).max(0.0) + 0.35 * target.size)
    }

    /// The greater of the miss risk's excesses over the calibrated and the default threshold. At 0
    /// or less, the search stops.
    pub(crate) fn excess(
        &self,
        features: &StopFeatures,
        class: QueryClass,
        target: RecallTarget,
    ) -> f32 {
        let (target, spare) = target.within_measure();
        let limit =
            |it: &Thresholds| if class == QueryClass::Typical { it.typical } else { it.atypical };
        let limit = target.read(&self.settings[usize::from(features.walks)], SLOPE, limit);
        if features.walks && self.trusts_ratio() {
            if class == QueryClass::Outlier {
                let safe = StopFeatures::risk_of_ratio(SAFE_RATIO) + SLOPE * target.log_budget;
                return features.ratio_risk() - limit.min(safe);
            }
            let lead =
                if features.lead > features.ratio { self.lead + SLOPE * spare } else { f32::MIN };
            return (features.ratio_risk() - limit).min(features.lead_risk() - lead);
        }
        // The default threshold was fitted to be safe on every kind of data. Calibration may raise
        // it only for queries like its own, and only as far as so few queries can show.
        let safe = SLOPE * target.log_budget;
        let trust = match class {
            QueryClass::Outlier => 0.0,
            _ if features.walks => 1.0,
            // Calibration cannot try every filter, and centroid order may say nothing of this one's
            // matches. The sign of that is that the best rows keep arriving late.
            _ => (1.0 - features.late / UNSETTLED).max(0.0),
        };
        let most = safe + trust * LENIENCE * spare;
        (features.miss_risk() - limit).max(features.default_miss_risk() - most)
    }
}
