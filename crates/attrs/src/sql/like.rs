//! `LIKE` and `ILIKE`, answered once for each distinct text.

use super::case::Case;
use super::logic::{Ranges, push_code};
use super::text::codes_where;
use crate::store::Stored;

/// The wildcards `%` and `_`, as bytes that UTF-8 never has.
const ANY_TEXT: u8 = 0xff;
const ANY_CHARACTER: u8 = 0xfe;

pub(super) struct Pattern {
    bytes: Vec<u8>,
    /// The case that the pattern is in, and that text must be put in.
    case: Case,
}

impl Pattern {
    /// Gives nothing for a pattern that ends in its `escape`.
    pub(super) fn new(pattern: &str, escape: Option<char>, ignore_case: bool) -> Option<Self> {
        let case = if ignore_case { Case::Lower } else { Case::Unchanged };
        let escape = escape.map(|escape| case.of(escape));
        let (mut chars, mut bytes) = (case.chars(pattern), Vec::with_capacity(pattern.len()));
        while let Some(c) = chars.next() {
            match c {
                _ if Some(c) == escape => push_char(&mut bytes, chars.next()?),
                '%' if bytes.last() == Some(&ANY_TEXT) => {}
                '%' => bytes.push(ANY_TEXT),
                '_' => bytes.push(ANY_CHARACTER),
                _ => push_char(&mut bytes, c),
            }
        }
        Some(Self { bytes, case })
    }

    pub(super) fn matches(&self, text: &str) -> bool {
        self.fits(String::from_iter(self.case.chars(text)).as_bytes())
    }

    /// The codes of the texts that match once they are in `case`.
    pub(super) fn codes(&self, column: Stored<'_>, case: Case) -> Ranges {
        match (case, self.case) {
            (Case::Unchanged, Case::Unchanged) => self.codes_by_prefix(column),
            (Case::Upper, Case::Lower) => codes_where(column, case, |text| self.matches(text)),
            (Case::Unchanged, case) | (case, _) => {
                codes_where(column, case, |text| self.fits(text.as_bytes()))
            }
        }
    }

    /// Reads only the texts that start as the pattern does.
    fn codes_by_prefix(&self, column: Stored<'_>) -> Ranges {
        let plain = self.bytes.iter().take_while(|&&byte| byte < ANY_CHARACTER).count();
        let (prefix, rest) = self.bytes.split_at(plain);
        let start = column.partition_text(|text| text < prefix);
        let end = column.partition_text(|text| text < prefix || text.starts_with(prefix));
        if rest == [ANY_TEXT] {
            return std::iter::once(start..end).collect();
        }
        let (dictionary, mut ranges) = (column.dictionary(), Ranges::new());
        for code in (start..end).filter(|&code| self.fits(dictionary.bytes(code))) {
            push_code(&mut ranges, code);
        }
        ranges
    }

    /// Only the latest `%` is ever retried, so the time is at worst the product of the lengths.
    fn fits(&self, mut text: &[u8]) -> bool {
        let mut pattern = self.bytes.as_slice();
        let mut retry = None;
        loop {
            (pattern, text) = match (pattern, text) {
                ([ANY_TEXT], _) | ([], []) => return true,
                ([ANY_TEXT, rest @ ..], _) => *retry.insert((rest, text)),
                (_, []) => return false,
                ([ANY_CHARACTER, rest @ ..], _) => (rest, after_character(text)),
                ([wanted, rest @ ..], [byte, tail @ ..]) if wanted == byte => (rest, tail),
                _ => match retry {
                    Some((rest, from)) => *retry.insert((rest, after_character(from))),
                    None => return false,
                },
            };
        }
    }
}

fn push_char(bytes: &mut Vec<u8>, c: char) {
    bytes.extend_from_slice(c.encode_utf8(&mut [0; 4]).as_bytes());
}

fn after_character(text: &[u8]) -> &[u8] {
    let continuing = text.iter().skip(1).take_while(|&&byte| byte & 0xc0 == 0x80).count();
    text.get(1 + continuing..).unwrap_or_default()
}
