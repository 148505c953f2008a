//! What the operators ask for.

use std::cmp::Ordering;

use super::case::Case;

/// Which of less, equal and greater a comparison accepts.
pub(super) type Accepts = [bool; 3];
pub(super) const EQUAL: Accepts = [false, true, false];
pub(super) const UNEQUAL: Accepts = [true, false, true];
pub(super) const AT_LEAST: Accepts = [false, true, true];
pub(super) const AT_MOST: Accepts = [true, true, false];

/// Whether a list column holds some of a list's values, all of them, or no others.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Relation {
    Overlaps,
    Covers,
    Within,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    /// `/`, which always gives a float.
    Divide,
    /// `//`, which rounds towards zero between integers.
    Quotient,
    Remainder,
}

/// The functions that give a value. `Negate` is the sign `-`.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Function {
    Negate,
    Abs,
    Length,
    Cased(Case),
    Coalesce,
    GeoDistance,
}

pub(super) fn accepted(op: Accepts, order: Ordering) -> bool {
    op[(order as isize + 1) as usize]
}

/// The comparison with its sides exchanged.
pub(super) fn reversed([less, equal, greater]: Accepts) -> Accepts {
    [greater, equal, less]
}
