//! The order of names by the numbers in them, where `part-2` comes before `part-10`.

/// A run of other characters, then the length and the digits of the number after it.
type Piece<'a> = (&'a str, usize, &'a str);

pub(crate) fn pieces(mut name: &str) -> impl Iterator<Item = Piece<'_>> {
    std::iter::from_fn(move || {
        let start = name.find(|c: char| c.is_ascii_digit()).unwrap_or(name.len());
        let (text, rest) = Some(name.split_at(start)).filter(|_| !name.is_empty())?;
        name = rest.trim_start_matches(|c: char| c.is_ascii_digit());
        let digits = rest[..rest.len() - name.len()].trim_start_matches('0');
        Some((text, digits.len(), digits))
    })
}

/// Whether two names first differ in a number, and the first has the greater.
pub(crate) fn counts_down(first: &str, second: &str) -> bool {
    pieces(first)
        .zip(pieces(second))
        .find(|(a, b)| a != b)
        .is_some_and(|(a, b)| a.0 == b.0 && a > b)
}
