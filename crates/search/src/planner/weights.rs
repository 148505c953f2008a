//! The fitted numbers of the stop rule, as `benches/scripts/refit` writes them.

use super::doubt::Weights;

pub(super) const CELLS: Weights = Weights {
    late: 0.66,
    frontier: 0.47,
    support: -1.25,
    effort: -3.20,
    size: -0.51,
    constant: 14.14,
    known_frontier: 1.15,
};
pub(super) const WALK: Weights = Weights {
    late: 0.56,
    frontier: 0.32,
    support: -2.87,
    effort: -0.01,
    size: 0.71,
    constant: 14.81,
    known_frontier: 2.45,
};
pub(super) const NOISE: f32 = 1.44;
pub(super) const SLOPE: f32 = 1.40;
