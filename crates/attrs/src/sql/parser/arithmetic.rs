//! Parses arithmetic by precedence: signs bind first, then `* / // %`, then `+ -`.

use super::cursor::{Parsed, Parser};
use crate::sql::lexer::Token;
use crate::sql::literal::Literal;
use crate::sql::operator::{Arithmetic, Function};
use crate::sql::syntax::{Computation, Operand, Term};

impl<'s> Parser<'s> {
    /// A column, a value, or anything that is computed from those.
    #[inline(always)]
    pub(super) fn operand(&mut self) -> Parsed<Operand<'s>> {
        let first = self.primary()?;
        match self.token {
            Token::Arithmetic(_) | Token::Integer(_) | Token::Decimal(_) => self.sum(first),
            _ => Ok(first),
        }
    }

    /// The rest of a sum, after its `first` factor.
    #[inline(never)]
    pub(super) fn sum(&mut self, first: Operand<'s>) -> Parsed<Operand<'s>> {
        let (first, mut rest) = (self.product(first)?, Vec::new());
        loop {
            let operator = match self.token {
                Token::Arithmetic(operator) => self.advance().map(|()| operator)?,
                // The lexer has taken the operator for the number's sign, which comes to the same.
                Token::Integer(_) | Token::Decimal(_) if self.lexer.is_signed() => Arithmetic::Add,
                _ => return Ok(self.chained(first, rest)),
            };
            let factor = self.factor()?;
            rest.push((operator, self.product(factor)?));
        }
    }

    fn product(&mut self, first: Operand<'s>) -> Parsed<Operand<'s>> {
        let mut rest = Vec::new();
        while let Token::Arithmetic(operator) = self.token
            && !matches!(operator, Arithmetic::Add | Arithmetic::Subtract)
        {
            self.advance()?;
            rest.push((operator, self.factor()?));
        }
        Ok(self.chained(first, rest))
    }

    /// A primary, kept out of line so that the recursion's stack frames stay small.
    #[inline(never)]
    fn factor(&mut self) -> Parsed<Operand<'s>> {
        self.primary()
    }

    /// At a sign that is not part of a number.
    #[inline(never)]
    pub(super) fn signed(&mut self, sign: Arithmetic) -> Parsed<Operand<'s>> {
        let (at, value) = (self.lexer.start, self.deeper(Self::factor)?);
        Ok(match sign {
            Arithmetic::Subtract => {
                self.computed(Computation::Call(Function::Negate, vec![value]), at)
            }
            _ => self.chained(
                Operand { term: Term::Literal(Literal::Integer(0)), at },
                vec![(sign, value)],
            ),
        })
    }

    fn chained(&mut self, first: Operand<'s>, rest: Vec<(Arithmetic, Operand<'s>)>) -> Operand<'s> {
        if rest.is_empty() {
            first
        } else {
            self.computed(Computation::Chain(first, rest), first.at)
        }
    }

    pub(super) fn computed(&mut self, computation: Computation<'s>, at: usize) -> Operand<'s> {
        self.computations.push(computation);
        Operand { term: Term::Computed(self.computations.len() - 1), at }
    }
}
