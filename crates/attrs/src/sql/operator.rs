//! What the operators ask for.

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
