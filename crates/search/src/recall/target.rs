//! Recall targets, and the grids that hold a calibrated value for each k and recall.

use super::MIN_JUDGED_ROWS;
use crate::options::Options;

/// A k and a recall.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RecallTarget {
    /// 0 up to k = 10, 2 from k = 1,000, and logarithmic between.
    pub(crate) size: f32,
    /// The logarithm of the share of neighbours that may be missed, relative to the default
    /// recall's.
    pub(crate) log_budget: f32,
}

/// A value for each of [`RecallTarget::KS`] and [`RecallTarget::RECALLS`].
pub type Grid<T> = [[T; RecallTarget::RECALLS.len()]; RecallTarget::KS.len()];

impl RecallTarget {
    /// The sizes of answer that are measured.
    pub const KS: [usize; 2] = [10, 100];
    /// Those, and one more that only a large index's calibration measures.
    pub const ALL_KS: [usize; 3] = [Self::KS[0], Self::KS[1], 1000];
    /// The recalls that are measured.
    pub const RECALLS: [f64; 3] = [0.9, Options::DEFAULT_RECALL, 0.99];
    /// From the default recall up, at most this share of queries may get under half of their rows.
    pub const MOST_POOR: f64 = 0.02;

    /// `recall` is under 1.
    pub fn new(k: usize, recall: f64) -> Self {
        let size = (k as f32 / MIN_JUDGED_ROWS as f32).log10();
        let log_budget = log_budget(recall);
        // At k = 1 every miss is a poor answer, and the nearest row can be the hardest to find.
        let few = size.min(0.0) * -self::log_budget(1.0 - Self::MOST_POOR * 2.0 / 3.0);
        let log_budget = log_budget.min(log_budget.max(0.0) + few);
        Self { size: Self::size(k), log_budget }
    }

    pub(crate) fn size(k: usize) -> f32 {
        (k as f32 / MIN_JUDGED_ROWS as f32).log10().clamp(0.0, 2.0)
    }

    /// The share of the true neighbours that a search may miss.
    pub fn allowed(self) -> f32 {
        (1.0 - Options::DEFAULT_RECALL) as f32 * self.log_budget.exp()
    }

    /// The least mean recall that keeps the promise of `recall`.
    pub fn floor(recall: f64) -> f64 {
        recall - ((1.0 - recall) / 2.0).min(0.01)
    }
}

fn log_budget(recall: f64) -> f32 {
    let log_budget = (((1.0 - recall) / (1.0 - Options::DEFAULT_RECALL)) as f32).ln();
    // Short searches have the least evidence, so a low recall counts for half.
    log_budget.min(log_budget / 2.0)
}

/// How a query compares with the build's calibration queries.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum QueryClass {
    /// As near to its neighbours as most stored rows are to theirs.
    Typical,
    /// Farther, as queries from another distribution are.
    Atypical,
    /// Farther or nearer than any calibration query.
    Outlier,
}

/// A method and a query class, which together choose the thresholds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SearchClass {
    /// Whether the walk does most of the finding, and not the IVF scan.
    pub walks: bool,
    /// The query's class.
    pub class: QueryClass,
}

impl SearchClass {
    /// Every search class, in the order of [`position`](Self::position).
    pub(super) const ALL: [Self; 6] = {
        let classes = [QueryClass::Typical, QueryClass::Atypical, QueryClass::Outlier];
        let (mut all, mut at) = ([Self { walks: false, class: classes[0] }; 6], 0);
        while at < all.len() {
            all[at] = Self { walks: at % 2 == 1, class: classes[at / 2] };
            at += 1;
        }
        all
    };

    pub(super) fn position(self) -> usize {
        2 * self.class as usize + usize::from(self.walks)
    }

    /// A distinct bit for each search class.
    pub fn bit(self) -> u32 {
        1 << self.position()
    }
}
