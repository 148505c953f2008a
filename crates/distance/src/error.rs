//! What can be wrong with a vector or a choice of path.

use crate::SimdPath;

/// Why vectors or a SIMD path were refused.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// No path has this name.
    #[error("unknown SIMD path {name:?}; use avx512-vnni, avx512, avx2, neon or portable")]
    #[non_exhaustive]
    UnknownPath {
        /// The name given.
        name: String,
    },
    /// This processor lacks the path.
    #[error("this processor has no {path} instructions; choose another path, such as portable")]
    #[non_exhaustive]
    UnavailablePath {
        /// The path asked for.
        path: SimdPath,
    },
}
