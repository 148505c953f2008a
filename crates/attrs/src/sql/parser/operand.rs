//! Parses what conditions are about: columns, values and calls of functions.

use super::cursor::{Parsed, Parser};
use super::refusal;
use crate::sql::case::Case;
use crate::sql::lexer::Token;
use crate::sql::literal::Literal;
use crate::sql::operator::{Arithmetic, Function};
use crate::sql::syntax::{Computation, Operand, Term};
use crate::{FilterError, FilterErrorKind};

/// The most bytes of a literal before `IN (...)` or `LIKE`, which read it many times over.
const MAX_SUBJECT: usize = 1024;
const RESERVED: [&str; 7] = ["and", "or", "not", "in", "is", "like", "between"];

impl<'s> Parser<'s> {
    /// An operand without arithmetic, but for a sign and what is in parentheses.
    #[inline(always)]
    pub(super) fn primary(&mut self) -> Parsed<Operand<'s>> {
        if let Some(param) = self.param() {
            return self.bound_value(param);
        }
        let at = self.lexer.start;
        let term = match self.token {
            Token::Integer(value) => Term::Literal(Literal::Integer(value)),
            Token::Decimal(digits) => Term::Literal(Literal::Decimal(digits)),
            Token::Text(text) => Term::Literal(Literal::Text(text)),
            Token::Name(name) => Term::Column(name),
            Token::Open => return self.operand_in_parentheses(),
            Token::Arithmetic(sign @ (Arithmetic::Add | Arithmetic::Subtract)) => {
                return self.signed(sign);
            }
            _ if self.is("null") => Term::Literal(Literal::Null),
            _ if self.is("true") => Term::Literal(Literal::Boolean(true)),
            _ if self.is("false") => Term::Literal(Literal::Boolean(false)),
            Token::Word(word) if !RESERVED.iter().any(|reserved| self.is(reserved)) => {
                self.advance()?;
                return match self.token {
                    Token::Open => self.call(word, at),
                    Token::Text(_) | Token::Word(_) => self.time_or_column(word, at),
                    _ => Ok(Operand { term: Term::Column(word), at }),
                };
            }
            _ => return Err(self.expected("a column or a value")),
        };
        self.advance()?;
        Ok(Operand { term, at })
    }

    /// Checks the length of an operand that will be read many times over.
    pub(super) fn check_subject(&self, operand: &Operand<'s>) -> Parsed<()> {
        use Literal::{Cased, Date, Decimal, Text, Timestamp, Untyped};
        match operand.term {
            Term::Literal(
                Text(text)
                | Untyped(text)
                | Cased(text, _)
                | Decimal(text)
                | Date(text)
                | Timestamp(text),
            ) if text.len() > MAX_SUBJECT => {
                let message = format!("a value here has a limit of {MAX_SUBJECT} bytes");
                Err(FilterError::new(FilterErrorKind::Limit, self.lexer.sql, operand.at, message))
            }
            _ => Ok(()),
        }
    }

    #[inline(never)]
    fn operand_in_parentheses(&mut self) -> Parsed<Operand<'s>> {
        self.nested(Self::operand, "a closing parenthesis")
    }

    /// After a `word` that names a type only if text follows it.
    fn time_or_column(&mut self, word: &'s str, at: usize) -> Parsed<Operand<'s>> {
        let is = |name: &str| word.eq_ignore_ascii_case(name);
        let zoned = is("timestamp") && (self.take("with")? || self.take("without")?);
        if zoned && !(self.take("time")? && self.take("zone")?) {
            return Err(self.expected("TIME ZONE"));
        }
        let literal = match self.token {
            Token::Text(text) if is("date") => Literal::Date(text),
            Token::Text(text) if is("timestamp") || is("timestamptz") || is("datetime") => {
                Literal::Timestamp(text)
            }
            _ if zoned => return Err(self.expected("a time in single quotes")),
            _ => return Ok(Operand { term: Term::Column(word), at }),
        };
        self.advance()?;
        Ok(Operand { term: Term::Literal(literal), at })
    }

    /// After the `name` of a function.
    #[inline(never)]
    fn call(&mut self, name: &str, at: usize) -> Parsed<Operand<'s>> {
        let (function, count) = match name.to_ascii_lowercase().as_str() {
            "lower" | "lcase" => (Function::Cased(Case::Lower), Some(1)),
            "upper" | "ucase" => (Function::Cased(Case::Upper), Some(1)),
            "abs" => (Function::Abs, Some(1)),
            "length" | "len" => (Function::Length, Some(1)),
            "coalesce" => (Function::Coalesce, None),
            "ifnull" => (Function::Coalesce, Some(2)),
            "geo_distance" => (Function::GeoDistance, Some(4)),
            _ => return Err(self.error_at(at, refusal::of_function(name))),
        };
        let arguments = self.nested(Self::values, "a comma or a closing parenthesis")?;
        if count.is_some_and(|count| count != arguments.len()) {
            let due = match function {
                Function::GeoDistance => "a latitude and a longitude for each of two points",
                Function::Coalesce => "two values",
                _ => "one value",
            };
            return Err(
                self.error_at(at, format!("{name} takes {due}, but is given {}", arguments.len()))
            );
        }
        let (Function::Cased(case), argument) = (function, arguments[0]) else {
            return Ok(self.computed(Computation::Call(function, arguments), at));
        };
        let term = match argument.term {
            Term::Column(name) => Term::Cased(name, case),
            Term::Literal(Literal::Text(text) | Literal::Untyped(text)) => {
                Term::Literal(Literal::Cased(text, case))
            }
            Term::Literal(Literal::Null) => argument.term,
            Term::Computed(_) => {
                return Ok(self.computed(Computation::Call(function, arguments), at));
            }
            _ => {
                let message = format!("{name} takes a text column, or text in single quotes");
                return Err(self.error_at(argument.at, message));
            }
        };
        Ok(Operand { term, at: argument.at })
    }

    /// One operand or more, with commas between them.
    fn values(&mut self) -> Parsed<Vec<Operand<'s>>> {
        let mut values = Vec::new();
        loop {
            values.push(self.operand()?);
            if self.token != Token::Comma {
                return Ok(values);
            }
            self.advance()?;
        }
    }
}
