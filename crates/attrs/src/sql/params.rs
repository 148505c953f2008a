//! Values that a filter names as `$name`. They enter its syntax tree as literals, past the lexer.

use std::fmt;
use std::ops::Range;

use super::literal::Literal;
use super::quotes::push_quoted;
use crate::Value;
use crate::name::NameMap;

/// The values of a filter's parameters. None is ever read as SQL, so any text is safe to bind.
///
/// For `author = $who AND doc IN $docs`: `Params::new().set("who", "O'Neil").set_list("docs", [7, 9])`.
#[derive(Clone, Default)]
pub struct Params(NameMap<Param>);

/// A parameter as one value, as a list, or as both. Its place in the filter picks the form.
#[derive(Clone)]
pub(super) struct Param {
    pub(super) value: Option<Constants>,
    pub(super) list: Option<Constants>,
}

/// The values of one parameter, in the form that the parser gives a written list.
#[derive(Clone, Debug, Default)]
pub struct Constants {
    pub(super) integers: Vec<i64>,
    others: Vec<Constant>,
    /// The text of all the values, end to end, which spares an allocation for each.
    text: String,
}

#[derive(Clone, Debug)]
enum Constant {
    Plain(Literal<'static>),
    /// The literal's constructor, and its range of [`Constants::text`].
    Spelled(for<'s> fn(&'s str) -> Literal<'s>, Range<usize>),
}

impl Params {
    /// No values.
    pub fn new() -> Self {
        Self::default()
    }

    /// Whether no parameter is bound.
    pub fn is_empty(&self) -> bool {
        self.0.names().len() == 0
    }

    /// Binds `$name`, which ignores case, in place of any value that it had.
    #[must_use]
    pub fn set<'a>(self, name: &str, value: impl Into<Value<'a>>) -> Self {
        match value.into() {
            Value::List(list) => self.set_list(name, list.iter()),
            value => self.bind(name, Some(Constants::from_iter([value])), None),
        }
    }

    /// Binds `$name` to a list, as for `column IN $name`. A list among its values counts as null.
    #[must_use]
    pub fn set_list<'a>(
        self,
        name: &str,
        values: impl IntoIterator<Item = impl Into<Value<'a>>>,
    ) -> Self {
        self.bind(name, None, Some(values.into_iter().map(Into::into).collect()))
    }

    /// Binds `$name` to the one constant in `value` where the filter needs a value, and to `list`
    /// where it needs a list. For the command and Python; not a stable interface.
    #[doc(hidden)]
    #[must_use]
    pub fn bind(mut self, name: &str, value: Option<Constants>, list: Option<Constants>) -> Self {
        self.0.insert(name, Param { value, list });
        self
    }

    /// The parameter that a word of a filter names. Any other word with a `$` may be a column's name.
    #[inline]
    pub(super) fn named(&self, word: &str) -> Option<&Param> {
        self.0.get(word.strip_prefix('$')?)
    }
}

impl fmt::Debug for Params {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.0.names()).finish()
    }
}

impl Constants {
    /// Adds a value. A list or a JSON value counts as null.
    #[inline]
    pub fn push(&mut self, value: Value<'_>) {
        let literal = match value {
            Value::Integer(number) => return self.integers.push(number),
            Value::Text(text) => return self.push_text(|it| Literal::Text(it), text),
            Value::Null | Value::List(_) | Value::Json(_) => Literal::Null,
            Value::Boolean(truth) => Literal::Boolean(truth),
            Value::Float(number) => Literal::Float(number),
            Value::Date(days) => Literal::Days(days),
            Value::Timestamp(micros) => Literal::Micros(micros),
        };
        self.others.push(Constant::Plain(literal));
    }

    /// Adds a number with all of its `digits`, as if they were written in the filter.
    pub fn push_decimal(&mut self, digits: &str) {
        if digits.parse::<f64>().is_err() {
            return self.push(Value::Null);
        }
        let start = self.text.len();
        self.text.push_str(digits);
        self.others.push(Constant::Spelled(|it| Literal::Decimal(it), start..self.text.len()));
    }

    /// Adds text that takes the type that its place in the filter needs, a number included.
    pub fn push_untyped(&mut self, text: &str) {
        self.push_text(|it| Literal::Untyped(it), text);
    }

    fn push_text(&mut self, literal: for<'s> fn(&'s str) -> Literal<'s>, text: &str) {
        let start = self.text.len();
        push_quoted(&mut self.text, text);
        self.others.push(Constant::Spelled(literal, start..self.text.len()));
    }

    /// The values that are not integers.
    pub(super) fn others(&self) -> impl Iterator<Item = Literal<'_>> {
        self.others.iter().map(|constant| match constant {
            Constant::Plain(literal) => *literal,
            Constant::Spelled(literal, range) => literal(&self.text[range.clone()]),
        })
    }

    /// The bytes that the values add to a filter: their text, and one for each that has none.
    pub(super) fn size(&self) -> usize {
        let plain = self.others.iter().filter(|it| matches!(it, Constant::Plain(_))).count();
        self.integers.len() + plain + self.text.len()
    }
}

impl<'a> FromIterator<Value<'a>> for Constants {
    fn from_iter<I: IntoIterator<Item = Value<'a>>>(values: I) -> Self {
        let mut constants = Self::default();
        values.into_iter().for_each(|value| constants.push(value));
        constants
    }
}
