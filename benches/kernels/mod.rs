//! The distance kernels and their peers, set up alike for the suite and the `kernels` program.
//!
//! The suite and the `kernels` program each include this. It is slow to compile, so the library that
//! every program links does not.
#![allow(dead_code, unused_imports, reason = "each of the two uses a part")]

mod cached;
mod engines;
mod gather;
mod limits;

use std::fmt;

use airship_distance::ElementType;

pub(crate) use cached::Cached;
pub(crate) use gather::Pool;
pub(crate) use limits::load_limit;

use airship_benches::Result;

/// The element types measured.
pub(crate) const ELEMENTS: [ElementType; 4] =
    [ElementType::F32, ElementType::F16, ElementType::U8, ElementType::I8];

/// The dimensions of well-known data sets and embedding models.
pub(crate) const DIMS: [usize; 6] = [96, 100, 128, 384, 784, 1536];

/// Every element type with every dimension.
pub(crate) fn shapes() -> impl Iterator<Item = (ElementType, usize)> {
    ELEMENTS.into_iter().flat_map(|element| DIMS.map(|dim| (element, dim)))
}

/// What is summed over two vectors.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kernel {
    /// Squared Euclidean distance.
    L2,
    /// Inner product.
    Dot,
}

impl Kernel {
    /// Both kernels.
    pub(crate) const ALL: [Self; 2] = [Self::L2, Self::Dot];
}

impl fmt::Display for Kernel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(if *self == Self::L2 { "l2" } else { "dot" })
    }
}

/// Whose code computes a kernel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Engine {
    /// Ours, one call a pair.
    Ours,
    /// Ours, one call for many rows: `l2_many` or `dot_many` in cache, `Query::score` from memory.
    OursMany,
    /// A plain loop, which the compiler vectorises for the same instructions as ours.
    Plain,
    /// The numkong crate, which always picks the best instructions that it finds.
    #[cfg(feature = "numkong")]
    Numkong,
}

impl Engine {
    /// Every engine in this build.
    pub(crate) const ALL: &[Self] = &[
        Self::Ours,
        Self::OursMany,
        Self::Plain,
        #[cfg(feature = "numkong")]
        Self::Numkong,
    ];
}

impl fmt::Display for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Ours => "ours",
            Self::OursMany => "ours-many",
            Self::Plain => "plain",
            #[cfg(feature = "numkong")]
            Self::Numkong => "numkong",
        })
    }
}

/// Checks the totals that `run` gives for each engine against the plain loop's: exactly for bytes,
/// and within rounding for floats.
fn check_engines(element: ElementType, run: impl Fn(Engine) -> Result<Vec<f64>>) -> Result {
    let tolerance = if element.size() > 1 { 1e-4 } else { 0.0 };
    let plain = run(Engine::Plain)?;
    for &engine in Engine::ALL {
        for (found, due) in run(engine)?.iter().zip(&plain) {
            let agree = (found - due).abs() <= tolerance * due.abs();
            if !agree {
                return Err(format!("{engine} gave {found} for {element}, plain {due}").into());
            }
        }
    }
    Ok(())
}
