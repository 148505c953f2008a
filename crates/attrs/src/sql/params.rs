//! Values that a filter names as `$name`. They enter its syntax tree as literals, past the lexer.

use std::fmt;

use super::literal::Literal;
use super::quotes::enquote;
use crate::Value;
use crate::name::same_name;

/// The values of a filter's parameters. None is ever read as SQL, so any text is safe to bind.
///
/// For `author = $who AND doc IN $docs`: `Params::new().set("who", "O'Neil").set_list("docs", [7, 9])`.
#[derive(Clone, Default)]
pub struct Params(Vec<Param>);

/// It has either form or both, and its place in the filter picks one.
#[derive(Clone)]
pub(super) struct Param {
    name: String,
    pub(super) value: Option<Constant>,
    pub(super) list: Option<Vec<Constant>>,
}

/// A [`Literal`] that owns its text.
#[derive(Clone)]
pub(super) enum Constant {
    Plain(Literal<'static>),
    Spelled(for<'s> fn(&'s str) -> Literal<'s>, String),
}

impl Params {
    /// No values.
    pub fn new() -> Self {
        Self::default()
    }

    /// Whether there are none.
    #[doc(hidden)]
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Binds `$name`, which ignores case, in place of any value that it had.
    #[must_use]
    pub fn set<'a>(self, name: &str, value: impl Into<Value<'a>>) -> Self {
        match value.into() {
            Value::List(list) => self.set_list(name, list.iter()),
            value => self.with(name, Some(Constant::of(value)), None),
        }
    }

    /// Binds `$name` to a list, as for `column IN $name`. A list among its values counts as null.
    #[must_use]
    pub fn set_list<'a>(
        self,
        name: &str,
        values: impl IntoIterator<Item = impl Into<Value<'a>>>,
    ) -> Self {
        self.with(name, None, Some(values.into_iter().map(|it| Constant::of(it.into())).collect()))
    }

    /// For the command line, where all is text: it takes the type that its place needs, and where
    /// that is a list it stands for `items`.
    #[doc(hidden)]
    #[must_use]
    pub fn set_untyped(self, name: &str, text: &str, items: Option<&[Option<String>]>) -> Self {
        let untyped = |text: &str| Constant::Spelled(|it| Literal::Untyped(it), enquote(text));
        let item = |it: &Option<String>| it.as_deref().map_or(Constant::of(Value::Null), untyped);
        self.with(name, Some(untyped(text)), items.map(|items| items.iter().map(item).collect()))
    }

    fn with(mut self, name: &str, value: Option<Constant>, list: Option<Vec<Constant>>) -> Self {
        self.0.retain(|param| !same_name(&param.name, name));
        self.0.push(Param { name: name.to_owned(), value, list });
        self
    }

    /// The one that a word of a filter names. Any other word with a `$` may be a column's name.
    #[inline]
    pub(super) fn named(&self, word: &str) -> Option<&Param> {
        let name = word.strip_prefix('$')?;
        self.0.iter().find(|param| same_name(&param.name, name))
    }
}

impl fmt::Debug for Params {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.0.iter().map(|param| &param.name)).finish()
    }
}

impl Constant {
    fn of(value: Value<'_>) -> Self {
        let quoted = || enquote(&value.to_string());
        match value {
            Value::Null | Value::List(_) => Self::Plain(Literal::Null),
            Value::Boolean(truth) => Self::Plain(Literal::Boolean(truth)),
            Value::Integer(number) => Self::Plain(Literal::Integer(number)),
            // With an exponent it is a float, and not an exact decimal.
            Value::Float(number) => Self::Spelled(|it| Literal::Decimal(it), format!("{number:e}")),
            Value::Text(_) => Self::Spelled(|it| Literal::Text(it), quoted()),
            Value::Date(_) => Self::Spelled(|it| Literal::Date(it), quoted()),
            Value::Timestamp(_) => Self::Spelled(|it| Literal::Timestamp(it), quoted()),
        }
    }

    pub(super) fn literal(&self) -> Literal<'_> {
        match self {
            Self::Plain(literal) => *literal,
            Self::Spelled(literal, text) => literal(text),
        }
    }

    /// The bytes that it adds to a filter.
    pub(super) fn size(&self) -> usize {
        if let Self::Spelled(_, text) = self { text.len() } else { 1 }
    }
}
