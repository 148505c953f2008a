//! Conditions on list columns.

use super::side::{Lowering, Side};
use super::want::{Lowered, Want};
use crate::sql::logic::{Group, Ranges, complement};
use crate::sql::operator::Relation;
use crate::sql::syntax::{Items, Operand};

impl<'a> Lowering<'_, 'a> {
    #[inline(never)]
    pub(super) fn in_column(
        &self,
        value: &Operand<'_>,
        list: &Operand<'_>,
        want: Want,
    ) -> Lowered<'a> {
        match (self.side(value)?, self.side(list)?) {
            (Side::Literal(literal), Side::Column(column)) if column.kind().is_list() => {
                let codes = self.find(column, column.kind().element(), literal, value.at)?;
                Ok(want.member(column, vec![codes]))
            }
            (Side::Null, Side::Column(column)) if column.kind().is_list() => {
                Ok(want.constant(None))
            }
            (side, Side::Column(column)) if column.kind().is_list() => {
                Err(self.mismatch(value.at, side, "only a value can be looked for in a list"))
            }
            (_, side) => {
                let remedy =
                    "look in a list column, in a bound list, or in values such as IN (1, 2)";
                Err(self.mismatch(list.at, side, remedy))
            }
        }
    }

    #[inline(never)]
    pub(super) fn lists(
        &self,
        list: &Operand<'_>,
        relation: Relation,
        items: Option<&Items<'_>>,
        want: Want,
    ) -> Lowered<'a> {
        let column = match self.side(list)? {
            Side::Null => return Ok(want.constant(None)),
            Side::Column(column) if column.kind().is_list() => column,
            side => return Err(self.mismatch(list.at, side, "this needs a list column")),
        };
        let Some(items) = items else { return Ok(want.constant(None)) };
        let mut ranges = Ranges::with_capacity(items.len() + 1);
        for item in items.integer_operands().chain(items.others.iter().copied()) {
            // Nulls are skipped.
            if let Side::Literal(value) = self.side(&item)? {
                ranges.push(self.find(column, column.kind().element(), value, item.at)?);
            }
        }
        let has_none = |ranges| want.not().member(column, ranges);
        Ok(match relation {
            Relation::Overlaps => want.member(column, ranges),
            Relation::Within => has_none(complement(ranges, column.null())),
            Relation::Covers => {
                let mut group = Group::new(want.truth);
                // True of any list, and so what is left if there are no values.
                if ranges.is_empty() {
                    group.push(has_none(Ranges::new()));
                }
                ranges.into_iter().for_each(|codes| group.push(want.member(column, vec![codes])));
                group.finish()
            }
        })
    }
}
