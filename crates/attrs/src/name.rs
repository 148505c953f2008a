//! The names of columns and parameters, which ignore case.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::ops::Bound;

/// A map whose keys are names.
#[derive(Clone, Debug)]
pub struct NameMap<V>(BTreeMap<String, V>);

impl<V> NameMap<V> {
    /// The value of `name`, in any case.
    pub fn get(&self, name: &str) -> Option<&V> {
        self.0.get(&*key(name))
    }

    /// Returns the value that `name` had before.
    pub fn insert(&mut self, name: &str, value: V) -> Option<V> {
        self.0.insert(key(name).into_owned(), value)
    }

    /// The values of the fields that are nested in `name`, such as `name.x` and `name.y.z`.
    pub fn nested_in(&self, name: &str) -> impl Iterator<Item = &V> {
        // The slash is the character after the dot.
        let [first, end] = ['.', '/'].map(|mark| format!("{}{mark}", key(name)));
        self.0.range((Bound::Included(first), Bound::Excluded(end))).map(|(_, value)| value)
    }

    /// The names, in lower case.
    pub(crate) fn names(&self) -> impl ExactSizeIterator<Item = &String> {
        self.0.keys()
    }
}

impl<V> Default for NameMap<V> {
    fn default() -> Self {
        Self(BTreeMap::new())
    }
}

impl<'a, V> FromIterator<(&'a str, V)> for NameMap<V> {
    fn from_iter<I: IntoIterator<Item = (&'a str, V)>>(pairs: I) -> Self {
        Self(pairs.into_iter().map(|(name, value)| (key(name).into_owned(), value)).collect())
    }
}

fn key(name: &str) -> Cow<'_, str> {
    let is_folded = name.bytes().all(|byte| byte.is_ascii() && !byte.is_ascii_uppercase());
    if is_folded { name.into() } else { folded(name).collect() }
}

/// The form in which names are equal.
pub fn folded(name: &str) -> impl Iterator<Item = char> {
    name.chars().flat_map(char::to_lowercase)
}

/// Whether two names are of one column.
pub fn same_name(a: &str, b: &str) -> bool {
    if a.is_ascii() && b.is_ascii() { a.eq_ignore_ascii_case(b) } else { folded(a).eq(folded(b)) }
}

/// Whether one name looks like a slip in typing the other. Numbered names, as `tag1` and `tag2`,
/// and very short ones differ so little on purpose.
pub fn is_slip(a: &str, b: &str) -> bool {
    let letters = |name| String::from_iter(folded(name).filter(|it| it.is_alphanumeric()).take(64));
    let (a, b) = (letters(a), letters(b));
    let is_numbered = a.replace(char::is_numeric, "") == b.replace(char::is_numeric, "");
    a == b || (!is_numbered && a.len().max(b.len()) > 3 && strsim::osa_distance(&a, &b) == 1)
}
