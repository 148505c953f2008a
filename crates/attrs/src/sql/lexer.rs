//! Splits a filter into tokens, without allocating.

use super::operator::*;
use crate::{FilterError, FilterErrorKind};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Token<'s> {
    /// A keyword or a name.
    Word(&'s str),
    /// A name that has double quotes or dots, as written.
    Name(&'s str),
    /// Text, with its single quotes.
    Text(&'s str),
    Integer(i64),
    /// Any other number.
    Decimal(&'s str),
    Compare(Accepts),
    Arithmetic(Arithmetic),
    /// `@>` or `<@`.
    Relates(Relation),
    Open,
    Close,
    OpenList,
    CloseList,
    Comma,
    /// A character that starts no token.
    Stray,
    End,
}

fn in_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'$' | 0x80..)
}

#[derive(Clone, Copy)]
pub(super) struct Lexer<'s> {
    pub(super) sql: &'s str,
    /// Where the last token starts and ends.
    pub(super) start: usize,
    pub(super) end: usize,
}

impl<'s> Lexer<'s> {
    #[inline(always)]
    pub(super) fn next(&mut self) -> Result<Token<'s>, FilterError> {
        self.skip_blanks()?;
        self.start = self.end;
        let (length, token) = match self.rest() {
            [] => (0, Token::End),
            [b'0'..=b'9', ..]
            | [b'.' | b'-' | b'+', b'0'..=b'9', ..]
            | [b'-' | b'+', b'.', b'0'..=b'9', ..] => return self.number(),
            [b'\'', ..] => return self.quoted(b'\'').map(Token::Text),
            [b'"', ..] => return self.name(),
            [b'(', ..] => (1, Token::Open),
            [b')', ..] => (1, Token::Close),
            [b'[', ..] => (1, Token::OpenList),
            [b']', ..] => (1, Token::CloseList),
            [b'@', b'>', ..] => (2, Token::Relates(Relation::Covers)),
            [b'<', b'@', ..] => (2, Token::Relates(Relation::Within)),
            [b',', ..] => (1, Token::Comma),
            [b'=', b'=', ..] => (2, Token::Compare(EQUAL)),
            [b'=', ..] => (1, Token::Compare(EQUAL)),
            [b'<', b'>', ..] | [b'!', b'=', ..] => (2, Token::Compare(UNEQUAL)),
            [b'<', b'=', ..] => (2, Token::Compare(AT_MOST)),
            [b'>', b'=', ..] => (2, Token::Compare(AT_LEAST)),
            [b'<', ..] => (1, Token::Compare([true, false, false])),
            [b'>', ..] => (1, Token::Compare([false, false, true])),
            [b'+', ..] => (1, Token::Arithmetic(Arithmetic::Add)),
            [b'-', b'>', ..] | [b'*', b'*', ..] => (2, Token::Stray),
            [b'-', ..] => (1, Token::Arithmetic(Arithmetic::Subtract)),
            [b'*', ..] => (1, Token::Arithmetic(Arithmetic::Multiply)),
            [b'/', b'/', ..] => (2, Token::Arithmetic(Arithmetic::Quotient)),
            [b'/', ..] => (1, Token::Arithmetic(Arithmetic::Divide)),
            [b'%', ..] => (1, Token::Arithmetic(Arithmetic::Remainder)),
            &[first, ..] if in_word(first) => {
                self.skip_while(in_word);
                return if self.at_dot() { self.name() } else { Ok(Token::Word(self.text())) };
            }
            _ => (1, Token::Stray),
        };
        self.end += length;
        Ok(token)
    }

    /// The token after the last one, without taking it.
    #[cold]
    pub(super) fn peek(mut self) -> Result<Token<'s>, FilterError> {
        self.next()
    }

    /// Whether the last token starts with a sign. After a value, as in `n -1`, a number's sign is an operator.
    #[inline(always)]
    pub(super) fn is_signed(&self) -> bool {
        matches!(self.sql.as_bytes().get(self.start), Some(b'-' | b'+'))
    }

    /// The end of the last token, and of one space after it.
    pub(super) fn after_space(&self) -> usize {
        self.end + usize::from(self.sql.as_bytes().get(self.end) == Some(&b' '))
    }

    /// Takes plain integers that each end in a comma: the bulk of a long list, read quickly.
    pub(super) fn integers(&mut self, integers: &mut Vec<i64>) {
        let bytes = self.sql.as_bytes();
        loop {
            let start = self.after_space();
            let (mut end, mut value) = (start, 0i64);
            while let Some(digit @ b'0'..=b'9') = bytes.get(end) {
                value = value.wrapping_mul(10).wrapping_add((digit - b'0').into());
                end += 1;
            }
            // Eighteen digits cannot overflow.
            if !(1..=18).contains(&(end - start)) || bytes.get(end) != Some(&b',') {
                return;
            }
            integers.push(value);
            self.end = end + 1;
        }
    }

    /// The text of the last token.
    pub(super) fn text(&self) -> &'s str {
        &self.sql[self.start..self.end]
    }

    /// A syntax error at the last token.
    pub(super) fn error(&self, message: impl Into<String>) -> FilterError {
        FilterError::new(FilterErrorKind::Syntax, self.sql, self.start, message.into())
    }

    fn rest(&self) -> &'s [u8] {
        &self.sql.as_bytes()[self.end..]
    }

    fn skip_while(&mut self, wanted: impl Fn(u8) -> bool) {
        self.end += self.rest().iter().take_while(|&&byte| wanted(byte)).count();
    }

    #[inline(always)]
    fn skip_blanks(&mut self) -> Result<(), FilterError> {
        loop {
            self.skip_while(|byte| byte.is_ascii_whitespace());
            match self.rest() {
                [b'-', b'-', ..] => self.skip_while(|byte| !matches!(byte, b'\n' | b'\r')),
                [b'/', b'*', ..] => self.skip_comment()?,
                // A no-break space, which text pasted from the web often has.
                [0xc2, 0xa0, ..] => self.end += 2,
                _ => return Ok(()),
            }
        }
    }

    /// Comments nest.
    #[cold]
    fn skip_comment(&mut self) -> Result<(), FilterError> {
        self.start = self.end;
        let mut depth = 0;
        loop {
            let (length, change) = match self.rest() {
                [] => return Err(self.error("this comment needs a */, as does each /* inside it")),
                [b'/', b'*', ..] => (2, 1),
                [b'*', b'/', ..] => (2, -1),
                _ => (1, 0),
            };
            self.end += length;
            depth += change;
            if depth == 0 {
                return Ok(());
            }
        }
    }

    /// Whether a dot and another part of a name come next. In `NOT.5 < x` they do not.
    fn at_dot(&self) -> bool {
        matches!(self.rest(), &[b'.', next, ..] if next == b'"' || in_word(next) && !next.is_ascii_digit())
    }

    /// Takes the rest of a name, whose parts are words or in double quotes.
    #[inline(never)]
    fn name(&mut self) -> Result<Token<'s>, FilterError> {
        self.quoted(b'"')?;
        while self.at_dot() {
            self.end += 1;
            if self.rest().first() == Some(&b'"') {
                self.quoted(b'"')?;
            } else {
                self.skip_while(in_word);
            }
        }
        Ok(Token::Name(self.text()))
    }

    fn quoted(&mut self, quote: u8) -> Result<&'s str, FilterError> {
        while self.rest().first() == Some(&quote) {
            self.end += 1;
            self.skip_while(|byte| byte != quote);
            if self.rest().is_empty() {
                return Err(self.error("this quote is never closed; write a quote in text twice"));
            }
            self.end += 1;
        }
        Ok(self.text())
    }

    #[inline(always)]
    fn number(&mut self) -> Result<Token<'s>, FilterError> {
        self.end += 1;
        self.skip_while(|byte| byte.is_ascii_digit() || byte == b'.');
        if let [b'e' | b'E', b'0'..=b'9', ..] | [b'e' | b'E', b'-' | b'+', b'0'..=b'9', ..] =
            self.rest()
        {
            self.end += 2;
            self.skip_while(|byte| byte.is_ascii_digit());
        }
        match self.text().parse() {
            Ok(integer) => Ok(Token::Integer(integer)),
            Err(_) if self.text().bytes().filter(|&byte| byte == b'.').count() > 1 => {
                Err(self.error("this number has more than one decimal point"))
            }
            Err(_) => Ok(Token::Decimal(self.text())),
        }
    }
}
