//! Puts bound values in the places of their names.

use super::cursor::{Parsed, Parser};
use crate::sql::MAX_BYTES;
use crate::sql::lexer::Token;
use crate::sql::literal::Literal;
use crate::sql::params::{Constants, Param};
use crate::sql::syntax::{Items, Operand, Term};
use crate::{FilterError, FilterErrorKind};

impl<'s> Parser<'s> {
    /// The parameter that is next, if one is.
    #[inline]
    pub(super) fn param(&self) -> Option<&'s Param> {
        if let Token::Word(word) = self.token { self.params?.named(word) } else { None }
    }

    #[inline(never)]
    pub(super) fn bound_value(&mut self, param: &'s Param) -> Parsed<Operand<'s>> {
        let Some(value) = &param.value else {
            let (name, at) = (self.lexer.text(), self.lexer.start);
            let message = format!(
                "{name} is a list, and one value is needed here; write column IN {name}, without parentheses"
            );
            return Err(FilterError::new(FilterErrorKind::Parameter, self.lexer.sql, at, message));
        };
        self.count_bound(value)?;
        let integers = value.integers.iter().map(|&number| Literal::Integer(number));
        let literal = integers.chain(value.others()).next().unwrap_or(Literal::Null);
        let operand = Operand { term: Term::Literal(literal), at: self.lexer.start };
        self.advance().map(|()| operand)
    }

    #[inline(never)]
    pub(super) fn bound_list(&mut self, list: &'s Constants) -> Parsed<Items<'s>> {
        self.count_bound(list)?;
        let at = self.lexer.start;
        let others = list.others().map(|it| Operand { term: Term::Literal(it), at }).collect();
        self.advance().map(|()| Items { integers: list.integers.clone(), others, at })
    }

    /// Each use counts, or a short filter could name a long list until the memory ran out.
    fn count_bound(&mut self, values: &Constants) -> Parsed<()> {
        self.bound_bytes += values.size();
        if self.bound_bytes <= MAX_BYTES {
            return Ok(());
        }
        let message = "the filter's parameters pass the limit of 16 MiB; bind fewer values";
        let (sql, at) = (self.lexer.sql, self.lexer.start);
        Err(FilterError::new(FilterErrorKind::Limit, sql, at, message.into()))
    }
}
