//! Turns the syntax tree into logic: finds columns, checks types, and pushes `NOT` to the leaves.

mod compare;
mod computed;
mod list;
mod path;
mod side;
mod text;
mod typing;
mod want;

use self::side::{Lowering, Side};
use self::want::{Lowered, Want};
use super::case::Case;
use super::formula::{Formula, Test, Type};
use super::like::Pattern;
use super::literal::Literal;
use super::logic::{Group, Logic, Member};
use super::operator::EQUAL;
use super::scalar::Scalar;
use super::syntax::{Expr, Like, Operand, Tree};
use crate::store::{PathName, Stored};
use crate::{ColumnType, FilterError, FilterErrorKind, Table};

pub(super) fn lower<'a>(
    table: &Table<'a>,
    sql: &str,
    numerals: Option<usize>,
    is_known: &dyn Fn(&PathName<'_>) -> bool,
    Tree { root, computations }: &Tree<'_>,
) -> Lowered<'a> {
    let (lookups, by_name) = Default::default();
    Lowering { table, sql, computations, numerals, is_known, lookups, by_name }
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
                (value, Type::Boolean | Type::Null | Type::Json) => Ok(self.compare_formulas(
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
            Side::Path(path, Case::Unchanged) => self.path_against(
                (path, Case::Unchanged),
                EQUAL,
                Literal::Boolean(true),
                operand.at,
                want,
            ),
            side => Err(self.mismatch(operand.at, side, "compare it with a value")),
        }
    }

    #[inline(never)]
    fn is_null(&self, operand: &Operand<'_>, want: Want) -> Lowered<'a> {
        if operand.is_computed() {
            return Ok(want.computed(self.formula(operand, Type::Null)?.0, Test::IsNull));
        }
        let is_null = |column: Stored<'a>| -> Logic<'a> {
            let ranges = std::iter::once(column.null()..column.domain()).collect();
            Member { column, ranges, negated: !want.truth }.simplify()
        };
        Ok(match self.side(operand)? {
            Side::Column(column) | Side::Cased(column, _) => is_null(column),
            Side::Path(path, case) => {
                let mut group = Group::new(want.truth);
                path::columns(path, case).for_each(|column| group.push(is_null(column)));
                group.finish()
            }
            side => want.constant(Some(matches!(side, Side::Null))),
        })
    }

    #[inline(never)]
    fn like(&self, like: &Like<'_>, want: Want) -> Lowered<'a> {
        let (pattern, (text, kind)) = (self.pattern(like)?, self.formula(&like.text, Type::Text)?);
        if !matches!(kind, Type::Null | Type::Text | Type::Json) {
            return Err(self.misfit(&like.text, kind, "LIKE needs text"));
        }
        let Some(test) = pattern.map(Test::Like) else { return Ok(want.constant(None)) };
        let side = self.side(&like.text).ok();
        let column = match side {
            Some(Side::Path(path, case)) => {
                path::of_type(path, ColumnType::Text).map(|it| (it, case))
            }
            _ => side.and_then(Side::column),
        };
        Ok(match (column, side) {
            (Some((column, case)), _) => self.test_text(column, case, test, want),
            (None, Some(Side::Path(..))) => want.constant(None),
            (None, _) => want.computed(text, test),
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
