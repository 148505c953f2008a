//! The syntax tree of a filter.

use super::case::Case;
use super::literal::Literal;
use super::operator::{Accepts, Arithmetic, Function, Relation};

#[derive(Clone, Copy)]
pub(super) enum Term<'s> {
    /// A name, perhaps with quotes.
    Column(&'s str),
    /// A name inside `lower` or `upper`.
    Cased(&'s str, Case),
    Literal(Literal<'s>),
    /// A position in [`Tree::computations`]. It keeps terms small and copyable.
    Computed(usize),
}

/// A whole filter.
pub(super) struct Tree<'s> {
    pub(super) root: Expr<'s>,
    pub(super) computations: Vec<Computation<'s>>,
}

/// A value that is computed from others.
pub(super) enum Computation<'s> {
    /// Operators of one precedence, applied from the left. However long, it is not nesting.
    Chain(Operand<'s>, Vec<(Arithmetic, Operand<'s>)>),
    Call(Function, Vec<Operand<'s>>),
}

/// A term, and where it is in the text.
#[derive(Clone, Copy)]
pub(super) struct Operand<'s> {
    pub(super) term: Term<'s>,
    pub(super) at: usize,
}

impl Operand<'_> {
    pub(super) fn is_null(&self) -> bool {
        matches!(self.term, Term::Literal(Literal::Null))
    }

    pub(super) fn is_computed(&self) -> bool {
        matches!(self.term, Term::Computed(_))
    }
}

/// The values of a list, with plain integers kept apart for speed.
pub(super) struct Items<'s> {
    pub(super) integers: Vec<i64>,
    pub(super) others: Vec<Operand<'s>>,
    /// Where the first of `integers` is.
    pub(super) at: usize,
}

impl<'s> Items<'s> {
    pub(super) fn len(&self) -> usize {
        self.integers.len() + self.others.len()
    }

    pub(super) fn integer_operands(&self) -> impl Iterator<Item = Operand<'s>> {
        let term = |&value| Term::Literal(Literal::Integer(value));
        self.integers.iter().map(term).map(|term| Operand { term, at: self.at })
    }
}

pub(super) struct Like<'s> {
    pub(super) text: Operand<'s>,
    pub(super) pattern: Operand<'s>,
    pub(super) escape: Option<char>,
    pub(super) ignore_case: bool,
}

pub(super) enum Expr<'s> {
    Bare(Operand<'s>),
    Compare(Operand<'s>, Accepts, Operand<'s>),
    /// The subject, the low end and the high end.
    Between(Box<[Operand<'s>; 3]>),
    In(Operand<'s>, Items<'s>),
    /// A value, and the list column that may hold it.
    InColumn(Operand<'s>, Operand<'s>),
    /// A list column, and a list of values or `NULL`.
    Lists(Operand<'s>, Relation, Option<Box<Items<'s>>>),
    Like(Like<'s>),
    IsNull(Operand<'s>),
    /// `IS TRUE` or `IS FALSE`.
    Is(Box<Self>, bool),
    Not(Box<Self>),
    And(Vec<Self>),
    Or(Vec<Self>),
}

impl Expr<'_> {
    pub(super) fn negated_if(self, negated: bool) -> Self {
        if negated { Self::Not(Box::new(self)) } else { self }
    }
}
