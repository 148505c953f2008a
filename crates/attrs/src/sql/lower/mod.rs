//! Turns the syntax tree into logic: finds columns, checks types, and pushes `NOT` to the leaves.

mod compare;
mod computed;
mod list;
mod side;
mod text;
mod typing;
mod want;

use self::side::{Lowering, Side};
use self::want::{Lowered, Want};
use super::formula::{Formula, Test, Type};
use super::like::Pattern;
use super::literal::Literal;
use super::logic::{Group, Member};
use super::operator::EQUAL;
use super::scalar::Scalar;
use super::syntax::{Expr, Like, Operand, Tree};
use crate::{ColumnType, FilterError, FilterErrorKind, Table};

pub(super) fn lower<'a>(
    table: &Table<'a>,
    sql: &str,
    numerals: Option<usize>,
    Tree { root, computations }: &Tree<'_>,
) -> Lowered<'a> {
    let (lookups, by_name) = Default::default();
    Lowering { table, sql, computations, numerals, lookups, by_name }
        .expr(root, Want { truth: true, or_null: false })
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
        if operand.is_computed() {
            return match self.formula(operand, Type::Null)? {
                (value, Type::Boolean | Type::Null) => Ok(self.compare_formulas(
                    value,
                    EQUAL,
                    Formula::Constant(Some(Scalar::Boolean(true))),
                    want,
                )),
                (_, kind) => Err(self.misfit(operand, kind, "compare it with a value")),
            };
        }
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
        if operand.is_computed() {
            return Ok(want.computed(self.formula(operand, Type::Null)?.0, Test::IsNull));
        }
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
        let (pattern, (text, kind)) = (self.pattern(like)?, self.formula(&like.text, Type::Text)?);
        if !matches!(kind, Type::Null | Type::Text) {
            return Err(self.misfit(&like.text, kind, "LIKE needs text"));
        }
        let Some(test) = pattern.map(Test::Like) else { return Ok(want.constant(None)) };
        Ok(match self.side(&like.text).ok().and_then(Side::column) {
            Some((column, case)) => self.test_text(column, case, test, want),
            None => want.computed(text, test),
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
