//! Parses lists of values, and the functions and operators on lists.

use super::cursor::{Parsed, Parser};
use super::function::ListFunction;
use crate::sql::lexer::Token;
use crate::sql::literal::Literal;
use crate::sql::operator::Relation;
use crate::sql::syntax::{Expr, Items, Operand, Term};

/// What stands where a list should.
pub(super) enum List<'s> {
    Operand(Operand<'s>),
    Values(Items<'s>),
}

impl<'s> Parser<'s> {
    /// Whether a list function or a list starts here.
    #[inline]
    pub(super) fn at_list_condition(&self) -> Parsed<bool> {
        if let Some(param) = self.param() {
            return Ok(param.list.is_some() && matches!(self.lexer.peek()?, Token::Relates(_)));
        }
        Ok(self.function().is_some() && self.lexer.peek()? == Token::Open || self.at_values()?)
    }

    pub(super) fn list_condition(&mut self) -> Parsed<Expr<'s>> {
        if let Some(function) = self.function() {
            self.advance()?;
            return self.nested(|parser| parser.arguments(function), "a closing parenthesis");
        }
        let left = self.list()?;
        match self.token {
            Token::Relates(relation) => self.list_operator(left, relation),
            _ => Err(self.expected("@> or <@ after a list")),
        }
    }

    /// At `@>` or `<@`.
    pub(super) fn list_operator(&mut self, left: List<'s>, relation: Relation) -> Parsed<Expr<'s>> {
        self.advance()?;
        self.related(left, relation)
    }

    /// `value IN list`, where the list is not in parentheses.
    pub(super) fn contains(&self, list: List<'s>, value: Operand<'s>) -> Parsed<Expr<'s>> {
        let mut items = match list {
            List::Operand(column) => return Ok(Expr::InColumn(value, column)),
            List::Values(items) => items,
        };
        // Unlike those in parentheses, the nulls in brackets are skipped.
        let written = items.len();
        items.others.retain(|item| !item.is_null());
        if written > 0 && items.len() == 0 {
            // Null for a null value, and otherwise false.
            let null = Operand { term: Term::Literal(Literal::Null), ..value };
            return Ok(Expr::And(vec![Expr::IsNull(value), Expr::Bare(null)]));
        }
        self.check_subject(&value)?;
        Ok(Expr::In(value, items))
    }

    pub(super) fn list(&mut self) -> Parsed<List<'s>> {
        if let Some(list) = self.param().and_then(|param| param.list.as_ref()) {
            return self.bound_list(list).map(List::Values);
        }
        if !self.at_values()? {
            return self.operand().map(List::Operand);
        }
        self.take("array")?;
        let items = self.items(Token::CloseList, "a comma or a closing bracket")?;
        let is_column = |item: &&Operand<'_>| !matches!(item.term, Term::Literal(_));
        if let Some(column) = items.others.iter().find(is_column) {
            let message = "a list in brackets holds only plain values; text goes in single quotes";
            return Err(self.error_at(column.at, message.to_owned()));
        }
        Ok(List::Values(items))
    }

    /// From an opening parenthesis or bracket to its `close`.
    #[inline(always)]
    pub(super) fn items(&mut self, close: Token<'s>, expected: &str) -> Parsed<Items<'s>> {
        let mut items = Items { integers: Vec::new(), others: Vec::new(), at: 0 };
        // Room for the rest of the text, were it one list of short integers.
        let rest = &self.lexer.sql[self.lexer.after_space()..];
        if !rest.starts_with('\'') {
            items.integers.reserve((rest.len() / 4).min(256));
        }
        loop {
            if items.integers.is_empty() {
                items.at = self.lexer.after_space();
            }
            self.lexer.integers(&mut items.integers);
            self.advance()?;
            if self.token != close {
                items.others.push(self.operand()?);
            }
            if self.token != Token::Comma {
                self.expect(close, expected)?;
                // Many short lists in a long filter must not each keep that room.
                if items.integers.capacity() > 4 * items.integers.len() + 8 {
                    items.integers = items.integers.clone();
                }
                return Ok(items);
            }
        }
    }

    #[inline]
    fn function(&self) -> Option<ListFunction> {
        if let Token::Word(word) = self.token { ListFunction::named(word) } else { None }
    }

    #[inline]
    fn at_values(&self) -> Parsed<bool> {
        Ok(self.token == Token::OpenList
            || self.is("array") && self.lexer.peek()? == Token::OpenList)
    }

    fn arguments(&mut self, function: ListFunction) -> Parsed<Expr<'s>> {
        let list = self.list()?;
        self.expect(Token::Comma, "a comma and a second argument")?;
        match function {
            ListFunction::Contains => self.operand().and_then(|value| self.contains(list, value)),
            ListFunction::Relates(relation) => self.related(list, relation),
        }
    }

    /// Parses the second list, and puts the column first.
    fn related(&mut self, left: List<'s>, relation: Relation) -> Parsed<Expr<'s>> {
        let reverse = match relation {
            Relation::Overlaps => Relation::Overlaps,
            Relation::Covers => Relation::Within,
            Relation::Within => Relation::Covers,
        };
        let at = self.lexer.start;
        Ok(match (left, self.list()?) {
            (List::Operand(column), List::Values(items)) => {
                Expr::Lists(column, relation, Some(items.into()))
            }
            (List::Values(items), List::Operand(column)) => {
                Expr::Lists(column, reverse, Some(items.into()))
            }
            (List::Operand(column), List::Operand(null))
            | (List::Operand(null), List::Operand(column))
                if null.is_null() =>
            {
                Expr::Lists(column, relation, None)
            }
            _ => {
                let message = "this takes one list column and one list such as ['a', 'b']";
                return Err(self.error_at(at, message.to_owned()));
            }
        })
    }
}
