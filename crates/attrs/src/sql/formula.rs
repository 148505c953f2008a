//! Typed expressions, and the conditions on them, which no index can answer. They are interpreted a row at a
//! time, without allocating.

use std::slice::from_ref;

use airship_distance::internal::prefetch;

use super::case::Case;
use super::geo;
use super::like::Pattern;
use super::operator::{Accepts, Arithmetic, accepted};
use super::scalar::Scalar;
use crate::dictionary::Dictionary;
use crate::store::{Codes, OBJECT, Path, Stored};

/// What the steps of a test cost, in rough nanoseconds: reading a row's value, reading a byte of its text, an
/// operator, and a distance on the globe.
const VALUE_COST: f32 = 8.0;
const BYTE_COST: f32 = 0.6;
const STEP_COST: f32 = 4.0;
const GEO_COST: f32 = 50.0;

/// The static type of a formula.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(super) enum Type {
    Null,
    // A mixture of these three has the last type among them.
    Integer,
    Decimal,
    Float,
    Boolean,
    Text,
    // Likewise these two.
    Date,
    Timestamp,
    List,
    /// A path of a JSON column, or a value that is computed from one. Its type is known only for each row.
    Json,
}

#[derive(Clone)]
pub(super) enum Formula<'a> {
    /// Any constant but text. `None` is null.
    Constant(Option<Scalar<'static>>),
    Text(String),
    Column(Reader<'a>),
    /// The columns of a JSON path, of which at most one has a value.
    Path(Vec<Reader<'a>>),
    Chain(Box<Self>, Vec<(Arithmetic, Self)>),
    Negate(Box<Self>),
    Abs(Box<Self>),
    Length(Box<Self>),
    Cased(Box<Self>, Case),
    /// The first value that is not null, converted to this type.
    Coalesce(Vec<Self>, Type),
    GeoDistance(Box<[Self; 4]>),
}

/// A column, with its arrays found.
#[derive(Clone, Copy)]
pub(super) struct Reader<'a> {
    pub(super) column: Stored<'a>,
    codes: Codes<'a>,
    dictionary: Dictionary<'a>,
}

impl<'a> Reader<'a> {
    fn new(column: Stored<'a>) -> Self {
        Self { column, codes: column.codes(), dictionary: column.dictionary() }
    }

    #[inline]
    fn at(&self, position: u32) -> Option<Scalar<'a>> {
        Scalar::of(match self.codes {
            Codes::Lists { .. } => self.column.value(position),
            codes => self.dictionary.value(codes.at(self.column.rank(position))),
        })
    }
}

impl<'a> Formula<'a> {
    pub(super) fn column(column: Stored<'a>, case: Case) -> Self {
        Self::Column(Reader::new(column)).in_case(case)
    }

    pub(super) fn path(path: Path<'a>, case: Case) -> Self {
        Self::Path(path.columns().map(Reader::new).collect()).in_case(case)
    }

    fn in_case(self, case: Case) -> Self {
        if case == Case::Unchanged { self } else { Self::Cased(Box::new(self), case) }
    }

    /// The columns that it reads itself, and not through its arguments.
    pub(super) fn readers(&self) -> &[Reader<'a>] {
        match self {
            Self::Column(reader) => from_ref(reader),
            Self::Path(readers) => readers,
            _ => &[],
        }
    }

    /// The value at a position. `None` is null.
    pub(super) fn at(&self, position: u32) -> Option<Scalar<'_>> {
        match self {
            Self::Constant(value) => *value,
            Self::Text(text) => Some(Scalar::Text(text, Case::Unchanged)),
            Self::Column(reader) => reader.at(position),
            Self::Path(readers) => readers.iter().find_map(|reader| {
                let value = reader.at(position)?;
                Some(if reader.dictionary.kind == OBJECT { Scalar::Object } else { value })
            }),
            Self::Chain(first, rest) => {
                let step = |value, (operator, next): &(Arithmetic, Self)| {
                    operator.apply(value, next.at(position)?)
                };
                rest.iter().try_fold(first.at(position)?, step)
            }
            Self::Negate(number) => number.at(position)?.negated(),
            Self::Abs(number) => number.at(position)?.abs(),
            Self::Length(value) => match value.at(position)? {
                Scalar::Text(text, _) => Some(Scalar::Integer(text.chars().count() as i64)),
                Scalar::List(length) => Some(Scalar::Integer(length as i64)),
                _ => None,
            },
            Self::Cased(text, case) => match text.at(position)? {
                Scalar::Text(text, _) => Some(Scalar::Text(text, *case)),
                _ => None,
            },
            Self::Coalesce(values, kind) => {
                let value = values.iter().find_map(|value| value.at(position))?;
                match kind {
                    Type::Decimal => value.to_decimal(),
                    Type::Float => value.float().map(Scalar::Float),
                    _ => Some(value),
                }
            }
            Self::GeoDistance(angles) => {
                let [a, b, c, d] = angles.each_ref().map(|angle| angle.at(position)?.float());
                geo::distance([a?, b?, c?, d?]).map(Scalar::Float)
            }
        }
    }

    /// The formulas that it is computed from.
    pub(super) fn arguments(&self) -> impl Iterator<Item = &Self> {
        let (first, rest): (&[Self], &[_]) = match self {
            Self::Constant(_) | Self::Text(_) | Self::Column(_) | Self::Path(_) => (&[], &[]),
            Self::Chain(first, rest) => (from_ref(first), rest),
            Self::Negate(it) | Self::Abs(it) | Self::Length(it) | Self::Cased(it, _) => {
                (from_ref(it), &[])
            }
            Self::Coalesce(values, _) => (values, &[]),
            Self::GeoDistance(angles) => (&angles[..], &[]),
        };
        first.iter().chain(rest.iter().map(|step| &step.1))
    }

    /// Calls `each` with this formula and every one within it.
    fn visit(&self, each: &mut dyn FnMut(&Self)) {
        each(self);
        self.arguments().for_each(|argument| argument.visit(each));
    }

    pub(super) fn is_constant(&self) -> bool {
        matches!(self, Self::Constant(_) | Self::Text(_))
    }
}

/// A question about a formula's value.
#[derive(Clone)]
pub(super) enum Test<'a> {
    Compare(Accepts, Formula<'a>),
    /// Constants in ascending order, and the other items. A null is among those.
    In(Vec<Formula<'a>>, Vec<Formula<'a>>),
    Like(Pattern),
    IsNull,
}

impl Test<'_> {
    /// The answer for the `subject` of the row at a position. `None` is null.
    pub(super) fn of(&self, subject: Option<Scalar<'_>>, position: u32) -> Option<bool> {
        match (self, subject) {
            (Self::IsNull, _) => Some(subject.is_none()),
            (_, None) => None,
            (Self::Compare(op, other), Some(value)) => {
                Some(accepted(*op, value.order(other.at(position)?)?))
            }
            (Self::In(sorted, others), Some(value)) => {
                let order = |item: &Formula<'_>| item.at(position)?.order(value);
                let next = sorted.partition_point(|item| order(item).is_some_and(|it| it.is_lt()));
                let mut answer = Some(false);
                for item in sorted.get(next).into_iter().chain(others) {
                    match order(item) {
                        Some(order) if order.is_eq() => return Some(true),
                        order => answer = order.and(answer),
                    }
                }
                answer
            }
            (Self::Like(pattern), Some(Scalar::Text(text, case))) => {
                Some(pattern.matches(text, case))
            }
            (Self::Like(_), _) => None,
        }
    }
}

/// The rows for which a test has a wanted answer.
#[derive(Clone)]
pub(crate) struct Condition<'a> {
    subject: Formula<'a>,
    pub(super) test: Test<'a>,
    /// The answer that selects a row, and whether null does too.
    truth: bool,
    or_null: bool,
    /// The columns that it reads.
    columns: Vec<Reader<'a>>,
    /// What a test of one row costs, in rough nanoseconds.
    pub(crate) cost: f32,
}

impl<'a> Condition<'a> {
    pub(super) fn new(subject: Formula<'a>, test: Test<'a>, truth: bool, or_null: bool) -> Self {
        let (mut columns, mut cost) = (Vec::new(), STEP_COST);
        let others = match &test {
            Test::Compare(_, other) => from_ref(other),
            Test::In(_, others) => others,
            Test::Like(_) | Test::IsNull => &[],
        };
        for formula in others.iter().chain([&subject]) {
            formula.visit(&mut |part| {
                cost += match part {
                    Formula::Constant(_) | Formula::Text(_) => 0.0,
                    Formula::Column(_) | Formula::Path(_) => {
                        columns.extend_from_slice(part.readers());
                        // A comparison seldom reads far into a text.
                        let share = if matches!(test, Test::Like(_)) { 1.0 } else { 0.1 };
                        let cost = |reader: &Reader<'_>| {
                            let Dictionary { keys, text, .. } = reader.dictionary;
                            VALUE_COST + share * BYTE_COST * (text.len() / keys.len().max(1)) as f32
                        };
                        part.readers().iter().map(cost).sum()
                    }
                    Formula::Chain(_, rest) => STEP_COST * rest.len() as f32,
                    Formula::GeoDistance(_) => GEO_COST,
                    _ => STEP_COST,
                }
            });
        }
        Self { subject, test, truth, or_null, columns, cost }
    }

    pub(super) fn is_constant(&self) -> bool {
        self.columns.is_empty()
    }

    #[inline]
    pub(crate) fn matches(&self, position: u32) -> bool {
        let answer = self.test.of(self.subject.at(position), position);
        answer.map_or(self.or_null, |answer| answer == self.truth)
    }

    /// Starts loading a row's values. Doing that for a whole batch first lets its cache misses overlap.
    #[inline]
    pub(crate) fn prefetch(&self, position: u32) {
        for Reader { column, codes, dictionary } in &self.columns {
            prefetch(dictionary.keys, codes.at(column.rank(position)) as usize);
        }
    }
}
