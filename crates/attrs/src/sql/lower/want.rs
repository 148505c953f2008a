//! SQL's three values, in two-valued logic.

use crate::FilterError;
use crate::sql::logic::{Logic, Member, Ranges};
use crate::store::Stored;

pub(super) type Lowered<'a> = Result<Logic<'a>, FilterError>;

/// Which of a condition's three values select a row. Asking this way needs only two-valued logic.
#[derive(Clone, Copy)]
pub(super) struct Want {
    pub(super) truth: bool,
    pub(super) or_null: bool,
}

impl Want {
    pub(super) fn not(self) -> Self {
        Self { truth: !self.truth, ..self }
    }

    pub(super) fn constant(self, value: Option<bool>) -> Logic<'static> {
        Logic::Constant(value.map_or(self.or_null, |value| value == self.truth))
    }

    /// For a condition that is true of `ranges`, null of null, and false of other codes.
    pub(super) fn member(self, column: Stored<'_>, mut ranges: Ranges) -> Logic<'_> {
        if self.truth == self.or_null && column.null() < column.domain() {
            ranges.push(column.null()..column.domain());
        }
        Member { column, ranges, negated: !self.truth }.simplify()
    }
}
