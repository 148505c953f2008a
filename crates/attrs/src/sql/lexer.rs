//! Splits a filter into tokens, without allocating.

use std::borrow::Cow;

use crate::{FilterError, FilterErrorKind};

/// Which of less, equal and greater a comparison accepts.
pub(super) type Accepts = [bool; 3];
pub(super) const EQUAL: Accepts = [false, true, false];
pub(super) const AT_LEAST: Accepts = [false, true, true];
pub(super) const AT_MOST: Accepts = [true, true, false];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Token<'s> {
    /// A keyword or a name.
    Word(&'s str),
    /// A name, with its double quotes.
    Quoted(&'s str),
    /// Text, with its single quotes.
    Text(&'s str),
    Integer(i64),
    /// Any other number.
    Decimal(&'s str),
    Compare(Accepts),
    Open,
    Close,
    Comma,
    /// A character that starts no token.
    Stray,
    End,
}

/// What is inside quotes, where a doubled quote stands for one. A bare name is left as it is.
pub(super) fn unquote(token: &str) -> Cow<'_, str> {
    let (quote, doubled) = match token.as_bytes().first() {
        Some(b'\'') => ("'", "''"),
        Some(b'"') => ("\"", "\"\""),
        _ => return token.into(),
    };
    let inside = &token[1..token.len() - 1];
    if inside.contains(quote) { inside.replace(doubled, quote).into() } else { inside.into() }
}

fn in_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'$' | 0x80..)
}

pub(super) struct Lexer<'s> {
    pub(super) sql: &'s str,
    /// Where the last token starts and ends.
    pub(super) start: usize,
    pub(super) end: usize,
}

impl<'s> Lexer<'s> {
    pub(super) fn next(&mut self) -> Result<Token<'s>, FilterError> {
        self.skip_blanks()?;
        self.start = self.end;
        let (length, token) = match self.rest() {
            [] => (0, Token::End),
            [b'0'..=b'9', ..]
            | [b'.' | b'-' | b'+', b'0'..=b'9', ..]
            | [b'-' | b'+', b'.', b'0'..=b'9', ..] => return self.number(),
            [b'\'', ..] => return self.quoted(b'\'').map(Token::Text),
            [b'"', ..] => return self.quoted(b'"').map(Token::Quoted),
            [b'(', ..] => (1, Token::Open),
            [b')', ..] => (1, Token::Close),
            [b',', ..] => (1, Token::Comma),
            [b'=', b'=', ..] => (2, Token::Compare(EQUAL)),
            [b'=', ..] => (1, Token::Compare(EQUAL)),
            [b'<', b'>', ..] | [b'!', b'=', ..] => (2, Token::Compare([true, false, true])),
            [b'<', b'=', ..] => (2, Token::Compare(AT_MOST)),
            [b'>', b'=', ..] => (2, Token::Compare(AT_LEAST)),
            [b'<', ..] => (1, Token::Compare([true, false, false])),
            [b'>', ..] => (1, Token::Compare([false, false, true])),
            &[first, ..] if in_word(first) => {
                self.skip_while(in_word);
                return Ok(Token::Word(self.text()));
            }
            _ => (1, Token::Stray),
        };
        self.end += length;
        Ok(token)
    }

    /// Takes plain integers that each end in a comma: the bulk of a long list, read quickly.
    pub(super) fn integers(&mut self, integers: &mut Vec<i64>) {
        let bytes = self.sql.as_bytes();
        loop {
            let start = self.end + usize::from(bytes.get(self.end) == Some(&b' '));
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

    fn skip_blanks(&mut self) -> Result<(), FilterError> {
        loop {
            self.skip_while(|byte| byte.is_ascii_whitespace());
            match self.rest() {
                [b'-', b'-', ..] => self.skip_while(|byte| !matches!(byte, b'\n' | b'\r')),
                [b'/', b'*', ..] => {
                    self.start = self.end;
                    let inside = self.sql[self.end + 2..].find("*/");
                    self.end += 4 + inside.ok_or_else(|| self.error("this comment needs a */"))?;
                }
                // A no-break space, which text pasted from the web often has.
                [0xc2, 0xa0, ..] => self.end += 2,
                _ => return Ok(()),
            }
        }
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
