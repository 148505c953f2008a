//! `LIKE`, answered once for each distinct text.

use super::logic::{Ranges, push_code};
use crate::store::Stored;

/// A pattern in which `%` is any text and `_` is any one character.
pub(super) struct Pattern(Vec<u8>);

impl Pattern {
    pub(super) fn new(pattern: &str) -> Self {
        let mut bytes = pattern.as_bytes().to_vec();
        bytes.dedup_by(|a, b| (*a, *b) == (b'%', b'%'));
        Self(bytes)
    }

    /// The codes of the texts that match.
    pub(super) fn codes(&self, column: Stored<'_>) -> Ranges {
        let plain = self.0.iter().take_while(|byte| !matches!(byte, b'%' | b'_')).count();
        let (prefix, rest) = self.0.split_at(plain);
        let start = column.partition_text(|text| text < prefix);
        let end = column.partition_text(|text| text < prefix || text.starts_with(prefix));
        if rest == b"%" {
            return std::iter::once(start..end).collect();
        }
        let (dictionary, mut ranges) = (column.dictionary(), Ranges::new());
        for code in (start..end).filter(|&code| self.matches(dictionary.bytes(code))) {
            push_code(&mut ranges, code);
        }
        ranges
    }

    /// Only the latest `%` is ever retried, so the time is at worst the product of the lengths.
    pub(super) fn matches(&self, mut text: &[u8]) -> bool {
        let mut pattern = self.0.as_slice();
        let mut retry = None;
        loop {
            (pattern, text) = match (pattern, text) {
                ([b'%'], _) | ([], []) => return true,
                ([b'%', rest @ ..], _) => *retry.insert((rest, text)),
                (_, []) => return false,
                ([b'_', rest @ ..], _) => (rest, after_character(text)),
                ([wanted, rest @ ..], [byte, tail @ ..]) if wanted == byte => (rest, tail),
                _ => match retry {
                    Some((rest, from)) => *retry.insert((rest, after_character(from))),
                    None => return false,
                },
            };
        }
    }
}

fn after_character(text: &[u8]) -> &[u8] {
    let continuing = text.iter().skip(1).take_while(|&&byte| byte & 0xc0 == 0x80).count();
    text.get(1 + continuing..).unwrap_or_default()
}
