#![doc = include_str!("../README.md")]
#![warn(missing_debug_implementations)]

mod between;
mod check;
mod codes;
mod cosine;
mod element;
mod error;
mod halves;
mod hamming;
mod isa;
mod kernel;
mod metric;
mod path;
mod query;
mod tile;
mod vectors;
#[doc(hidden)]
pub mod work;

pub use element::{Element, ElementType};
pub use error::{Error, Fault};
pub use half::f16;
pub use metric::Metric;
pub use path::{Simd, SimdPath};
pub use query::Query;
pub use vectors::{Vectors, VectorsView};

/// The most dimensions that stored rows may have.
pub const MAX_DIM: usize = 32_768;

/// The most rows in one set of vectors, 2^32 − 2.
pub const MAX_ROWS: usize = u32::MAX as usize - 1;

/// Items shared with the other AIRSHIP crates. They are not a stable interface.
#[doc(hidden)]
pub mod internal {
    pub use crate::codes::{CodeQuery, Codec, Shape};
    pub use crate::isa::Features;
    pub use crate::tile::Screen;
    pub use crate::vectors::{padded_stride, permute};
    pub use airship_memory::{Line, filled, prefetch};
}
