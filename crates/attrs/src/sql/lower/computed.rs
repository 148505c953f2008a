//! Conditions on computed values. One that comes down to a column and a constant still uses the column's index, and
//! so does the bounding box of a radius on the globe.

use std::cmp::Ordering;
use std::ops::RangeInclusive;

use super::side::Lowering;
use super::typing::folded;
use super::want::{Lowered, Want};
use crate::FilterError;
use crate::sql::formula::{Formula, Test, Type};
use crate::sql::geo;
use crate::sql::literal::Literal;
use crate::sql::logic::{Group, Logic, Member};
use crate::sql::operator::{AT_LEAST, AT_MOST, Accepts, EQUAL, reversed};
use crate::sql::scalar::Scalar;
use crate::sql::syntax::{Items, Operand};
use crate::store::Stored;

impl<'a> Lowering<'_, 'a> {
    #[inline(never)]
    pub(super) fn computed_comparison(
        &self,
        operands: [Operand<'_>; 2],
        op: Accepts,
        want: Want,
    ) -> Lowered<'a> {
        let mut formulas = self.alike(&operands)?.0;
        Ok(self.compare_formulas(formulas.remove(0), op, formulas.remove(0), want))
    }

    #[inline(never)]
    pub(super) fn computed_between(&self, operands: &[Operand<'_>; 3], want: Want) -> Lowered<'a> {
        let (mut formulas, mut group) = (self.subject_and_items(operands)?, Group::new(want.truth));
        let subject = formulas.remove(0);
        for (op, end) in [AT_LEAST, AT_MOST].into_iter().zip(formulas) {
            group.push(self.compare_formulas(subject.clone(), op, end, want));
        }
        Ok(group.finish())
    }

    #[inline(never)]
    pub(super) fn computed_in(
        &self,
        subject: &Operand<'_>,
        items: &Items<'_>,
        want: Want,
    ) -> Lowered<'a> {
        let operands = items.integer_operands().chain(items.others.iter().copied());
        let mut items =
            self.subject_and_items(&Vec::from_iter([*subject].into_iter().chain(operands)))?;
        let subject = items.remove(0);
        if let Formula::Column(_) = subject {
            let mut group = Group::new(!want.truth);
            items.into_iter().for_each(|item| {
                group.push(self.compare_formulas(subject.clone(), EQUAL, item, want))
            });
            return Ok(group.finish());
        }
        Ok(want.computed(subject, among(items)))
    }

    /// The operands of a `BETWEEN` or an `IN`. If any is a float, all are compared as floats.
    fn subject_and_items(&self, operands: &[Operand<'_>]) -> Result<Vec<Formula<'a>>, FilterError> {
        let (mut formulas, shared) = self.alike(operands)?;
        if shared == Type::Float {
            let items = formulas.split_off(1).into_iter();
            formulas.extend(items.map(|item| folded(Formula::Coalesce(vec![item], Type::Float))));
        }
        Ok(formulas)
    }

    pub(super) fn compare_formulas(
        &self,
        a: Formula<'a>,
        op: Accepts,
        b: Formula<'a>,
        want: Want,
    ) -> Logic<'a> {
        match (&a, &b) {
            (Formula::Constant(None), _) | (_, Formula::Constant(None)) => want.constant(None),
            _ if a.is_constant() && !b.is_constant() => {
                self.compare_formulas(b, reversed(op), a, want)
            }
            (Formula::Column(reader), _) if b.is_constant() => {
                // The dictionary ascends, so the codes that are less than the constant come first.
                let (column, dictionary) = (reader.column, reader.column.dictionary());
                let order = |code| Scalar::of(dictionary.value(code))?.order(b.at(0)?);
                let start = column.partition_codes(|code| order(code) == Some(Ordering::Less));
                let end = column.partition_codes(|code| order(code) != Some(Ordering::Greater));
                want.compared(column, op, start..end.max(start))
            }
            (Formula::GeoDistance(angles), Formula::Constant(Some(metres)))
                if op[2] != want.truth && !want.or_null =>
            {
                let mut group = Group::new(true);
                self.bounding_box(angles, *metres)
                    .into_iter()
                    .flatten()
                    .flatten()
                    .for_each(|side| group.push(side));
                group.with(want.computed(a, Test::Compare(op, b)))
            }
            _ => want.computed(a, Test::Compare(op, b)),
        }
    }

    /// Conditions on the latitude and the longitude of the rows within `metres`, if the other point is a constant.
    fn bounding_box(
        &self,
        angles: &[Formula<'a>; 4],
        metres: Scalar<'_>,
    ) -> Option<[Option<Logic<'a>>; 2]> {
        let constant = |angle: &Formula<'_>| angle.at(0).filter(|_| angle.is_constant())?.float();
        let (own, centre) =
            if angles[0].is_constant() { (&angles[2..], &angles[..2]) } else { angles.split_at(2) };
        // NaN is above every distance.
        let metres = metres.float().filter(|metres| !metres.is_nan())?;
        let centre = [constant(&centre[0])?, constant(&centre[1]).filter(|it| it.is_finite())?];
        let (latitudes, longitudes) = geo::bounding_box(centre, metres);
        let side = |angle: &Formula<'a>, ranges: &[RangeInclusive<f64>]| {
            // A path may have a column of integers and one of floats. Its others hold no degrees.
            let mut any = Group::new(false);
            let columns = angle.readers().iter().filter_map(|it| self.within(it.column, ranges));
            (columns.map(|rows| any.push(rows)).count() > 0).then(|| any.finish())
        };
        Some([side(&own[0], &[latitudes]), side(&own[1], &longitudes)])
    }

    fn within(&self, column: Stored<'a>, ranges: &[RangeInclusive<f64>]) -> Option<Logic<'a>> {
        let find = |value: &f64| self.find(column, column.kind(), Literal::Float(*value), 0).ok();
        let ranges =
            ranges.iter().map(|range| Some(find(range.start())?.start..find(range.end())?.end));
        Some(Member { column, ranges: ranges.collect::<Option<_>>()?, negated: false }.simplify())
    }
}

/// The test of `IN`.
pub(super) fn among(items: Vec<Formula<'_>>) -> Test<'_> {
    // Beside a JSON path the items may differ in type, and only those of one type have an order.
    let kind = |item: &Formula<'_>| match item.at(0).filter(|_| item.is_constant())? {
        Scalar::Integer(_) | Scalar::Decimal(..) => Some(Type::Decimal),
        Scalar::Float(_) => Some(Type::Float),
        Scalar::Text(..) => Some(Type::Text),
        Scalar::Boolean(_) => Some(Type::Boolean),
        _ => Some(Type::Timestamp),
    };
    let first = items.iter().find_map(kind);
    let is_sorted = |item: &Formula<'_>| first.is_some() && kind(item) == first;
    let (mut sorted, others): (Vec<_>, _) = items.into_iter().partition(is_sorted);
    let order = |a: &Formula<'_>, b: &Formula<'_>| a.at(0)?.order(b.at(0)?);
    sorted.sort_unstable_by(|a, b| order(a, b).unwrap_or(Ordering::Equal));
    Test::In(sorted, others)
}
