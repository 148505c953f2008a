//! Comparisons, `BETWEEN` and `IN (...)`.

use std::cmp::Ordering;

use super::computed::among;
use super::side::{Lowering, Side, advice};
use super::want::{Lowered, Want};
use crate::error::quote;
use crate::sql::case::Case;
use crate::sql::formula::{Formula, Test};
use crate::sql::literal::{Literal, decimal_order};
use crate::sql::logic::{Group, Ranges};
use crate::sql::operator::{AT_LEAST, AT_MOST, Accepts, EQUAL, UNEQUAL, accepted, reversed};
use crate::sql::syntax::{Items, Operand, Term};
use crate::store::Stored;
use crate::{ColumnType, FilterError};

/// A side, and where it is in the text.
type Placed<'a, 's> = (Side<'a, 's>, usize);

impl<'a> Lowering<'_, 'a> {
    #[inline(never)]
    pub(super) fn comparison(
        &self,
        a: &Operand<'_>,
        op: Accepts,
        b: &Operand<'_>,
        want: Want,
    ) -> Lowered<'a> {
        if a.is_computed() || b.is_computed() {
            return self.computed_comparison([*a, *b], op, want);
        }
        match (self.side(a)?, self.side(b)?) {
            // The usual form takes the shortest way.
            (Side::Column(column), Side::Literal(value)) => {
                self.against(column, op, value, b.at, want)
            }
            (left, right) => self.compare((left, a.at), op, (right, b.at), ColumnType::Text, want),
        }
    }

    #[inline(never)]
    pub(super) fn between(
        &self,
        operands @ [subject, low, high]: &[Operand<'_>; 3],
        want: Want,
    ) -> Lowered<'a> {
        if operands.iter().any(Operand::is_computed) {
            return self.computed_between(operands, want);
        }
        let (subject, low, high) = (self.placed(subject)?, self.placed(low)?, self.placed(high)?);
        let shared = wider(subject.0.kind(), wider(low.0.kind(), high.0.kind()));
        let mut group = Group::new(want.truth);
        group.push(self.compare(subject, AT_LEAST, low, shared, want)?);
        group.push(self.compare(subject, AT_MOST, high, shared, want)?);
        Ok(group.finish())
    }

    #[inline(never)]
    pub(super) fn in_items(
        &self,
        left: &Operand<'_>,
        items: &Items<'_>,
        want: Want,
    ) -> Lowered<'a> {
        if left.is_computed() || items.others.iter().any(Operand::is_computed) {
            return self.computed_in(left, items, want);
        }
        match self.placed(left)? {
            (Side::Path(..), _)
                if items.others.iter().any(|it| !matches!(it.term, Term::Literal(_))) =>
            {
                self.computed_in(left, items, want)
            }
            (Side::Path(path, case), _) if items.len() > 0 => {
                self.path_in((path, case), items, want)
            }
            subject => self.among_items(subject, items, want),
        }
    }

    #[inline(always)]
    pub(super) fn among_items(
        &self,
        subject: Placed<'a, '_>,
        items: &Items<'_>,
        want: Want,
    ) -> Lowered<'a> {
        let shared = self.shared_kind(subject.0, items)?;
        let mut ranges = Ranges::with_capacity(items.len() + 1);
        let mut integers = Some(items.integer_operands());
        if let Side::Column(column) = subject.0
            && let (ColumnType::Integer, Some(first)) = (column.kind(), column.dense_from())
        {
            let null = u64::from(column.null());
            let code = |value: &i64| (value.wrapping_sub(first) as u64).min(null);
            let codes = items.integers.iter().map(code);
            ranges.extend(codes.map(|code| code as u32..(code + 1).min(null) as u32));
            integers = None;
        }

        let (mut group, mut texts) = (Group::new(!want.truth), Vec::new());
        for item in integers.into_iter().flatten().chain(items.others.iter().copied()) {
            match (subject.0, self.side(&item)?) {
                (Side::Column(column), Side::Literal(value)) => {
                    ranges.push(self.find(column, column.kind(), value.among(shared), item.at)?);
                }
                // Gathered, so that the column's texts are read once for them all.
                (Side::Cased(..), Side::Literal(value)) if value.kind() == ColumnType::Text => {
                    texts.extend(value.text().map(|text| Formula::Text(text.into())));
                }
                (_, side) => {
                    group.push(self.compare(subject, EQUAL, (side, item.at), shared, want)?)
                }
            }
        }
        Ok(match subject.0 {
            Side::Column(column) if !ranges.is_empty() => group.with(want.member(column, ranges)),
            Side::Cased(column, case) if !texts.is_empty() => {
                group.with(self.test_text(column, case, among(texts), want))
            }
            _ => group.finish(),
        })
    }

    #[inline(always)]
    fn placed<'s>(&self, operand: &Operand<'s>) -> Result<Placed<'a, 's>, FilterError> {
        Ok((self.side(operand)?, operand.at))
    }

    /// The type that the operands of an `IN` share.
    #[inline(always)]
    fn shared_kind(
        &self,
        subject: Side<'_, '_>,
        items: &Items<'_>,
    ) -> Result<ColumnType, FilterError> {
        // Only dates and values are read in another way for their company.
        if subject.column().is_some() && subject.kind() != ColumnType::Date {
            return Ok(subject.kind());
        }
        let mut all = items.integer_operands().take(1).chain(items.others.iter().copied());
        all.try_fold(subject.kind(), |kind, item| Ok(wider(kind, self.side(&item)?.kind())))
    }

    /// `shared` is the type of the whole condition, which text in quotes takes.
    pub(super) fn compare(
        &self,
        a: Placed<'a, '_>,
        op: Accepts,
        b: Placed<'a, '_>,
        shared: ColumnType,
        want: Want,
    ) -> Lowered<'a> {
        match (a.0, b.0) {
            (Side::Null, _) | (_, Side::Null) => Ok(want.constant(None)),
            (Side::Literal(left), Side::Literal(right)) => {
                let order =
                    self.order((left.among(shared), a.1), (right.among(shared), b.1), shared)?;
                Ok(want.constant(Some(accepted(op, order))))
            }
            (Side::Column(column), Side::Literal(value)) => {
                self.against(column, op, value.among(shared), b.1, want)
            }
            (Side::Cased(column, case), Side::Literal(value)) => {
                let fault = || self.mismatch(b.1, a.0, advice(ColumnType::Text));
                let value = Formula::Text(value.text().ok_or_else(fault)?.into());
                Ok(self.test_text(column, case, Test::Compare(op, value), want))
            }
            (Side::Path(path, case), Side::Literal(value)) => {
                self.path_against((path, case), op, value, b.1, want)
            }
            (Side::Literal(_), _) => self.compare(b, reversed(op), a, shared, want),
            (Side::Path(..), _) | (_, Side::Path(..)) => {
                let [left, right] =
                    [a.0, b.0].map(|it| it.formula().unwrap_or(Formula::Constant(None)));
                Ok(self.compare_formulas(left, op, right, want))
            }
            (Side::Column(left), _) => self.pair((left, Case::Unchanged), op, b, want),
            (Side::Cased(left, case), _) => self.pair((left, case), op, b, want),
        }
    }

    #[inline(always)]
    fn against(
        &self,
        column: Stored<'a>,
        op: Accepts,
        value: Literal<'_>,
        at: usize,
        want: Want,
    ) -> Lowered<'a> {
        let kinds = (column.kind(), value.kind());
        if kinds.0 == ColumnType::Text && kinds.1 != kinds.0 && op != EQUAL && op != UNEQUAL {
            return Err(self.mismatch(at, Side::Column(column), &retype(column, kinds.1)));
        }
        Ok(want.compared(column, op, self.find(column, kinds.0, value, at)?))
    }

    fn pair(
        &self,
        (left, left_case): (Stored<'a>, Case),
        op: Accepts,
        (other, at): Placed<'a, '_>,
        want: Want,
    ) -> Lowered<'a> {
        let Some((right, right_case)) =
            other.column().filter(|_| comparable(left.kind(), other.kind()))
        else {
            let remedy = format!("compare it with another of type {}", left.kind());
            let remedy = if left.kind().is_list() { advice(left.kind()) } else { &remedy };
            return Err(self.mismatch(at, other, remedy));
        };
        Ok(self.compare_formulas(
            Formula::column(left, left_case),
            op,
            Formula::column(right, right_case),
            want,
        ))
    }

    /// The order of two values, each with its place.
    fn order(
        &self,
        left: (Literal<'_>, usize),
        right: (Literal<'_>, usize),
        shared: ColumnType,
    ) -> Result<Ordering, FilterError> {
        if let (Literal::Decimal(a), Literal::Decimal(b)) = (left.0, right.0)
            && let Some(order) = decimal_order(a, b)
        {
            return Ok(order);
        }
        // The first of these types that either has can express the other exactly.
        use ColumnType::*;
        let mut kinds = [Timestamp, Date, Boolean, Integer, Float].into_iter();
        let kind = kinds.find(|&kind| left.0.kind() == kind || right.0.kind() == kind);
        let kind = kind.unwrap_or(shared);
        let fault = |(literal, at)| self.mismatch(at, Side::Literal(literal), advice(kind));
        let key = left.0.key(kind).ok_or_else(|| fault(left))?;
        Ok(key.cmp(&right.0.key(kind).ok_or_else(|| fault(right))?))
    }
}

/// The type that values of both types are read as.
fn wider(a: ColumnType, b: ColumnType) -> ColumnType {
    use ColumnType::*;
    match (a, b) {
        (Text, _) | (Date, Timestamp) | (Boolean | Integer, Integer | Float) => b,
        _ => a,
    }
}

fn comparable(a: ColumnType, b: ColumnType) -> bool {
    a.wider(b).is_some() && !a.is_list()
}

/// Advice for ordering text by a value of type `kind`. Quotes would compile, but give other rows.
fn retype(column: Stored<'_>, kind: ColumnType) -> String {
    // A column of whole numbers is text when some of them do not fit an integer.
    let kind = if kind == ColumnType::Integer { ColumnType::Float } else { kind };
    let name = quote(column.name());
    format!(
        "text is ordered by its bytes ('9' > '10'), so build the index with it as a {kind} column (--type {name}={kind})"
    )
}
