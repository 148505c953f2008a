//! Turns operands into typed formulas, by DuckDB's rules, and folds those that are constant.

use super::path;
use super::side::{Lowering, Side, advice};
use crate::sql::case::Case;
use crate::sql::formula::{Formula, Type};
use crate::sql::geo;
use crate::sql::literal::{Key, Literal};
use crate::sql::operator::{Arithmetic, Function};
use crate::sql::scalar::Scalar;
use crate::sql::syntax::{Computation, Operand, Term};
use crate::{ColumnType, FilterError, FilterErrorKind};

pub(super) type Typed<'a> = (Formula<'a>, Type);

impl Type {
    fn of(kind: ColumnType) -> Self {
        match kind {
            ColumnType::Integer => Self::Integer,
            ColumnType::Float => Self::Float,
            ColumnType::Boolean => Self::Boolean,
            ColumnType::Text => Self::Text,
            ColumnType::Date => Self::Date,
            ColumnType::Timestamp => Self::Timestamp,
            ColumnType::TextList | ColumnType::IntegerList => Self::List,
            ColumnType::Json => Self::Json,
        }
    }

    /// The type that a user knows it by.
    fn shown(self) -> ColumnType {
        match self {
            Self::Integer => ColumnType::Integer,
            Self::Decimal | Self::Float => ColumnType::Float,
            Self::Boolean => ColumnType::Boolean,
            Self::Null | Self::Text => ColumnType::Text,
            Self::Date => ColumnType::Date,
            Self::Timestamp => ColumnType::Timestamp,
            Self::List => ColumnType::TextList,
            Self::Json => ColumnType::Json,
        }
    }

    /// Whether it is a number, or may be one in some rows.
    fn is_number(self) -> bool {
        self <= Self::Float || self == Self::Json
    }

    /// The type that values of both are compared as, if they can be.
    fn shared(self, other: Self) -> Option<Self> {
        match if self < other { (self, other) } else { (other, self) } {
            (_, Self::List) | (Self::Date | Self::Timestamp | Self::List, Self::Json) => None,
            (Self::Null, last) | (Self::Date, last @ Self::Timestamp) => Some(last),
            (first, last) => (first == last || last.is_number()).then_some(last),
        }
    }

    /// The type of a result, if the `operator` takes these types.
    fn after(self, operator: Arithmetic, other: Self) -> Option<Self> {
        use Arithmetic::{Add, Divide, Quotient, Subtract};
        match (self, operator, other) {
            (Self::Date, Subtract, Self::Date) => Some(Self::Integer),
            (Self::Date, Add | Subtract, Self::Integer | Self::Null)
            | (Self::Integer | Self::Null, Add, Self::Date) => Some(Self::Date),
            _ if !self.is_number() || !other.is_number() => None,
            _ => match (operator, self.shared(other)?) {
                (Divide, _) | (Quotient, Self::Decimal) => Some(Self::Float),
                (_, Self::Null) => Some(Self::Integer),
                (_, kind) => Some(kind),
            },
        }
    }
}

impl<'a> Lowering<'_, 'a> {
    /// Formulas for `operands` that are compared or stand in for each other, and the type that they share. Text in
    /// quotes takes that type, and so does 0 or 1 among booleans.
    pub(super) fn alike(
        &self,
        operands: &[Operand<'_>],
    ) -> Result<(Vec<Formula<'a>>, Type), FilterError> {
        let (mut formulas, mut shared) = (Vec::with_capacity(operands.len()), Type::Null);
        // The operands that could have several types go last, and take the type of those before them.
        let turn = |operand: &Operand<'_>| match operand.term {
            Term::Literal(Literal::Text(_) | Literal::Untyped(_)) => 2,
            Term::Literal(Literal::Integer(0 | 1)) => 1,
            _ => 0,
        };
        formulas.resize(operands.len(), Formula::Constant(None));
        for now in 0..3 {
            for (operand, formula) in
                operands.iter().zip(&mut formulas).filter(|it| turn(it.0) == now)
            {
                let kind;
                (*formula, kind) = self.formula(operand, shared)?;
                let remedy = advice(if kind >= Type::List { kind } else { shared }.shown());
                shared = shared.shared(kind).ok_or_else(|| self.misfit(operand, kind, remedy))?;
            }
        }
        Ok((formulas, shared))
    }

    /// `wanted` is the type for a literal that could have several.
    pub(super) fn formula(
        &self,
        operand: &Operand<'_>,
        wanted: Type,
    ) -> Result<Typed<'a>, FilterError> {
        let Term::Computed(at) = operand.term else { return self.plain_formula(operand, wanted) };
        let (formula, kind) = match &self.computations[at] {
            Computation::Chain(first, rest) => self.chain(first, rest),
            Computation::Call(function, arguments) => self.call(*function, arguments),
        }?;
        Ok((folded(formula), kind))
    }

    #[inline(never)]
    fn plain_formula(&self, operand: &Operand<'_>, wanted: Type) -> Result<Typed<'a>, FilterError> {
        let literal = match self.side(operand)? {
            Side::Null => return Ok((Formula::Constant(None), Type::Null)),
            Side::Column(column) => {
                return Ok((Formula::column(column, Case::Unchanged), Type::of(column.kind())));
            }
            Side::Cased(column, case) => return Ok((Formula::column(column, case), Type::Text)),
            Side::Path(path, case) => return Ok((Formula::path(path, case), Type::Json)),
            Side::Literal(literal) => literal,
        };
        let kind = match (literal, wanted) {
            (_, Type::Json) => path::own_kind(literal),
            (Literal::Text(_) | Literal::Untyped(_), _)
            | (Literal::Integer(0 | 1), Type::Boolean) => wanted.shown(),
            _ => literal.kind(),
        };
        let whole = || match literal.key(kind)? {
            Key::Number { floor, .. } => i64::try_from(floor).ok(),
            Key::Text(_) => None,
        };
        let value = match (literal, kind) {
            (_, ColumnType::Text) => {
                return Ok((Formula::Text(literal.text().unwrap_or_default().into()), Type::Text));
            }
            (Literal::Decimal(digits), _) => Scalar::number(digits),
            (Literal::Float(number), _) => Some(Scalar::Float(number)),
            (Literal::Untyped(_), ColumnType::Integer) | (_, ColumnType::Float) => {
                literal.text().and_then(|text| Scalar::number(text.trim()))
            }
            (_, ColumnType::Integer) => whole().map(Scalar::Integer),
            (_, ColumnType::Boolean) => whole().map(|it| Scalar::Boolean(it != 0)),
            (_, ColumnType::Date) => whole().map(|it| Scalar::Date(it as i32)),
            _ => whole().map(Scalar::Timestamp),
        };
        let kind = match value
            .ok_or_else(|| self.mismatch(operand.at, Side::Literal(literal), advice(kind)))?
        {
            Scalar::Integer(_) => Type::Integer,
            Scalar::Decimal(..) => Type::Decimal,
            _ => Type::of(if kind == ColumnType::Integer { ColumnType::Float } else { kind }),
        };
        Ok((Formula::Constant(value), kind))
    }

    /// An operand of arithmetic, where a parameter without a type is a number or a date.
    fn number(&self, operand: &Operand<'_>) -> Result<Typed<'a>, FilterError> {
        match operand.term {
            Term::Literal(Literal::Untyped(_)) => self
                .formula(operand, Type::Integer)
                .or_else(|error| self.formula(operand, Type::Date).or(Err(error))),
            _ => self.formula(operand, Type::Null),
        }
    }

    #[inline(never)]
    fn chain(
        &self,
        first: &Operand<'_>,
        rest: &[(Arithmetic, Operand<'_>)],
    ) -> Result<Typed<'a>, FilterError> {
        let ((start, mut kind), mut steps) = (self.number(first)?, Vec::with_capacity(rest.len()));
        for (operator, operand) in rest {
            let (next, other) = self.number(operand)?;
            kind = kind.after(*operator, other).ok_or_else(|| {
                let remedy =
                    "arithmetic takes numbers, and + and - also dates such as DATE '2024-01-31'";
                let is_first = steps.is_empty() && !kind.is_number() && kind != Type::Date;
                if is_first {
                    self.misfit(first, kind, remedy)
                } else {
                    self.misfit(operand, other, remedy)
                }
            })?;
            steps.push((*operator, next));
        }
        Ok((Formula::Chain(Box::new(start), steps), kind))
    }

    #[inline(never)]
    fn call(
        &self,
        function: Function,
        arguments: &[Operand<'_>],
    ) -> Result<Typed<'a>, FilterError> {
        let first = &arguments[0];
        let (value, kind) = match function {
            Function::Coalesce => {
                return self
                    .alike(arguments)
                    .map(|(values, it)| (Formula::Coalesce(values, it), it));
            }
            Function::GeoDistance => return self.geo_distance(arguments),
            Function::Negate | Function::Abs => self.number(first),
            Function::Length | Function::Cased(_) => self.formula(first, Type::Text),
        }?;
        let (value, is_text) =
            (Box::new(value), matches!(kind, Type::Null | Type::Text | Type::Json));
        match function {
            Function::Negate if kind.is_number() => Ok((Formula::Negate(value), kind)),
            Function::Abs if kind.is_number() => Ok((Formula::Abs(value), kind)),
            Function::Length if is_text || kind == Type::List => {
                Ok((Formula::Length(value), Type::Integer))
            }
            Function::Cased(case) if is_text && !has_case(&value) => {
                Ok((Formula::Cased(value, case), Type::Text))
            }
            Function::Length => Err(self.misfit(first, kind, "length needs text or a list")),
            Function::Cased(_) => {
                Err(self.misfit(first, kind, "lower and upper need text, with neither inside it"))
            }
            _ => Err(self.misfit(first, kind, "this needs a number")),
        }
    }

    #[inline(never)]
    fn geo_distance(&self, arguments: &[Operand<'_>]) -> Result<Typed<'a>, FilterError> {
        let mut angles = Box::new([const { Formula::Constant(None) }; 4]);
        for (at, (operand, angle)) in arguments.iter().zip(angles.iter_mut()).enumerate() {
            let kind;
            (*angle, kind) = self.number(operand)?;
            if !kind.is_number() {
                return Err(self.misfit(operand, kind, "geo_distance needs degrees, as numbers"));
            }
            if let (0 | 2, Formula::Constant(Some(degrees))) = (at, angle)
                && !degrees.float().is_some_and(geo::is_latitude)
            {
                let message = "this latitude is not from -90 to 90; give each point's latitude before its longitude";
                return Err(FilterError::new(
                    FilterErrorKind::TypeMismatch,
                    self.sql,
                    operand.at,
                    message.into(),
                ));
            }
        }
        Ok((Formula::GeoDistance(angles), Type::Float))
    }

    /// The error for an `operand` whose type is the wrong `kind`.
    #[cold]
    pub(super) fn misfit(&self, operand: &Operand<'_>, kind: Type, remedy: &str) -> FilterError {
        self.side(operand).map_or_else(
            |_| {
                let message = format!("this expression has type {}; {remedy}", kind.shown());
                FilterError::new(FilterErrorKind::TypeMismatch, self.sql, operand.at, message)
            },
            |side| self.mismatch(operand.at, side, remedy),
        )
    }
}

fn has_case(formula: &Formula<'_>) -> bool {
    match formula {
        Formula::Coalesce(values, _) => values.iter().any(has_case),
        _ => matches!(formula, Formula::Cased(..)),
    }
}

/// The constant that `formula` is, if its arguments are. They have been folded already.
#[inline(never)]
pub(super) fn folded(formula: Formula<'_>) -> Formula<'_> {
    if !formula.arguments().all(Formula::is_constant) {
        return formula;
    }
    Formula::Constant(match formula.at(0) {
        Some(Scalar::Text(text, case)) => return Formula::Text(case.chars(text).collect()),
        value => value.and_then(Scalar::without_text),
    })
}
