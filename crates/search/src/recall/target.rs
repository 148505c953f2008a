//! Recall targets, and the grids that hold a calibrated value for each k and recall.

use bytemuck::{Pod, Zeroable};

use super::MIN_JUDGED_ROWS;
use crate::options::Options;

/// A k and a recall.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RecallTarget {
    /// 0 up to k = 10, 1 from k = 100, and logarithmic between.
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
        (k as f32 / MIN_JUDGED_ROWS as f32).log10().clamp(0.0, 1.0)
    }

    /// The share of the true neighbours that a search may miss.
    pub fn allowed(self) -> f32 {
        (1.0 - Options::DEFAULT_RECALL) as f32 * self.log_budget.exp()
    }

    /// The least mean recall that keeps the promise of `recall`.
    pub fn floor(recall: f64) -> f64 {
        recall - ((1.0 - recall) / 2.0).min(0.01)
    }

    /// The target, capped at the highest calibrated recall, and how far its `log_budget` is above
    /// that recall's. No feature can tell a higher recall from that one, so only a greater ef
    /// serves it.
    pub(crate) fn within_measure(self) -> (Self, f32) {
        let strictest = log_budget(Self::RECALLS[2]);
        (
            Self { log_budget: self.log_budget.max(strictest), ..self },
            (self.log_budget - strictest).max(0.0),
        )
    }

    /// Interpolates a grid at this target. Beyond the calibrated recalls it extrapolates, at
    /// `slope` for each unit of `log_budget`.
    pub(crate) fn read<T>(self, grid: &Grid<T>, slope: f32, value: impl Fn(&T) -> f32) -> f32 {
        let (loosest, strictest) = (log_budget(Self::RECALLS[0]), log_budget(Self::RECALLS[2]));
        let (side, end) = if self.log_budget > 0.0 { (0, loosest) } else { (2, strictest) };
        let way = (self.log_budget / end).min(1.0);
        let [small, large] =
            [&grid[0], &grid[1]].map(|row| between(value(&row[1]), value(&row[side]), way));
        between(small, large, self.size) + slope * (self.log_budget - way * end)
    }
}

fn log_budget(recall: f64) -> f32 {
    let log_budget = (((1.0 - recall) / (1.0 - Options::DEFAULT_RECALL)) as f32).ln();
    // Short searches have the least evidence, so a low recall counts for half.
    log_budget.min(log_budget / 2.0)
}

fn between(from: f32, to: f32, way: f32) -> f32 {
    from + way * (to - from)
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
    /// A distinct bit for each search class.
    pub fn bit(self) -> u32 {
        1 << (2 * self.class as u32 + u32::from(self.walks))
    }
}

/// How far tuning on a user's own queries moves each target. Only the search classes that occurred
/// among those queries get an easier one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct TargetShifts {
    /// The amount to add to each target's `log_budget`.
    pub log_budget: Grid<f32>,
    /// The [bits](SearchClass::bit) of the search classes that occurred.
    pub kinds: u32,
}

impl TargetShifts {
    /// Shifts `target`, for a search that may be of any of the classes in `kinds`.
    pub(crate) fn apply(&self, target: RecallTarget, kinds: u32) -> RecallTarget {
        let shift = target.read(&self.log_budget, 0.0, |&log_budget| log_budget);
        let is_tried =
            self.kinds & kinds != 0 && target.log_budget >= log_budget(RecallTarget::RECALLS[2]);
        RecallTarget {
            log_budget: target.log_budget + if is_tried { shift } else { shift.min(0.0) },
            ..target
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_grid_is_read_at_between_and_beyond_its_points() {
        let grid = [[3.0, 2.0, -1.0], [7.0, 4.0, 1.0]];
        let read = |k, recall| RecallTarget::new(k, recall).read(&grid, 2.0, |&value| value);
        let cases = [
            (10, 0.9, 3.0),
            (100, 0.99, 1.0),
            (5000, 0.95, 4.0),
            (32, 0.95, 3.01),
            (10, 0.8, 3.0 + 2f32.ln()),
            (10, 0.999, -1.0 - 2.0 * 10f32.ln()),
            (1, 0.95, read(10, 0.98667)),
            (1, 0.99, -1.0),
        ];
        for (k, recall, due) in cases {
            assert!((read(k, recall) - due).abs() < 0.01, "{k} {recall}: {}", read(k, recall));
        }
    }
}
