//! Parses tokens to a syntax tree.
//!
//! Every query comes this way, and copying tokens and nodes between calls is much of its time. So
//! the usual forms are inlined, and the rare ones kept out of line.

mod arithmetic;
mod cursor;
mod function;
mod list;
mod operand;
mod param;
mod refusal;

use self::cursor::{Parsed, Parser};
use self::list::List;
use super::lexer::Token;
use super::operator::EQUAL;
use super::quotes::unquote;
use super::syntax::{Expr, Like, Operand, Tree};
use crate::Params;

pub(super) fn parse<'s>(sql: &'s str, params: Option<&'s Params>) -> Parsed<Tree<'s>> {
    let mut parser = Parser::new(sql, params);
    parser.advance()?;
    let root = parser.or()?;
    parser.expect(Token::End, "AND, OR or the end of the filter")?;
    Ok(Tree { root, computations: parser.computations })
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
        let expr = match self.token {
            Token::Open => self.group(),
            _ => self.condition(),
        };
        // Most conditions end here, and are not unwrapped, since moving one takes a while.
        if !negated && !self.is("is") {
            return expr;
        }
        Ok(self.is_clauses(expr?)?.negated_if(negated))
    }

    fn group(&mut self) -> Parsed<Expr<'s>> {
        match self.nested(Self::or, "AND, OR or a closing parenthesis") {
            Ok(Expr::Bare(left)) => self.after_group(left),
            group => group,
        }
    }

    /// What follows parentheses that held only a value, as in `(a + b) * 2 < c`.
    #[inline(never)]
    fn after_group(&mut self, first: Operand<'s>) -> Parsed<Expr<'s>> {
        let left = self.sum(first)?;
        self.test(left)
    }

    // Kept out of the recursion, whose stack frames should be small.
    #[inline(never)]
    fn condition(&mut self) -> Parsed<Expr<'s>> {
        if self.at_list_condition()? {
            return self.list_condition();
        }
        let left = self.operand()?;
        self.test(left)
    }

    /// What follows the first operand.
    #[inline(always)]
    fn test(&mut self, left: Operand<'s>) -> Parsed<Expr<'s>> {
        match self.token {
            Token::Compare(accepts) => {
                self.advance()?;
                Ok(Expr::Compare(left, accepts, self.operand()?))
            }
            Token::Relates(relation) => self.list_operator(List::Operand(left), relation),
            Token::Word(_) => self.keyword_test(left),
            _ => Ok(Expr::Bare(left)),
        }
    }

    #[inline(never)]
    fn keyword_test(&mut self, left: Operand<'s>) -> Parsed<Expr<'s>> {
        if !self.take("not")? {
            return self.plain_test(left);
        }
        match self.plain_test(left)? {
            Expr::Bare(_) => Err(self.expected("IN, BETWEEN, LIKE or ILIKE")),
            expr => Ok(expr.negated_if(true)),
        }
    }

    /// `IN`, `BETWEEN` or `LIKE`, if one comes next.
    fn plain_test(&mut self, left: Operand<'s>) -> Parsed<Expr<'s>> {
        if self.take("in")? {
            if self.token != Token::Open {
                return self.list().and_then(|list| self.contains(list, left));
            }
            self.check_subject(&left)?;
            Ok(Expr::In(left, self.items(Token::Close, "a comma or a closing parenthesis")?))
        } else if self.take("between")? {
            let low = self.operand()?;
            if !self.take("and")? {
                return Err(self.expected("the AND of BETWEEN"));
            }
            Ok(Expr::Between(Box::new([left, low, self.operand()?])))
        } else if self.is("like") || self.is("ilike") {
            self.like(left)
        } else {
            Ok(Expr::Bare(left))
        }
    }

    fn like(&mut self, text: Operand<'s>) -> Parsed<Expr<'s>> {
        self.check_subject(&text)?;
        let ignore_case = self.is("ilike");
        self.advance()?;
        let (pattern, mut escape) = (self.operand()?, None);
        if self.take("escape")? {
            escape = match self.token {
                Token::Text(text) if unquote(text).chars().count() <= 1 => {
                    unquote(text).chars().next()
                }
                _ => return Err(self.expected("one character in single quotes")),
            };
            self.advance()?;
        }
        Ok(Expr::Like(Like { text, pattern, escape, ignore_case }))
    }

    /// Up to two, for such as `x IS NULL IS FALSE`.
    #[inline(never)]
    fn is_clauses(&mut self, mut expr: Expr<'s>) -> Parsed<Expr<'s>> {
        for _ in 0..2 {
            if self.take("is")? {
                expr = self.is_clause(expr)?;
            }
        }
        Ok(expr)
    }

    /// After `IS`.
    fn is_clause(&mut self, expr: Expr<'s>) -> Parsed<Expr<'s>> {
        let negated = self.take("not")?;
        let expr = match expr {
            _ if self.is("true") || self.is("false") => Expr::Is(Box::new(expr), self.is("true")),
            Expr::Bare(operand) if self.is("null") => Expr::IsNull(operand),
            Expr::Bare(left) if self.is("distinct") => {
                return Ok(self.not_distinct(left)?.negated_if(!negated));
            }
            Expr::Bare(_) => return Err(self.expected("NULL, TRUE, FALSE or DISTINCT FROM")),
            _ => return Err(self.expected("TRUE or FALSE")),
        };
        self.advance()?;
        Ok(expr.negated_if(negated))
    }

    /// At `DISTINCT`. Two operands are not distinct if they are equal, or both null.
    fn not_distinct(&mut self, left: Operand<'s>) -> Parsed<Expr<'s>> {
        self.advance()?;
        if !self.take("from")? {
            return Err(self.expected("the FROM of DISTINCT FROM"));
        }
        let right = self.operand()?;
        let equal = Expr::Is(Box::new(Expr::Compare(left, EQUAL, right)), true);
        Ok(Expr::Or(vec![equal, Expr::And(vec![Expr::IsNull(left), Expr::IsNull(right)])]))
    }
}
