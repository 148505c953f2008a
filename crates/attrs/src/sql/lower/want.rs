//! SQL's three values, in two-valued logic.

use std::ops::Range;

use crate::FilterError;
use crate::sql::formula::{Condition, Formula, Test};
use crate::sql::logic::{Logic, Member, Ranges};
use crate::sql::operator::Accepts;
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

    /// For a comparison of a column with a value that has these codes, or would be between them.
    #[inline(always)]
    pub(super) fn compared(
        self,
        column: Stored<'_>,
        [less, equal, greater]: Accepts,
        codes: Range<u32>,
    ) -> Logic<'_> {
        let Range { start, end } = codes;
        let parts = [(less, 0..start), (equal, start..end), (greater, end..column.null())];
        self.member(
            column,
            parts.into_iter().filter_map(|(wanted, codes)| wanted.then_some(codes)).collect(),
        )
    }

    pub(super) fn condition<'a>(self, subject: Formula<'a>, test: Test<'a>) -> Condition<'a> {
        Condition::new(subject, test, self.truth, self.or_null)
    }

    /// For a `test` that is computed for each row, or at once if it reads no column.
    pub(super) fn computed<'a>(self, subject: Formula<'a>, test: Test<'a>) -> Logic<'a> {
        match self.condition(subject, test) {
            condition if condition.is_constant() => Logic::Constant(condition.matches(0)),
            condition => Logic::Computed(Box::new(condition)),
        }
    }
}
