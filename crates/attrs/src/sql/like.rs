//! The patterns of `LIKE` and `ILIKE`.

use super::case::Case;

#[derive(Clone, Copy, PartialEq)]
enum Piece {
    /// `%`.
    AnyText,
    /// `_`.
    AnyCharacter,
    Character(char),
}

#[derive(Clone)]
pub(super) struct Pattern {
    pieces: Vec<Piece>,
    /// The case that the pattern is in, and that text must be put in.
    case: Case,
}

impl Pattern {
    /// Gives nothing for a pattern that ends in its `escape`.
    pub(super) fn new(pattern: &str, escape: Option<char>, ignore_case: bool) -> Option<Self> {
        let case = if ignore_case { Case::Lower } else { Case::Unchanged };
        let escape = escape.map(|escape| case.of(escape));
        let (mut chars, mut pieces) = (case.chars(pattern), Vec::with_capacity(pattern.len()));
        while let Some(c) = chars.next() {
            match c {
                _ if Some(c) == escape => pieces.push(Piece::Character(chars.next()?)),
                '%' if pieces.last() == Some(&Piece::AnyText) => {}
                '%' => pieces.push(Piece::AnyText),
                '_' => pieces.push(Piece::AnyCharacter),
                _ => pieces.push(Piece::Character(c)),
            }
        }
        Some(Self { pieces, case })
    }

    /// The text that every match starts with, as it is stored, and whether every such text matches.
    pub(super) fn prefix(&self) -> (String, bool) {
        let plain = self.pieces.iter().map_while(|piece| match (piece, self.case) {
            (&Piece::Character(c), Case::Unchanged) => Some(c),
            _ => None,
        });
        (plain.clone().collect(), self.pieces[plain.count()..] == [Piece::AnyText])
    }

    /// Whether `text` fits once it is in `case`. Only the latest `%` is ever retried, so the time is at worst the
    /// product of the lengths.
    pub(super) fn matches(&self, mut text: &str, case: Case) -> bool {
        let (mut pattern, mut retry) = (self.pieces.as_slice(), None);
        loop {
            let mut after = text.chars();
            (pattern, text) = match (pattern, after.next()) {
                ([Piece::AnyText], _) | ([], None) => return true,
                ([Piece::AnyText, rest @ ..], _) => *retry.insert((rest, seek(rest, text))),
                (_, None) => return false,
                ([Piece::AnyCharacter, rest @ ..], _) => (rest, after.as_str()),
                ([Piece::Character(wanted), rest @ ..], Some(c))
                    if *wanted == self.case.of(case.of(c)) =>
                {
                    (rest, after.as_str())
                }
                _ => {
                    let Some((rest, from)) = retry else { return false };
                    *retry.insert((rest, seek(rest, &from[from.ceil_char_boundary(1)..])))
                }
            };
        }
    }
}

/// Skips the ASCII text at which `pattern` cannot start, whatever the case of either.
#[inline]
fn seek<'t>(pattern: &[Piece], text: &'t str) -> &'t str {
    const LANES: usize = 32;
    let ascii = |at: usize| match pattern.get(at) {
        Some(&Piece::Character(c)) if c.is_ascii() => Some(c as u8),
        _ => None,
    };
    let Some(first) = ascii(0) else { return text };
    // Some other characters have an ASCII letter as their other case. The two cases of ASCII differ in one bit.
    let may_be = |byte: u8, wanted: u8| !byte.is_ascii() | (byte | 0x20 == wanted | 0x20);
    let (bytes, mut at) = (text.as_bytes(), 0);
    // A pair of letters is so much rarer than one that whole vectors of text can be skipped.
    while let (Some(second), Some(window)) = (ascii(1), bytes[at..].first_chunk::<{ LANES + 1 }>())
        && !(0..LANES).fold(false, |any, i| {
            any | !window[i].is_ascii() | may_be(window[i], first) & may_be(window[i + 1], second)
        })
    {
        at += LANES;
    }
    &text[at + bytes[at..].iter().take_while(|&&byte| !may_be(byte, first)).count()..]
}
