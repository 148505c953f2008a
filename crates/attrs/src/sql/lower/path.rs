//! Conditions on a path of a JSON column. Each becomes the same condition on those of the path's columns whose
//! type suits it. A value of any other type is then null to the condition, and so does not match.

use std::mem::replace;

use super::side::{Lowering, Side, advice};
use super::want::{Lowered, Want};
use crate::sql::case::Case;
use crate::sql::literal::Literal;
use crate::sql::logic::{Group, Logic, Ranges};
use crate::sql::operator::{Accepts, EQUAL, UNEQUAL};
use crate::sql::syntax::{Items, Operand, Term};
use crate::store::{Element, Path, Stored};
use crate::{ColumnType, FilterError};

/// The columns of a path that have values once they are in `case`, which only text can be.
pub(super) fn columns(path: Path<'_>, case: Case) -> impl Iterator<Item = Stored<'_>> {
    path.columns().filter(move |it| case == Case::Unchanged || it.kind() == ColumnType::Text)
}

pub(super) fn of_type(path: Path<'_>, kind: ColumnType) -> Option<Stored<'_>> {
    path.columns().find(|column| column.kind() == kind)
}

/// The type that a literal has by itself. A parameter without a type is read as JSON would be.
pub(super) fn own_kind(literal: Literal<'_>) -> ColumnType {
    match (literal, literal.text().as_deref()) {
        (Literal::Untyped(_), Some("true" | "false")) => ColumnType::Boolean,
        (Literal::Untyped(_), Some(text)) if is_json_number(text) => ColumnType::Integer,
        _ => literal.kind(),
    }
}

fn is_json_number(text: &str) -> bool {
    text.starts_with(|c: char| c == '-' || c.is_ascii_digit())
        && text.ends_with(|c: char| c.is_ascii_digit())
        && serde_json::from_str::<serde::de::IgnoredAny>(text).is_ok()
}

/// Whether a literal can be compared with values of `kind`. One without a type may also equal the text that spells it.
fn suits(literal: Literal<'_>, kind: ColumnType, is_equality: bool) -> bool {
    own_kind(literal).wider(kind).is_some()
        || (is_equality && kind == ColumnType::Text && matches!(literal, Literal::Untyped(_)))
}

fn side(column: Stored<'_>, case: Case) -> Side<'_, 'static> {
    if case == Case::Unchanged { Side::Column(column) } else { Side::Cased(column, case) }
}

impl<'a> Lowering<'_, 'a> {
    #[inline(never)]
    pub(super) fn path_against(
        &self,
        (path, case): (Path<'a>, Case),
        op: Accepts,
        value: Literal<'_>,
        at: usize,
        want: Want,
    ) -> Lowered<'a> {
        self.check_json(value, at)?;
        // At most one column has a value. So any may give the wanted answer, or all must give that or null.
        // Most paths have one column. Its condition is held back, since `with` then returns it without allocating.
        let (mut group, mut last) = (Group::new(want.or_null), Logic::Constant(want.or_null));
        let is_equality = op == EQUAL || op == UNEQUAL;
        for column in columns(path, case).filter(|it| suits(value, it.kind(), is_equality)) {
            let (own, other) = ((side(column, case), at), (Side::Literal(value), at));
            group.push(replace(&mut last, self.compare(own, op, other, ColumnType::Text, want)?));
        }
        Ok(group.with(last))
    }

    /// A value is compared with the items of its own type, and the answer is null if there are none.
    #[inline(never)]
    pub(super) fn path_in(
        &self,
        (path, case): (Path<'a>, Case),
        items: &Items<'_>,
        want: Want,
    ) -> Lowered<'a> {
        let literal = |item: &Operand<'_>, check: &dyn Fn(Literal<'_>) -> bool| matches!(item.term, Term::Literal(it) if !item.is_null() && check(it));
        for item in &items.others {
            if let Side::Literal(value) = self.side(item)? {
                self.check_json(value, item.at)?;
            }
        }
        let mut group = Group::new(want.or_null);
        for column in columns(path, case) {
            let is_suited =
                |item: &Operand<'_>| literal(item, &|it| suits(it, column.kind(), true));
            let takes_integers = suits(Literal::Integer(0), column.kind(), true);
            let suited = Items {
                integers: if takes_integers { items.integers.clone() } else { Vec::new() },
                others: items
                    .others
                    .iter()
                    .copied()
                    .filter(|it| it.is_null() || is_suited(it))
                    .collect(),
                at: items.at,
            };
            if suited.len() > 0 {
                group.push(self.among_items((side(column, case), items.at), &suited, want)?);
            }
        }
        Ok(group.finish())
    }

    /// Appends the codes of the elements that equal a value, in the column of a path's arrays.
    pub(super) fn find_element(
        &self,
        arrays: Option<Stored<'a>>,
        value: Literal<'_>,
        at: usize,
        codes: &mut Ranges,
    ) -> Result<(), FilterError> {
        self.check_json(value, at)?;
        let text = value.text();
        let spelling = match value {
            Literal::Boolean(truth) => truth.to_string(),
            Literal::Integer(number) => number.to_string(),
            Literal::Float(number) => format!("{number:e}"),
            Literal::Decimal(digits) => digits.to_owned(),
            _ => text.as_deref().unwrap_or_default().to_owned(),
        };
        let bare = match own_kind(value) {
            ColumnType::Text => None,
            ColumnType::Boolean => Some(Element::Boolean(spelling == "true")),
            _ => Some(Element::Number(&spelling)),
        };
        for element in bare.into_iter().chain(text.as_deref().map(Element::Text)) {
            codes.extend(arrays.map(|column| column.find_text(element.spelled().as_bytes())));
        }
        Ok(())
    }

    fn check_json(&self, value: Literal<'_>, at: usize) -> Result<(), FilterError> {
        match value.kind() {
            ColumnType::Date | ColumnType::Timestamp => {
                Err(self.mismatch(at, Side::Literal(value), advice(ColumnType::Json)))
            }
            _ => Ok(()),
        }
    }
}
