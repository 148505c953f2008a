//! The weights of doubt, as `benches/scripts/fit.py` prints them. Each column is one sum.

use super::Signs;

pub(super) const SUMS: usize = 4;

#[rustfmt::skip]
#[allow(clippy::approx_constant)]
pub(super) const WALK: Signs<[f32; SUMS]> = Signs {
    constant:      [  2.27,   3.95,  -7.07,  -4.58],
    late:          [  1.97,   0.70,   0.56,   0.83],
    late_near:     [  0.00,   0.00,   0.02,   0.00],
    contrast:      [ -0.28,  -0.53,  -0.05,   0.00],
    reach:         [ -0.72,  -2.52,  -2.19,  -0.85],
    frontier:      [  0.93,   0.65,   0.57,   0.07],
    inner:         [ -0.11,  -1.95,  -1.30,  -0.93],
    noise:         [  0.76,   0.11,  15.01,   0.04],
    error:         [  0.00,   1.96,   3.93,   0.33],
    blur:          [  0.00,   0.00,   0.00,   0.86],
    links:         [ -3.78,  -4.42,   0.00,  -1.86],
    effort:        [ -1.18,  -1.22,   0.00,  -0.01],
    k:             [  0.99,  -0.52,   0.16,   0.99],
    few:           [ -0.00,  -0.19,  -0.27,  -0.26],
    work:          [  2.03,   1.90,   0.39,  -0.37],
    inner_product: [  1.81,   0.00,   0.33,   0.14],
    allowed:       [ -2.44,  -1.99,  -1.86,  -1.20],
};

#[rustfmt::skip]
#[allow(clippy::approx_constant)]
pub(super) const CELLS: Signs<[f32; SUMS]> = Signs {
    constant:      [  9.15,   5.18,   1.88,   0.22],
    late:          [  3.09,   0.80,   0.00,   1.16],
    late_near:     [  0.61,   2.06,   0.00,   0.00],
    contrast:      [ -1.19,  -1.02,   0.00,  -1.91],
    reach:         [ -0.72,  -2.89,  -1.70,  -0.64],
    frontier:      [  0.36,   0.76,   0.73,   0.00],
    inner:         [  0.00,  -0.77,  -0.33,  -2.14],
    noise:         [  0.00,   0.00,  10.10,   0.00],
    error:         [  0.00,   0.33,   2.18,   0.00],
    blur:          [  0.08,   0.00,   0.00,   0.14],
    links:         [  0.00,   0.00,   0.00,   0.00],
    effort:        [ -1.66,  -1.68,  -0.84,  -0.67],
    k:             [ -0.23,  -0.76,  -0.51,  -0.36],
    few:           [ -0.00,   0.00,  -0.66,  -0.14],
    work:          [  0.02,  -0.34,  -0.19,  -0.81],
    inner_product: [  2.82,   2.83,   1.82,   0.00],
    allowed:       [ -2.00,  -1.20,  -1.58,  -1.36],
};
