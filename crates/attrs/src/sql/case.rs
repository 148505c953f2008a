//! `lower` and `upper`, which change each character to exactly one, as DuckDB's do.

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Case {
    Unchanged,
    Lower,
    Upper,
}

impl Case {
    pub(super) fn chars(self, text: &str) -> impl Iterator<Item = char> {
        text.chars().map(move |c| self.of(c))
    }

    pub(super) fn of(self, c: char) -> char {
        match self {
            Self::Unchanged => c,
            Self::Lower if c.is_ascii() => c.to_ascii_lowercase(),
            Self::Upper if c.is_ascii() => c.to_ascii_uppercase(),
            // Only İ gives more than one: an i, then a dot.
            Self::Lower => c.to_lowercase().next().unwrap_or(c),
            Self::Upper => upper(c),
        }
    }
}

fn upper(c: char) -> char {
    let later = |steps| char::from_u32(u32::from(c) + steps);
    let mut capitals = c.to_uppercase();
    let capital = match c {
        // The standard library spells these with two capitals, though each has one of its own.
        'ß' => Some('ẞ'),
        'ᾀ'..='ᾇ' | 'ᾐ'..='ᾗ' | 'ᾠ'..='ᾧ' => later(8),
        'ᾳ' | 'ῃ' | 'ῳ' => later(9),
        _ if capitals.len() == 1 => capitals.next(),
        _ => None,
    };
    capital.unwrap_or(c)
}
