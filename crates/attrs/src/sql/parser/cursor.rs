//! The parser's place among the tokens. The other files add the grammar to it.

use super::refusal;
use crate::error::quote;
use crate::sql::lexer::{Lexer, Token};
use crate::sql::syntax::Computation;
use crate::{FilterError, FilterErrorKind, Params};

const MAX_DEPTH: usize = 256;

pub(super) type Parsed<T> = Result<T, FilterError>;

pub(super) struct Parser<'s> {
    pub(super) lexer: Lexer<'s>,
    /// The next token to use.
    pub(super) token: Token<'s>,
    depth: usize,
    pub(super) params: Option<&'s Params>,
    pub(super) bound_bytes: usize,
    pub(super) computations: Vec<Computation<'s>>,
}

impl<'s> Parser<'s> {
    /// Before the first token.
    pub(super) fn new(sql: &'s str, params: Option<&'s Params>) -> Self {
        let lexer = Lexer { sql, start: 0, end: 0 };
        Self {
            lexer,
            token: Token::End,
            depth: 0,
            params,
            bound_bytes: 0,
            computations: Vec::new(),
        }
    }

    /// Parses what is `inside` the parentheses that open here.
    pub(super) fn nested<T>(
        &mut self,
        inside: impl FnOnce(&mut Self) -> Parsed<T>,
        end: &str,
    ) -> Parsed<T> {
        self.deeper(|parser| {
            inside(parser).and_then(|it| parser.expect(Token::Close, end).map(|()| it))
        })
    }

    /// Takes the token that opens a level of nesting, and parses what is `inside` that.
    pub(super) fn deeper<T>(&mut self, inside: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.depth == MAX_DEPTH {
            return Err(self.too_deep());
        }
        self.depth += 1;
        self.advance()?;
        let parsed = inside(self)?;
        self.depth -= 1;
        Ok(parsed)
    }

    #[inline(never)]
    pub(super) fn advance(&mut self) -> Parsed<()> {
        self.token = self.lexer.next()?;
        Ok(())
    }

    #[inline]
    pub(super) fn is(&self, keyword: &str) -> bool {
        matches!(self.token, Token::Word(word) if word.eq_ignore_ascii_case(keyword))
    }

    #[inline]
    pub(super) fn take(&mut self, keyword: &str) -> Parsed<bool> {
        if self.is(keyword) { self.advance().map(|()| true) } else { Ok(false) }
    }

    pub(super) fn expect(&mut self, token: Token<'s>, what: &str) -> Parsed<()> {
        if self.token == token { self.advance() } else { Err(self.expected(what)) }
    }

    #[cold]
    pub(super) fn expected(&self, what: &str) -> FilterError {
        let token = self.lexer.text();
        self.lexer.error(match self.token {
            Token::End => format!("expected {what}, but the filter ends"),
            _ => refusal::of_token(self.lexer.sql, self.lexer.start, token)
                .unwrap_or_else(|| format!("expected {what}, but found {}", quote(token))),
        })
    }

    #[cold]
    pub(super) fn error_at(&self, at: usize, message: String) -> FilterError {
        FilterError::new(FilterErrorKind::Syntax, self.lexer.sql, at, message)
    }

    #[cold]
    fn too_deep(&self) -> FilterError {
        let message = format!("the filter nests past the limit of {MAX_DEPTH} levels");
        FilterError::new(FilterErrorKind::Limit, self.lexer.sql, self.lexer.start, message)
    }
}
