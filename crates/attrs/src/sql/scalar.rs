//! The values of computed expressions, with DuckDB's arithmetic and order.
//!
//! Where DuckDB fails a query, on overflow or an integer's division by zero, the result here is null, as under its
//! `TRY`. A search evaluates only the rows that it meets, so an error would depend on the query.

use std::cmp::Ordering;

use super::case::Case;
use super::operator::Arithmetic;
use crate::Value;
use crate::dictionary::float_key;
use crate::value::MICROS_PER_DAY;

/// The digits of DuckDB's widest decimal.
const DIGITS: u32 = 38;

/// A value that is not null.
#[derive(Clone, Copy, Debug)]
pub(super) enum Scalar<'a> {
    Integer(i64),
    /// An exact number, such as `0.1`: its digits, and how many of them follow the point.
    Decimal(i128, u32),
    Float(f64),
    Boolean(bool),
    /// Text, which is read in this case.
    Text(&'a str, Case),
    Date(i32),
    Timestamp(i64),
    /// The length of a list, which is all that an expression can ask of one.
    List(usize),
    /// A JSON object, which is not null and cannot be compared.
    Object,
}

impl<'a> Scalar<'a> {
    #[inline(always)]
    pub(super) fn of(value: Value<'a>) -> Option<Self> {
        Some(match value {
            Value::Null => return None,
            Value::Integer(number) => Self::Integer(number),
            Value::Float(number) => Self::Float(number),
            Value::Boolean(truth) => Self::Boolean(truth),
            Value::Text(text) => Self::Text(text, Case::Unchanged),
            Value::Date(days) => Self::Date(days),
            Value::Timestamp(micros) => Self::Timestamp(micros),
            Value::List(list) => Self::List(list.iter().len()),
            Value::Json(_) => Self::Object,
        })
    }

    /// The same value, unless it borrows.
    pub(super) fn without_text(self) -> Option<Scalar<'static>> {
        Some(match self {
            Self::Integer(number) => Scalar::Integer(number),
            Self::Decimal(digits, scale) => Scalar::Decimal(digits, scale),
            Self::Float(number) => Scalar::Float(number),
            Self::Boolean(truth) => Scalar::Boolean(truth),
            Self::Date(days) => Scalar::Date(days),
            Self::Timestamp(micros) => Scalar::Timestamp(micros),
            Self::Text(..) | Self::List(_) | Self::Object => return None,
        })
    }

    /// A written number. It is a float if it has an exponent, or too many digits to be exact.
    pub(super) fn number(text: &str) -> Option<Self> {
        let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
        let exact =
            || Self::decimal([whole, fraction].concat().parse().ok(), fraction.len() as u32);
        let float = Self::Float(text.parse().ok()?);
        text.parse().ok().map(Self::Integer).or_else(exact).or(Some(float))
    }

    fn decimal(digits: Option<i128>, scale: u32) -> Option<Self> {
        let fits = |digits: &i128| scale <= DIGITS && digits.unsigned_abs() < 10u128.pow(DIGITS);
        Some(Self::Decimal(digits.filter(fits)?, scale))
    }

    fn exact(self) -> Option<(i128, u32)> {
        match self {
            Self::Integer(number) => Some((number.into(), 0)),
            Self::Decimal(digits, scale) => Some((digits, scale)),
            _ => None,
        }
    }

    /// The same number as a decimal, whose arithmetic is not an integer's.
    pub(super) fn to_decimal(self) -> Option<Self> {
        self.exact().map(|(digits, scale)| Self::Decimal(digits, scale))
    }

    #[inline(always)]
    pub(super) fn float(self) -> Option<f64> {
        match self {
            Self::Float(number) => Some(number),
            Self::Integer(number) => Some(number as f64),
            Self::Decimal(digits, scale) => Some(decimal_to_float(digits, 10i128.pow(scale))),
            _ => None,
        }
    }

    fn micros(self) -> Option<i128> {
        match self {
            Self::Date(days) => Some(i128::from(days) * i128::from(MICROS_PER_DAY)),
            Self::Timestamp(micros) => Some(micros.into()),
            _ => None,
        }
    }

    pub(super) fn negated(self) -> Option<Self> {
        match self {
            Self::Integer(number) => number.checked_neg().map(Self::Integer),
            Self::Decimal(digits, scale) => Some(Self::Decimal(-digits, scale)),
            _ => self.float().map(|number| Self::Float(-number)),
        }
    }

    pub(super) fn abs(self) -> Option<Self> {
        if self.float()?.is_sign_negative() { self.negated() } else { Some(self) }
    }

    /// `None` for values that cannot be compared.
    #[inline]
    pub(super) fn order(self, other: Self) -> Option<Ordering> {
        Some(match (self, other) {
            (Self::Integer(a), Self::Integer(b)) => a.cmp(&b),
            (Self::Float(_), _) | (_, Self::Float(_)) => {
                float_key(self.float()?).cmp(&float_key(other.float()?))
            }
            (Self::Boolean(a), Self::Boolean(b)) => a.cmp(&b),
            (Self::Text(a, Case::Unchanged), Self::Text(b, Case::Unchanged)) => a.cmp(b),
            (Self::Text(a, a_case), Self::Text(b, b_case)) => a_case.chars(a).cmp(b_case.chars(b)),
            (Self::Date(_) | Self::Timestamp(_), _) => self.micros()?.cmp(&other.micros()?),
            _ => {
                let (a, b) = (self.exact()?, other.exact()?);
                // Only the number of lesser scale is multiplied, and if that overflows it is far the larger.
                let widen = |(digits, scale): (i128, u32)| {
                    digits.saturating_mul(10i128.pow(a.1.max(b.1) - scale))
                };
                widen(a).cmp(&widen(b))
            }
        })
    }
}

/// `digits / unit`. Converting over 53 bits of digits first would round twice.
fn decimal_to_float(digits: i128, unit: i128) -> f64 {
    let is_exact = |number: i128| number.unsigned_abs() < 1 << 53;
    if is_exact(digits) {
        return digits as f64 / unit as f64;
    }
    let (whole, fraction) = (digits / unit, digits % unit);
    match is_exact(whole) || fraction == 0 {
        true => whole as f64 + fraction as f64 / unit as f64,
        // Floats are then at least 2 apart, so any fraction rounds as a half does.
        false => (2 * whole + fraction.signum()) as f64 / 2.0,
    }
}

impl Arithmetic {
    #[inline]
    pub(super) fn apply<'a>(self, a: Scalar<'_>, b: Scalar<'_>) -> Option<Scalar<'a>> {
        use Scalar::{Date, Float, Integer};
        match (a, b) {
            _ if self == Self::Divide => self.on_floats(a.float()?, b.float()?).map(Float),
            (Integer(a), Integer(b)) => {
                self.on_integers(a.into(), b.into())?.try_into().ok().map(Integer)
            }
            (Date(a), Date(b)) => Some(Integer(i64::from(a) - i64::from(b))),
            (Date(days), Integer(more)) | (Integer(more), Date(days)) => {
                self.on_integers(days.into(), more.into())?.try_into().ok().map(Date)
            }
            _ => match a.exact().zip(b.exact()).filter(|_| self != Self::Quotient) {
                Some((a, b)) => self.on_decimals(a, b),
                None => self.on_floats(a.float()?, b.float()?).map(Float),
            },
        }
    }

    #[inline(always)]
    fn on_integers(self, a: i128, b: i128) -> Option<i128> {
        match self {
            Self::Add => a.checked_add(b),
            Self::Subtract => a.checked_sub(b),
            Self::Multiply => a.checked_mul(b),
            Self::Divide | Self::Quotient => a.checked_div(b),
            Self::Remainder => a.checked_rem(b),
        }
    }

    fn on_decimals<'a>(self, a: (i128, u32), b: (i128, u32)) -> Option<Scalar<'a>> {
        if self == Self::Multiply {
            return Scalar::decimal(a.0.checked_mul(b.0), a.1 + b.1);
        }
        let scale = a.1.max(b.1);
        let [a, b] = [a, b].map(|(digits, own)| digits.checked_mul(10i128.pow(scale - own)));
        Scalar::decimal(self.on_integers(a?, b?), scale)
    }

    #[inline(always)]
    fn on_floats(self, a: f64, b: f64) -> Option<f64> {
        match self {
            Self::Add => Some(a + b),
            Self::Subtract => Some(a - b),
            Self::Multiply => Some(a * b),
            Self::Divide => Some(a / b),
            Self::Quotient => (b != 0.0).then(|| a / b),
            Self::Remainder => Some(a % b),
        }
    }
}
