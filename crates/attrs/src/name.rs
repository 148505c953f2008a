//! The names of columns ignore case.

/// The form in which names are equal.
pub fn folded(name: &str) -> impl Iterator<Item = char> {
    name.chars().flat_map(char::to_lowercase)
}

/// Whether two names are of one column.
pub fn same_name(a: &str, b: &str) -> bool {
    folded(a).eq(folded(b))
}
