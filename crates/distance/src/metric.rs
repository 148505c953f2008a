//! The distance metrics, and the checks that a vector has finite distances under each.

use std::fmt;
use std::str::FromStr;

use crate::{Element, ElementType, Error, Fault};

/// How distance is measured. Smaller is always nearer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Metric {
    /// Squared Euclidean distance.
    #[default]
    L2,
    /// One minus the cosine similarity.
    Cosine,
    /// The negated inner product.
    InnerProduct,
    /// The number of bits that differ. Each value is a byte of eight packed bits.
    Hamming,
}

impl Metric {
    /// The name that `parse` accepts: `l2`, `cosine`, `ip` or `hamming`.
    pub fn name(self) -> &'static str {
        match self {
            Self::L2 => "l2",
            Self::Cosine => "cosine",
            Self::InnerProduct => "ip",
            Self::Hamming => "hamming",
        }
    }

    /// Checks that `values` are usable under this metric. `norm` is their squared norm, and `given`
    /// the element type that the caller supplied them in.
    pub(crate) fn check(self, norm: f32, values: &[f32], given: ElementType) -> Result<(), Fault> {
        if self == Self::Hamming {
            // Negative values, unless supplied as `i8`, are probably ±1 signs that were never
            // packed.
            let negative = values.iter().position(|&it| it < 0.0 && given != ElementType::I8);
            let fault =
                |dimension| Err(Fault::OutOfRange { dimension, element: ElementType::Bits });
            return negative.map_or_else(|| ElementType::Bits.check(values), fault);
        }
        self.check_norm(norm.into(), values)
    }

    /// Checks that distances to `values` cannot overflow and, under cosine, that the vector is not
    /// zero. `norm` is its squared norm; `values` are read only to name a NaN or infinity.
    pub(crate) fn check_norm<T: Element>(self, norm: f64, values: &[T]) -> Result<(), Fault> {
        // A squared distance is at most four times the larger squared norm. The 0.01 allows for
        // rounding.
        const LARGEST: f64 = f32::MAX as f64 / 4.01;
        // Below this, squares lose their precision to underflow.
        const SMALLEST: f64 = f32::MIN_POSITIVE as f64 * 1024.0;
        if norm.is_nan() || norm > LARGEST {
            let not_finite = values.iter().position(|&value| !value.into().is_finite());
            Err(not_finite.map_or(Fault::TooLarge, |dimension| Fault::NotFinite { dimension }))
        } else if self == Self::Cosine && norm < SMALLEST {
            Err(Fault::Zero)
        } else {
            Ok(())
        }
    }
}

impl fmt::Display for Metric {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Metric {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let mut all = [Self::L2, Self::Cosine, Self::InnerProduct, Self::Hamming].into_iter();
        all.find(|metric| metric.name().eq_ignore_ascii_case(name))
            .ok_or_else(|| Error::UnknownMetric { name: name.to_owned() })
    }
}
