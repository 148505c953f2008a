//! Kernels.
mod error;
mod path;
pub use error::Error;
pub use path::{Simd, SimdPath};
