//! The user's choice of codes.

use std::fmt;
use std::str::FromStr;

use airship_distance::Metric;
use airship_distance::internal::Shape;

use super::MOST_PCA_DIMS;
use crate::Error;

/// The quantised copy of each row that searches rank by, before they rerank by the vectors.
///
/// As text it is `auto`, `none`, or bits and bytes as in `4bit:128`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum CodeLayout {
    /// The build tries a few layouts, and keeps the one whose searches cost least.
    #[default]
    Auto,
    /// No codes: searches read the vectors.
    None,
    /// This layout. Rows are cut by PCA to the dimensions that fit.
    Fixed {
        /// The bits for each dimension: 2, 4 or 8.
        bits: usize,
        /// The size of a code: a multiple of 64, of which 4 are not dimensions.
        bytes: usize,
    },
}

impl CodeLayout {
    /// The shape that it fixes, if any.
    pub(super) fn shape(self) -> Option<Shape> {
        let Self::Fixed { bits, bytes } = self else { return None };
        Some(Shape { bits, lines: bytes / 64 })
    }

    /// Checks that rows of `dim` dimensions can have such codes.
    pub fn check(self, dim: usize, metric: Metric) -> Result<(), Error> {
        let Self::Fixed { bits, bytes } = self else { return Ok(()) };
        let most = (dim * bits.min(8)).div_ceil(8).saturating_add(4).next_multiple_of(64);
        let remedy = if metric == Metric::Hamming {
            "bits are their own codes; use auto".to_owned()
        } else if ![2, 4, 8].contains(&bits) {
            "use 2, 4 or 8 bits".to_owned()
        } else if bytes % 64 != 0 || !(64..=most).contains(&bytes) {
            format!("use a multiple of 64 bytes, at most the {most} that hold all {dim} dimensions")
        } else if dim > MOST_PCA_DIMS && (bits, bytes) != (8, most) {
            format!(
                "PCA takes at most {MOST_PCA_DIMS} dimensions; use 8bit:{}",
                64 * Shape::bytes_for(dim).lines
            )
        } else {
            return Ok(());
        };
        Err(Error::CodeLayout { given: self.to_string(), remedy })
    }
}

impl fmt::Display for CodeLayout {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Auto => f.write_str("auto"),
            Self::None => f.write_str("none"),
            Self::Fixed { bits, bytes } => write!(f, "{bits}bit:{bytes}"),
        }
    }
}

impl FromStr for CodeLayout {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let numbers = |(bits, bytes): (&str, &str)| {
            Some(Self::Fixed { bits: bits.parse().ok()?, bytes: bytes.parse().ok()? })
        };
        match text.trim().to_ascii_lowercase().as_str() {
            "auto" => Ok(Self::Auto),
            "none" => Ok(Self::None),
            other => other.split_once("bit:").and_then(numbers).ok_or_else(|| Error::CodeLayout {
                given: text.to_owned(),
                remedy: "use auto, none, or bits and bytes as in 4bit:128".to_owned(),
            }),
        }
    }
}
