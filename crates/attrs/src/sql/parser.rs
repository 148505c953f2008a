//! Parses tokens to a syntax tree.

use super::lexer::{AT_LEAST, AT_MOST, Accepts, Lexer, Token};
use super::literal::Literal;
use crate::error::quote;
use crate::{FilterError, FilterErrorKind};

const MAX_DEPTH: usize = 256;
/// The most bytes of a literal before `IN (...)` or `LIKE`, which read it many times over.
const MAX_SUBJECT: usize = 1024;
const RESERVED: [&str; 7] = ["and", "or", "not", "in", "is", "like", "between"];

type Parsed<T> = Result<T, FilterError>;

#[derive(Clone, Copy)]
pub(super) enum Term<'s> {
    /// A name, perhaps in its quotes.
    Column(&'s str),
    Literal(Literal<'s>),
}

/// A term, and where it is in the text.
#[derive(Clone, Copy)]
pub(super) struct Operand<'s> {
    pub(super) term: Term<'s>,
    pub(super) at: usize,
}

/// The values of an `IN` list, with plain integers kept apart for speed.
pub(super) struct Items<'s> {
    pub(super) integers: Vec<i64>,
    pub(super) others: Vec<Operand<'s>>,
    /// Where the first of `integers` is, or the space before it.
    pub(super) at: usize,
}

pub(super) enum Expr<'s> {
    Bare(Operand<'s>),
    Compare(Operand<'s>, Accepts, Operand<'s>),
    In(Operand<'s>, Items<'s>),
    /// A value, and the list column that may hold it.
    InColumn(Operand<'s>, Operand<'s>),
    Like(Operand<'s>, Operand<'s>),
    IsNull(Operand<'s>),
    /// `IS TRUE` or `IS FALSE`.
    Is(Box<Self>, bool),
    Not(Box<Self>),
    And(Vec<Self>),
    Or(Vec<Self>),
}

impl Expr<'_> {
    fn negated_if(self, negated: bool) -> Self {
        if negated { Self::Not(Box::new(self)) } else { self }
    }
}

pub(super) fn parse(sql: &str) -> Parsed<Expr<'_>> {
    let mut parser = Parser { lexer: Lexer { sql, start: 0, end: 0 }, token: Token::End, depth: 0 };
    parser.advance()?;
    let expr = parser.or()?;
    parser.expect(Token::End, "AND, OR or the end of the filter")?;
    Ok(expr)
}

struct Parser<'s> {
    lexer: Lexer<'s>,
    /// The next token to use.
    token: Token<'s>,
    depth: usize,
}

impl<'s> Parser<'s> {
    fn or(&mut self) -> Parsed<Expr<'s>> {
        self.chain("or", Expr::Or, |parser| parser.chain("and", Expr::And, Self::not))
    }

    fn chain(
        &mut self,
        keyword: &str,
        join: fn(Vec<Expr<'s>>) -> Expr<'s>,
        part: impl Fn(&mut Self) -> Parsed<Expr<'s>>,
    ) -> Parsed<Expr<'s>> {
        let first = part(self)?;
        if !self.is(keyword) {
            return Ok(first);
        }
        let mut parts = Vec::with_capacity(4);
        parts.push(first);
        while self.take(keyword)? {
            parts.push(part(self)?);
        }
        Ok(join(parts))
    }

    fn not(&mut self) -> Parsed<Expr<'s>> {
        let mut negated = false;
        while self.take("not")? {
            negated = !negated;
        }
        let first = match self.token {
            Token::Open => self.group()?,
            _ => Expr::Bare(self.operand()?),
        };
        let expr = match first {
            Expr::Bare(left) => self.condition(left)?,
            group => group,
        };
        Ok(self.is_clause(expr)?.negated_if(negated))
    }

    fn group(&mut self) -> Parsed<Expr<'s>> {
        if self.depth == MAX_DEPTH {
            let message = format!("the filter nests past the limit of {MAX_DEPTH} levels");
            let Lexer { sql, start, .. } = self.lexer;
            return Err(FilterError::new(FilterErrorKind::Limit, sql, start, message));
        }
        self.depth += 1;
        self.advance()?;
        let expr = self.or()?;
        self.expect(Token::Close, "AND, OR or a closing parenthesis")?;
        self.depth -= 1;
        Ok(expr)
    }

    // Kept out of the recursion, whose stack frames should be small.
    #[inline(never)]
    fn condition(&mut self, left: Operand<'s>) -> Parsed<Expr<'s>> {
        if let Token::Compare(accepts) = self.token {
            self.advance()?;
            return Ok(Expr::Compare(left, accepts, self.operand()?));
        }
        let negated = self.take("not")?;
        let expr = if self.take("in")? {
            match self.token {
                Token::Open => Expr::In(self.subject(left)?, self.items()?),
                _ => Expr::InColumn(left, self.operand()?),
            }
        } else if self.take("between")? {
            let low = Expr::Compare(left, AT_LEAST, self.operand()?);
            if !self.take("and")? {
                return Err(self.expected("the AND of BETWEEN"));
            }
            Expr::And(vec![low, Expr::Compare(left, AT_MOST, self.operand()?)])
        } else if self.take("like")? {
            Expr::Like(self.subject(left)?, self.operand()?)
        } else if negated {
            return Err(self.expected("IN, BETWEEN or LIKE"));
        } else {
            Expr::Bare(left)
        };
        Ok(expr.negated_if(negated))
    }

    #[inline(never)]
    fn is_clause(&mut self, expr: Expr<'s>) -> Parsed<Expr<'s>> {
        if !self.take("is")? {
            return Ok(expr);
        }
        let negated = self.take("not")?;
        let expr = match expr {
            _ if self.is("true") || self.is("false") => Expr::Is(Box::new(expr), self.is("true")),
            Expr::Bare(operand) if self.is("null") => Expr::IsNull(operand),
            Expr::Bare(_) => return Err(self.expected("NULL, TRUE or FALSE")),
            _ => return Err(self.expected("TRUE or FALSE")),
        };
        self.advance()?;
        Ok(expr.negated_if(negated))
    }

    fn subject(&self, operand: Operand<'s>) -> Parsed<Operand<'s>> {
        use Literal::{Date, Decimal, Text, Timestamp};
        match operand.term {
            Term::Literal(Text(text) | Decimal(text) | Date(text) | Timestamp(text))
                if text.len() > MAX_SUBJECT =>
            {
                let message = format!("a value here has a limit of {MAX_SUBJECT} bytes");
                Err(FilterError::new(FilterErrorKind::Limit, self.lexer.sql, operand.at, message))
            }
            _ => Ok(operand),
        }
    }

    fn items(&mut self) -> Parsed<Items<'s>> {
        let mut items = Items { integers: Vec::new(), others: Vec::new(), at: 0 };
        // Room for the rest of the text, were it one list of short integers.
        items.integers.reserve(((self.lexer.sql.len() - self.lexer.end) / 4).min(256));
        loop {
            if items.integers.is_empty() {
                items.at = self.lexer.end;
            }
            self.lexer.integers(&mut items.integers);
            self.advance()?;
            if self.token != Token::Close {
                items.others.push(self.operand()?);
            }
            if self.token != Token::Comma {
                self.expect(Token::Close, "a comma or a closing parenthesis")?;
                // Many short lists in a long filter must not each keep that room.
                if items.integers.capacity() > 4 * items.integers.len() + 8 {
                    items.integers = items.integers.clone();
                }
                return Ok(items);
            }
        }
    }

    fn operand(&mut self) -> Parsed<Operand<'s>> {
        let at = self.lexer.start;
        let mut term = match self.token {
            Token::Integer(value) => Term::Literal(Literal::Integer(value)),
            Token::Decimal(digits) => Term::Literal(Literal::Decimal(digits)),
            Token::Text(text) => Term::Literal(Literal::Text(text)),
            Token::Quoted(name) => Term::Column(name),
            _ if self.is("null") => Term::Literal(Literal::Null),
            _ if self.is("true") => Term::Literal(Literal::Boolean(true)),
            _ if self.is("false") => Term::Literal(Literal::Boolean(false)),
            Token::Word(name) if !RESERVED.iter().any(|word| self.is(word)) => Term::Column(name),
            _ => return Err(self.expected("a column or a value")),
        };
        let (date, timestamp) = (self.is("date"), self.is("timestamp"));
        self.advance()?;
        // Without text after them, these two words are names.
        if let (true, Token::Text(text)) = (date || timestamp, self.token) {
            term = Term::Literal(if date { Literal::Date(text) } else { Literal::Timestamp(text) });
            self.advance()?;
        }
        Ok(Operand { term, at })
    }

    fn advance(&mut self) -> Parsed<()> {
        self.token = self.lexer.next()?;
        Ok(())
    }

    #[inline]
    fn is(&self, keyword: &str) -> bool {
        matches!(self.token, Token::Word(word) if word.eq_ignore_ascii_case(keyword))
    }

    #[inline]
    fn take(&mut self, keyword: &str) -> Parsed<bool> {
        if self.is(keyword) { self.advance().map(|()| true) } else { Ok(false) }
    }

    fn expect(&mut self, token: Token<'s>, what: &str) -> Parsed<()> {
        if self.token == token { self.advance() } else { Err(self.expected(what)) }
    }

    #[cold]
    fn expected(&self, what: &str) -> FilterError {
        self.lexer.error(match self.token {
            Token::End => format!("expected {what}, but the filter ends"),
            _ => format!("expected {what}, but found {}", quote(self.lexer.text())),
        })
    }
}
