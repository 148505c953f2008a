//! Puts bound values in the places of their names.

use super::cursor::{Parsed, Parser};
use crate::sql::MAX_BYTES;
use crate::sql::lexer::Token;
use crate::sql::literal::Literal;
use crate::sql::params::{Constant, Param};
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
        let operand = self.bound(value)?;
        self.advance().map(|()| operand)
    }

    #[inline(never)]
    pub(super) fn bound_list(&mut self, list: &'s [Constant]) -> Parsed<Items<'s>> {
        let mut items = Items { integers: Vec::new(), others: Vec::new(), at: self.lexer.start };
        for item in list {
            match self.bound(item)? {
                Operand { term: Term::Literal(Literal::Integer(it)), .. } => {
                    items.integers.push(it)
                }
                other => items.others.push(other),
            }
        }
        self.advance().map(|()| items)
    }

    /// Each use counts, or a short filter could name a long list until the memory ran out.
    fn bound(&mut self, value: &'s Constant) -> Parsed<Operand<'s>> {
        let at = self.lexer.start;
        self.bound_bytes += value.size();
        if self.bound_bytes > MAX_BYTES {
            let message = "the filter's parameters pass the limit of 16 MiB; bind fewer values";
            return Err(FilterError::new(
                FilterErrorKind::Limit,
                self.lexer.sql,
                at,
                message.into(),
            ));
        }
        Ok(Operand { term: Term::Literal(value.literal()), at })
    }
}
