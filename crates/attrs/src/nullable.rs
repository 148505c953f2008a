//! Lets the constructors of columns take plain and optional values alike.

use std::borrow::Cow;

/// Text or null: a string, or an `Option` of one.
pub trait MaybeText {
    /// The text, or `None` for null.
    fn as_text(&self) -> Option<&str>;
}

macro_rules! plain_text {
    ($($text:ty),*) => {$(
        impl MaybeText for $text {
            fn as_text(&self) -> Option<&str> {
                Some(self)
            }
        }
    )*};
}
plain_text!(str, String, Box<str>, Cow<'_, str>);

impl<T: MaybeText + ?Sized> MaybeText for &T {
    fn as_text(&self) -> Option<&str> {
        T::as_text(self)
    }
}

impl<T: AsRef<str>> MaybeText for Option<T> {
    fn as_text(&self) -> Option<&str> {
        self.as_ref().map(T::as_ref)
    }
}

/// A list or null: a vector, an array, a slice, or an `Option` of anything iterable.
pub trait MaybeList {
    /// An element of the list.
    type Item;

    /// The elements, or `None` for null.
    fn into_list(self) -> Option<impl IntoIterator<Item = Self::Item>>;
}

impl<L: IntoIterator> MaybeList for Option<L> {
    type Item = L::Item;

    fn into_list(self) -> Option<impl IntoIterator<Item = L::Item>> {
        self
    }
}

impl<T> MaybeList for Vec<T> {
    type Item = T;

    fn into_list(self) -> Option<impl IntoIterator<Item = T>> {
        Some(self)
    }
}

impl<T, const N: usize> MaybeList for [T; N] {
    type Item = T;

    fn into_list(self) -> Option<impl IntoIterator<Item = T>> {
        Some(self)
    }
}

impl<T: Clone> MaybeList for &[T] {
    type Item = T;

    fn into_list(self) -> Option<impl IntoIterator<Item = T>> {
        Some(self.iter().cloned())
    }
}
