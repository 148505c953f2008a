//! The weights of doubt, as `benches/scripts/fit.py` prints them. Each column is one sum.

use super::Signs;

pub(super) const SUMS: usize = 4;

#[rustfmt::skip]
#[allow(clippy::approx_constant)]
pub(super) const WALK: Signs<[f32; SUMS]> = Signs {
    constant:      [  3.41,   4.81,  -6.82,  -4.65],
    late:          [  1.98,   0.68,   0.56,   0.72],
    late_near:     [  0.00,   0.00,   0.00,   0.00],
    contrast:      [ -0.41,  -0.82,  -0.03,   0.00],
    reach:         [ -1.62,  -2.42,  -2.29,  -0.58],
    frontier:      [  1.32,   0.65,   0.63,   0.00],
    inner:         [ -0.31,  -2.08,  -1.18,  -0.81],
    noise:         [  0.78,   0.40,  15.15,   0.04],
    error:         [  0.00,   2.25,   4.06,   0.38],
    blur:          [  0.00,   0.00,   0.00,   0.88],
    links:         [ -4.26,  -4.53,  -0.01,  -2.06],
    effort:        [ -1.50,  -1.13,   0.00,  -0.00],
    k:             [  1.04,  -0.61,   0.15,   0.98],
    few:           [  0.00,  -0.23,  -0.20,  -0.10],
    work:          [  1.99,   1.52,   0.40,  -0.16],
    inner_product: [  1.89,   0.00,   0.15,   0.15],
    allowed:       [ -2.78,  -1.85,  -2.05,  -1.20],
};

#[rustfmt::skip]
#[allow(clippy::approx_constant)]
pub(super) const CELLS: Signs<[f32; SUMS]> = Signs {
    constant:      [  9.96,   5.47,   2.12,   0.83],
    late:          [  3.02,   0.86,   0.00,   1.14],
    late_near:     [  0.72,   2.34,   0.00,   0.00],
    contrast:      [ -1.02,  -1.31,   0.00,  -2.12],
    reach:         [ -1.08,  -2.98,  -1.66,  -0.56],
    frontier:      [  0.33,   0.54,   0.75,   0.00],
    inner:         [  0.00,  -0.87,  -0.39,  -2.12],
    noise:         [  0.00,   0.00,  10.15,   0.00],
    error:         [  0.00,   0.00,   2.28,   0.00],
    blur:          [  0.19,   0.00,   0.00,   0.19],
    links:         [  0.00,   0.00,   0.00,   0.00],
    effort:        [ -1.94,  -1.57,  -0.82,  -0.78],
    k:             [ -0.15,  -0.70,  -0.51,  -0.44],
    few:           [  0.00,   0.00,  -0.70,  -0.09],
    work:          [  0.02,  -0.73,  -0.25,  -0.88],
    inner_product: [  3.14,   2.88,   1.79,   0.00],
    allowed:       [ -2.06,  -1.20,  -1.70,  -1.34],
};
