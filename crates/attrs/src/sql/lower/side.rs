//! Finds an operand's column and a value's code, or says why they do not fit.

use std::cell::{Cell, OnceCell};
use std::ops::Range;

use crate::convert::is_numeral;
use crate::error::quote;
use crate::name::NameMap;
use crate::sql::case::Case;
use crate::sql::formula::Formula;
use crate::sql::literal::{Key, Literal};
use crate::sql::quotes::column_name;
use crate::sql::syntax::{Computation, Operand, Term};
use crate::store::{Path, PathName, Stored};
use crate::{ColumnType, Error, FilterError, FilterErrorKind, Table};

/// So many columns, or so many names in a filter, need no map.
const FEW: usize = 32;

/// An operand with its column found.
#[derive(Clone, Copy)]
pub(super) enum Side<'a, 's> {
    Null,
    Column(Stored<'a>),
    /// A text column inside `lower` or `upper`.
    Cased(Stored<'a>, Case),
    /// A path of a JSON column, perhaps inside `lower` or `upper`.
    Path(Path<'a>, Case),
    Literal(Literal<'s>),
}

impl<'a> Side<'a, '_> {
    pub(super) fn kind(self) -> ColumnType {
        match self {
            Self::Null | Self::Cased(..) | Self::Path(..) => ColumnType::Text,
            Self::Column(column) => column.kind(),
            Self::Literal(literal) => literal.kind(),
        }
    }

    pub(super) fn column(self) -> Option<(Stored<'a>, Case)> {
        match self {
            Self::Column(column) => Some((column, Case::Unchanged)),
            Self::Cased(column, case) => Some((column, case)),
            _ => None,
        }
    }

    /// `None` for a value.
    pub(super) fn formula(self) -> Option<Formula<'a>> {
        match self {
            Self::Path(path, case) => Some(Formula::path(path, case)),
            _ => self.column().map(|(column, case)| Formula::column(column, case)),
        }
    }
}

/// A filter's text and its table. The other files add the kinds of condition to it.
pub(super) struct Lowering<'t, 'a> {
    pub(super) table: &'t Table<'a>,
    pub(super) sql: &'t str,
    pub(super) computations: &'t [Computation<'t>],
    /// A text column in which a whole number may always stand for its digits.
    pub(super) numerals: Option<usize>,
    /// Whether any table of the index has a path.
    pub(super) is_known: &'t dyn Fn(&PathName<'_>) -> bool,
    /// How many names have been looked up, and the map for when those and the columns are many.
    pub(super) lookups: Cell<usize>,
    pub(super) by_name: OnceCell<NameMap<usize>>,
}

impl<'a> Lowering<'_, 'a> {
    #[inline(always)]
    pub(super) fn side<'s>(&self, operand: &Operand<'s>) -> Result<Side<'a, 's>, FilterError> {
        let (name, case) = match operand.term {
            Term::Literal(Literal::Null) => return Ok(Side::Null),
            Term::Literal(literal) => return Ok(Side::Literal(literal)),
            Term::Computed(_) => return Err(self.computed_here(operand.at)),
            Term::Column(name) => (name, Case::Unchanged),
            Term::Cased(name, case) => (name, case),
        };
        match self.column(&column_name(name)).filter(|it| it.kind() != ColumnType::Json) {
            None => self.path(name, operand.at).map(|path| Side::Path(path, case)),
            Some(column) if case == Case::Unchanged => Ok(Side::Column(column)),
            Some(text) if text.kind() == ColumnType::Text => Ok(Side::Cased(text, case)),
            Some(other) => {
                Err(self.mismatch(operand.at, Side::Column(other), "lower and upper need text"))
            }
        }
    }

    /// The path that a `name` stands for, as it is written.
    #[inline(never)]
    fn path(&self, name: &str, at: usize) -> Result<Path<'a>, FilterError> {
        match PathName::new(self.table, name, self.is_known) {
            // A parameter without a value is no key.
            Some(path) if !name.starts_with('$') => Ok(path.path_in(self.table)),
            _ => Err(self.unknown(at, name, &self.table.unknown(&column_name(name)))),
        }
    }

    /// Goes through the columns, which is quickest for a usual filter, until a map would pay.
    #[inline(always)]
    fn column(&self, name: &str) -> Option<Stored<'a>> {
        self.lookups.set(self.lookups.get() + 1);
        let mapped = || {
            let names = || self.table.columns().map(|column| column.name).zip(0..).collect();
            self.table.stored_at(*self.by_name.get_or_init(names).get(name)?)
        };
        let is_wide = self.lookups.get() > FEW && self.table.column_count() > FEW;
        if is_wide { mapped() } else { self.table.look_up(name).map(|(_, column)| column) }
    }

    /// The code of a literal read as a `kind`, or the empty range where it would be.
    pub(super) fn find(
        &self,
        column: Stored<'_>,
        kind: ColumnType,
        literal: Literal<'_>,
        at: usize,
    ) -> Result<Range<u32>, FilterError> {
        match literal.key(kind) {
            Some(Key::Text(text)) => Ok(column.find_text(text.as_bytes())),
            Some(Key::Number { floor, fraction }) => {
                let codes = column.find_key(floor);
                Ok(if fraction { codes.end..codes.end } else { codes })
            }
            None => {
                let codes = match literal {
                    Literal::Integer(number) => self.find_numeral(column, &number.to_string()),
                    Literal::Decimal(digits) => self.find_numeral(column, digits),
                    _ => None,
                };
                codes.ok_or_else(|| self.mismatch(at, Side::Column(column), advice(kind)))
            }
        }
    }

    /// The code of the text that spells a whole number, in a column that holds such texts.
    fn find_numeral(&self, column: Stored<'_>, digits: &str) -> Option<Range<u32>> {
        let named = self.numerals.and_then(|number| self.table.stored_at(number));
        let takes_numerals = named.is_some_and(|it| it.is(column)) || column.has_only_numerals();
        (takes_numerals && is_numeral(digits.as_bytes()))
            .then(|| column.find_text(digits.as_bytes()))
    }

    #[cold]
    pub(super) fn mismatch(&self, at: usize, side: Side<'_, '_>, remedy: &str) -> FilterError {
        let cause = match side {
            Side::Null => "NULL does not fit here".to_owned(),
            Side::Literal(literal) => format!("this {} value does not fit here", literal.kind()),
            Side::Path(..) => "a JSON path does not fit here".to_owned(),
            Side::Column(it) | Side::Cased(it, _) => {
                format!("column {} has type {}", quote(it.name()), it.kind())
            }
        };
        FilterError::new(FilterErrorKind::TypeMismatch, self.sql, at, format!("{cause}; {remedy}"))
    }

    #[cold]
    fn computed_here(&self, at: usize) -> FilterError {
        let message = "an expression does not fit here; write a column or a plain value";
        FilterError::new(FilterErrorKind::TypeMismatch, self.sql, at, message.into())
    }

    #[cold]
    fn unknown(&self, at: usize, name: &str, error: &Error) -> FilterError {
        if name.starts_with('$') {
            let message = format!("parameter {} has no value; bind one to it", quote(name));
            return FilterError::new(FilterErrorKind::Parameter, self.sql, at, message);
        }
        let clocks = ["current_date", "current_timestamp", "localtimestamp"];
        let message = if clocks.iter().any(|clock| name.eq_ignore_ascii_case(clock)) {
            format!("the function {name} is not supported; write the date or time itself")
        } else if self.sql[..at].trim_end().ends_with(['=', '<', '>', ',']) {
            format!("{error} (text goes in single quotes)")
        } else {
            error.to_string()
        };
        FilterError::new(FilterErrorKind::UnknownColumn, self.sql, at, message)
    }
}

/// How to write a value for a type.
pub(super) fn advice(kind: ColumnType) -> &'static str {
    match kind {
        ColumnType::Integer | ColumnType::Float => "write a number, without quotes",
        ColumnType::Boolean => "write TRUE or FALSE",
        ColumnType::Text => "write text in single quotes",
        ColumnType::Date => "write a real date, such as '2024-01-31'",
        ColumnType::Timestamp => "write a real time, such as '2024-01-31 09:30:00'",
        ColumnType::Json => "JSON has no dates; compare a path with text, a number or a boolean",
        ColumnType::TextList | ColumnType::IntegerList => {
            "test a list with: value IN column, list_has_any or list_has_all"
        }
    }
}
