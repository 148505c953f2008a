//! Turns the syntax tree into logic: finds columns, checks types, and pushes `NOT` to the leaves.

mod compare;
mod list;
mod side;
mod want;

use self::side::{Lowering, Side};
use self::want::{Lowered, Want};
use super::like::Pattern;
use super::literal::Literal;
use super::logic::{Group, Member};
use super::syntax::{Expr, Like, Operand};
use crate::{ColumnType, FilterError, FilterErrorKind, Table};

pub(super) fn lower<'a>(
    table: &Table<'a>,
    sql: &str,
    numerals: Option<usize>,
    expr: &Expr<'_>,
) -> Lowered<'a> {
    let (lookups, by_name) = Default::default();
    Lowering { table, sql, numerals, lookups, by_name }
        .expr(expr, Want { truth: true, or_null: false })
}

impl<'a> Lowering<'_, 'a> {
    fn expr(&self, expr: &Expr<'_>, want: Want) -> Lowered<'a> {
        match expr {
            Expr::And(parts) | Expr::Or(parts) => {
                let mut group = Group::new(matches!(expr, Expr::And(_)) == want.truth);
                for part in parts {
                    group.push(self.expr(part, want)?);
                }
                Ok(group.finish())
            }
            Expr::Not(inner) => self.expr(inner, want.not()),
            Expr::Is(inner, value) => {
                self.expr(inner, Want { truth: *value == want.truth, or_null: !want.truth })
            }
            Expr::Bare(operand) => self.bare(operand, want),
            Expr::Compare(left, accepts, right) => self.comparison(left, *accepts, right, want),
            Expr::Between(operands) => self.between(operands, want),
            Expr::In(left, items) => self.in_items(left, items, want),
            Expr::InColumn(value, list) => self.in_column(value, list, want),
            Expr::Lists(list, relation, items) => {
                self.lists(list, *relation, items.as_deref(), want)
            }
            Expr::Like(like) => self.like(like, want),
            Expr::IsNull(operand) => self.is_null(operand, want),
        }
    }

    // The conditions are kept out of the recursion, whose stack frames should be small.
    #[inline(never)]
    fn bare(&self, operand: &Operand<'_>, want: Want) -> Lowered<'a> {
        match self.side(operand)? {
            Side::Null => Ok(want.constant(None)),
            Side::Literal(Literal::Boolean(value)) => Ok(want.constant(Some(value))),
            Side::Column(column) if column.kind() == ColumnType::Boolean => {
                Ok(want.member(column, vec![column.find_key(1)]))
            }
            side => Err(self.mismatch(operand.at, side, "compare it with a value")),
        }
    }

    #[inline(never)]
    fn is_null(&self, operand: &Operand<'_>, want: Want) -> Lowered<'a> {
        Ok(match self.side(operand)? {
            Side::Column(column) | Side::Cased(column, _) => {
                let ranges = std::iter::once(column.null()..column.domain()).collect();
                Member { column, ranges, negated: !want.truth }.simplify()
            }
            side => want.constant(Some(matches!(side, Side::Null))),
        })
    }

    #[inline(never)]
    fn like(&self, like: &Like<'_>, want: Want) -> Lowered<'a> {
        let (pattern, side) = (self.pattern(like)?, self.side(&like.text)?);
        if side.kind() != ColumnType::Text {
            return Err(self.mismatch(like.text.at, side, "LIKE needs text"));
        }
        Ok(match (pattern, side, side.column()) {
            (Some(pattern), _, Some((column, case))) => {
                want.member(column, pattern.codes(column, case))
            }
            (Some(pattern), Side::Literal(literal), _) => {
                want.constant(literal.text().map(|text| pattern.matches(&text)))
            }
            _ => want.constant(None),
        })
    }

    /// Gives nothing for `NULL`.
    fn pattern(&self, like: &Like<'_>) -> Result<Option<Pattern>, FilterError> {
        let (side, at) = (self.side(&like.pattern)?, like.pattern.at);
        let text = match side {
            Side::Null => return Ok(None),
            Side::Literal(literal) => literal.text(),
            _ => None,
        };
        let text = text.ok_or_else(|| self.mismatch(at, side, "write a pattern such as 'red%'"))?;
        Pattern::new(&text, like.escape, like.ignore_case).map(Some).ok_or_else(|| {
            let message = "this pattern ends in its escape character; write that twice to match it";
            FilterError::new(FilterErrorKind::Syntax, self.sql, at, message.to_owned())
        })
    }
}
