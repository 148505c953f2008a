//! The fitted weights of the miss risk. Index files store thresholds on that risk, so the weights
//! cannot change without a new kind of calibration. `docs/recall.md` says how they were fitted.

use super::miss_risk::Weights;

pub(super) const CELLS: Weights = Weights {
    late: 0.84,
    frontier: 0.45,
    support: -1.49,
    ef: -2.36,
    size: -1.75,
    constant: 11.11,
    known_frontier: 1.16,
};
pub(super) const WALK: Weights = Weights {
    late: 0.32,
    frontier: 0.01,
    support: -4.03,
    ef: 0.00,
    size: 1.37,
    constant: 19.06,
    known_frontier: 4.72,
};
/// The rise in a threshold when e times as many rows may be missed.
pub(super) const SLOPE: f32 = 1.40;
