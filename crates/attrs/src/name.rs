//! The names of columns ignore case.

/// The form in which names are equal.
pub fn folded(name: &str) -> impl Iterator<Item = char> {
    name.chars().flat_map(char::to_lowercase)
}

/// Whether two names are of one column.
pub fn same_name(a: &str, b: &str) -> bool {
    folded(a).eq(folded(b))
}

/// Whether one name looks like a slip in typing the other. Numbered names, as `tag1` and `tag2`,
/// and very short ones differ so little on purpose.
pub fn is_slip(a: &str, b: &str) -> bool {
    let letters = |name| String::from_iter(folded(name).filter(|it| it.is_alphanumeric()).take(64));
    let (a, b) = (letters(a), letters(b));
    let is_numbered = a.replace(char::is_numeric, "") == b.replace(char::is_numeric, "");
    a == b || (!is_numbered && a.len().max(b.len()) > 3 && strsim::osa_distance(&a, &b) == 1)
}
