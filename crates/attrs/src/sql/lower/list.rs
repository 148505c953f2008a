//! Conditions on list columns, and on the arrays at a path of a JSON column.

use super::path;
use super::side::{Lowering, Side};
use super::want::{Lowered, Want};
use crate::sql::case::Case;
use crate::sql::literal::Literal;
use crate::sql::logic::{Group, Ranges, complement};
use crate::sql::operator::Relation;
use crate::sql::syntax::{Items, Operand};
use crate::store::Stored;
use crate::{ColumnType, FilterError};

/// The column that holds an operand's lists.
#[derive(Clone, Copy)]
enum Lists<'a> {
    Column(Stored<'a>),
    /// `None` if no row of the table has an array at the path.
    Arrays(Option<Stored<'a>>),
}

impl<'a> Lists<'a> {
    fn of(side: Side<'a, '_>) -> Option<Self> {
        match side {
            Side::Column(column) if column.kind().is_list() => Some(Self::Column(column)),
            Side::Path(path, Case::Unchanged) => {
                Some(Self::Arrays(path::of_type(path, ColumnType::TextList)))
            }
            _ => None,
        }
    }

    fn column(self) -> Option<Stored<'a>> {
        match self {
            Self::Column(column) => Some(column),
            Self::Arrays(column) => column,
        }
    }
}

impl<'a> Lowering<'_, 'a> {
    #[inline(never)]
    pub(super) fn in_column(
        &self,
        value: &Operand<'_>,
        list: &Operand<'_>,
        want: Want,
    ) -> Lowered<'a> {
        let (sought, side) = (self.side(value)?, self.side(list)?);
        let remedy = "look in a list column, in a bound list, or in values such as IN (1, 2)";
        let lists = Lists::of(side).ok_or_else(|| self.mismatch(list.at, side, remedy))?;
        let mut codes = Ranges::with_capacity(2);
        match sought {
            Side::Literal(literal) => self.find_in(lists, literal, value.at, &mut codes)?,
            Side::Null => return Ok(want.constant(None)),
            side => {
                return Err(self.mismatch(
                    value.at,
                    side,
                    "only a value can be looked for in a list",
                ));
            }
        }
        Ok(lists.column().map_or(want.constant(None), |column| want.member(column, codes)))
    }

    #[inline(never)]
    pub(super) fn lists(
        &self,
        list: &Operand<'_>,
        relation: Relation,
        items: Option<&Items<'_>>,
        want: Want,
    ) -> Lowered<'a> {
        let lists = match self.side(list)? {
            Side::Null => return Ok(want.constant(None)),
            side => Lists::of(side)
                .ok_or_else(|| self.mismatch(list.at, side, "this needs a list column"))?,
        };
        let Some(items) = items else { return Ok(want.constant(None)) };
        let (mut ranges, mut has_each) =
            (Ranges::with_capacity(items.len() + 1), Group::new(want.truth));
        for item in items.integer_operands().chain(items.others.iter().copied()) {
            // Nulls are skipped.
            let Side::Literal(value) = self.side(&item)? else { continue };
            let first = ranges.len();
            self.find_in(lists, value, item.at, &mut ranges)?;
            if let (Relation::Covers, Some(column)) = (relation, lists.column()) {
                has_each.push(want.member(column, ranges[first..].to_vec()));
            }
        }
        let Some(column) = lists.column() else { return Ok(want.constant(None)) };
        let has_none = |ranges| want.not().member(column, ranges);
        Ok(match relation {
            Relation::Overlaps => want.member(column, ranges),
            Relation::Within => has_none(complement(ranges, column.null())),
            // Any list has all of no values.
            Relation::Covers if ranges.is_empty() => has_none(ranges),
            Relation::Covers => has_each.finish(),
        })
    }

    /// Appends the codes of the elements that equal `value`.
    #[inline]
    fn find_in(
        &self,
        lists: Lists<'a>,
        value: Literal<'_>,
        at: usize,
        codes: &mut Ranges,
    ) -> Result<(), FilterError> {
        match lists {
            Lists::Column(column) => {
                self.find(column, column.kind().element(), value, at).map(|it| codes.push(it))
            }
            Lists::Arrays(column) => self.find_element(column, value, at, codes),
        }
    }
}
