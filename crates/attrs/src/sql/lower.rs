//! Turns the syntax tree into logic: finds columns, checks types, and pushes `NOT` to the leaves.

use std::ops::Range;

use super::lexer::{Accepts, EQUAL, unquote};
use super::like::Pattern;
use super::literal::{Key, Literal};
use super::logic::{Group, Logic, Member, Pair, Ranges};
use super::parser::{Expr, Items, Operand, Term};
use crate::error::quote;
use crate::store::Stored;
use crate::{ColumnType, FilterError, FilterErrorKind, Table};

type Lowered<'a> = Result<Logic<'a>, FilterError>;

/// Which of a condition's three values select a row. Asking this way needs only two-valued logic.
#[derive(Clone, Copy)]
struct Want {
    truth: bool,
    or_null: bool,
}

impl Want {
    fn constant(self, value: Option<bool>) -> Logic<'static> {
        Logic::Constant(value.map_or(self.or_null, |value| value == self.truth))
    }

    /// For a condition that is true of `ranges`, null of null, and false of other codes.
    fn member(self, column: Stored<'_>, mut ranges: Ranges) -> Logic<'_> {
        if self.truth == self.or_null && column.null() < column.domain() {
            ranges.push(column.null()..column.domain());
        }
        Member { column, ranges, negated: !self.truth }.simplify()
    }
}

/// An operand with its column found.
#[derive(Clone, Copy)]
enum Side<'a, 's> {
    Null,
    Column(Stored<'a>),
    Literal(Literal<'s>),
}

pub(super) fn lower<'a>(table: &Table<'a>, sql: &str, expr: &Expr<'_>) -> Lowered<'a> {
    Lowering { table, sql }.expr(expr, Want { truth: true, or_null: false })
}

struct Lowering<'t, 'a> {
    table: &'t Table<'a>,
    sql: &'t str,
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
            Expr::Not(inner) => self.expr(inner, Want { truth: !want.truth, ..want }),
            Expr::Is(inner, value) => {
                self.expr(inner, Want { truth: *value == want.truth, or_null: !want.truth })
            }
            Expr::Bare(operand) => self.bare(operand, want),
            Expr::Compare(left, accepts, right) => self.compare(left, *accepts, right, want),
            Expr::In(left, items) => self.in_items(left, items, want),
            Expr::InColumn(value, list) => self.in_column(value, list, want),
            Expr::Like(text, pattern) => self.like(text, pattern, want),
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
            Side::Column(column) => {
                let ranges = std::iter::once(column.null()..column.domain()).collect();
                Member { column, ranges, negated: !want.truth }.simplify()
            }
            side => want.constant(Some(matches!(side, Side::Null))),
        })
    }

    #[inline(never)]
    fn compare(&self, a: &Operand<'_>, op: Accepts, b: &Operand<'_>, want: Want) -> Lowered<'a> {
        let against = |column: Stored<'a>, [less, equal, greater]: Accepts, literal, at| {
            let Range { start, end } = self.find(column, column.kind(), literal, at)?;
            let parts = [(less, 0..start), (equal, start..end), (greater, end..column.null())];
            let ranges = parts.into_iter().filter_map(|(wanted, codes)| wanted.then_some(codes));
            Ok(want.member(column, ranges.collect()))
        };
        match (self.side(a)?, self.side(b)?) {
            (Side::Null, _) | (_, Side::Null) => Ok(want.constant(None)),
            (Side::Column(column), Side::Literal(value)) => against(column, op, value, b.at),
            (Side::Literal(value), Side::Column(column)) => {
                against(column, [op[2], op[1], op[0]], value, a.at)
            }
            (Side::Column(left), Side::Column(right)) => {
                if !comparable(left.kind(), right.kind()) {
                    let remedy = format!("compare it with another of type {}", left.kind());
                    let remedy = if left.kind().is_list() { advice(left.kind()) } else { &remedy };
                    return Err(self.mismatch(b.at, Side::Column(right), remedy));
                }
                let accepts = op.map(|accepted| accepted == want.truth);
                Ok(Logic::Pair(Pair { left, right, accepts, if_null: want.or_null }))
            }
            (Side::Literal(left), Side::Literal(right)) => {
                // The first of these types that either has can express the other exactly.
                use ColumnType::*;
                let mut kinds = [Timestamp, Date, Boolean, Integer, Float].into_iter();
                let kind = kinds.find(|&kind| left.kind() == kind || right.kind() == kind);
                let kind = kind.unwrap_or(Text);
                let fault = |literal, at| self.mismatch(at, Side::Literal(literal), advice(kind));
                let left = left.key(kind).ok_or_else(|| fault(left, a.at))?;
                let order = left.cmp(&right.key(kind).ok_or_else(|| fault(right, b.at))?);
                Ok(want.constant(Some(op[(order as isize + 1) as usize])))
            }
        }
    }

    #[inline(never)]
    fn in_items(&self, left: &Operand<'_>, items: &Items<'_>, want: Want) -> Lowered<'a> {
        let at = items.at + usize::from(self.sql.as_bytes().get(items.at) == Some(&b' '));
        let mut integers = items.integers.as_slice();
        let mut ranges = Ranges::with_capacity(integers.len() + items.others.len() + 1);
        let side = self.side(left)?;
        if let Side::Column(column) = side
            && let (ColumnType::Integer, Some(first)) = (column.kind(), column.dense_from())
        {
            let null = u64::from(column.null());
            let codes = integers.iter().map(|value| (value.wrapping_sub(first) as u64).min(null));
            ranges.extend(codes.map(|code| code as u32..(code + 1).min(null) as u32));
            integers = &[];
        }

        let mut group = Group::new(!want.truth);
        let integer = |&value| Operand { term: Term::Literal(Literal::Integer(value)), at };
        for item in integers.iter().map(integer).chain(items.others.iter().copied()) {
            match (side, item.term) {
                (Side::Column(column), Term::Literal(value)) if !matches!(value, Literal::Null) => {
                    ranges.push(self.find(column, column.kind(), value, item.at)?);
                }
                _ => group.push(self.compare(left, EQUAL, &item, want)?),
            }
        }
        Ok(match side {
            Side::Column(column) if !ranges.is_empty() => group.with(want.member(column, ranges)),
            _ => group.finish(),
        })
    }

    #[inline(never)]
    fn in_column(&self, value: &Operand<'_>, list: &Operand<'_>, want: Want) -> Lowered<'a> {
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
                Err(self.mismatch(list.at, side, "IN needs a list column or values in parentheses"))
            }
        }
    }

    #[inline(never)]
    fn like(&self, text: &Operand<'_>, pattern: &Operand<'_>, want: Want) -> Lowered<'a> {
        let pattern = match self.side(pattern)? {
            Side::Null => None,
            Side::Literal(Literal::Text(pattern)) => Some(Pattern::new(&unquote(pattern))),
            side => return Err(self.mismatch(pattern.at, side, "write a pattern such as 'red%'")),
        };
        Ok(match self.side(text)? {
            Side::Null => want.constant(None),
            Side::Literal(Literal::Text(text)) => {
                want.constant(pattern.map(|pattern| pattern.matches(unquote(text).as_bytes())))
            }
            Side::Column(column) if column.kind() == ColumnType::Text => match pattern {
                Some(pattern) => want.member(column, pattern.codes(column)),
                None => want.constant(None),
            },
            side => return Err(self.mismatch(text.at, side, "LIKE needs text")),
        })
    }

    fn side<'s>(&self, operand: &Operand<'s>) -> Result<Side<'a, 's>, FilterError> {
        match operand.term {
            Term::Literal(Literal::Null) => Ok(Side::Null),
            Term::Literal(literal) => Ok(Side::Literal(literal)),
            Term::Column(name) => match self.table.named(&unquote(name)) {
                Ok((_, column)) => Ok(Side::Column(column)),
                Err(error) => {
                    let before = self.sql[..operand.at].trim_end();
                    let is_value = before.ends_with(['=', '<', '>', ',']);
                    let hint = if is_value { " (text goes in single quotes)" } else { "" };
                    let kind = FilterErrorKind::UnknownColumn;
                    Err(FilterError::new(kind, self.sql, operand.at, format!("{error}{hint}")))
                }
            },
        }
    }

    /// The code of a literal read as a `kind`, or the empty range where it would be.
    fn find(
        &self,
        column: Stored<'_>,
        kind: ColumnType,
        literal: Literal<'_>,
        at: usize,
    ) -> Result<Range<u32>, FilterError> {
        match literal.key(kind) {
            Some(Key::Text(text)) => Ok(column.find_text(text.as_bytes())),
            Some(Key::Number { floor, fraction }) => {
                let codes = column.find_key(floor);
                Ok(if fraction { codes.end..codes.end } else { codes })
            }
            None => Err(self.mismatch(at, Side::Column(column), advice(kind))),
        }
    }

    #[cold]
    fn mismatch(&self, at: usize, side: Side<'_, '_>, remedy: &str) -> FilterError {
        let cause = match side {
            Side::Null => "NULL does not fit here".to_owned(),
            Side::Literal(literal) => format!("this {} value does not fit here", literal.kind()),
            Side::Column(it) => format!("column {} has type {}", quote(it.name()), it.kind()),
        };
        FilterError::new(FilterErrorKind::TypeMismatch, self.sql, at, format!("{cause}; {remedy}"))
    }
}

fn comparable(a: ColumnType, b: ColumnType) -> bool {
    use ColumnType::*;
    let alike =
        matches!((a, b), (Integer | Float, Integer | Float) | (Date | Timestamp, Date | Timestamp));
    alike || (a == b && !a.is_list())
}

/// How to write a value for a type.
fn advice(kind: ColumnType) -> &'static str {
    match kind {
        ColumnType::Integer | ColumnType::Float => "write a number, without quotes",
        ColumnType::Boolean => "write TRUE or FALSE",
        ColumnType::Text => "write text in single quotes",
        ColumnType::Date => "write a real date, such as '2024-01-31'",
        ColumnType::Timestamp => "write a real time, such as '2024-01-31 09:30:00'",
        ColumnType::TextList | ColumnType::IntegerList => "test a list with: value IN column",
    }
}
