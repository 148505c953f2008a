//! Run-time SIMD dispatch: which instruction sets the processor has, and which one to use.
//!
//! [`SimdPath`] names an instruction set. [`Simd`] is a token that exists only after feature
//! detection has succeeded, which makes the kernels safe to call. A search holds one throughout.

use std::fmt;
use std::str::FromStr;
use std::sync::OnceLock;

use crate::Error;

/// A family of SIMD instructions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum SimdPath {
    /// AVX-512 with the VNNI byte dot product.
    Avx512Vnni,
    /// AVX-512 F, BW, CD, DQ and VL.
    Avx512,
    /// AVX2 with FMA and F16C.
    Avx2,
    /// ARM NEON.
    Neon,
    /// Plain Rust, for any processor.
    Portable,
    /// ARM NEON with the byte dot products `sdot` and `udot`.
    NeonDot,
}

impl SimdPath {
    /// Every path, fastest first, whether or not this processor has it.
    pub const ALL: &[Self] =
        &[Self::Avx512Vnni, Self::Avx512, Self::Avx2, Self::NeonDot, Self::Neon, Self::Portable];

    /// The name that `parse` accepts, such as `avx2`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Avx512Vnni => "avx512-vnni",
            Self::Avx512 => "avx512",
            Self::Avx2 => "avx2",
            Self::NeonDot => "neon-dot",
            Self::Neon => "neon",
            Self::Portable => "portable",
        }
    }

    fn is_available(self) -> bool {
        match self {
            #[cfg(target_arch = "x86_64")]
            Self::Avx512Vnni => {
                Self::Avx512.is_available() && std::is_x86_feature_detected!("avx512vnni")
            }
            #[cfg(target_arch = "x86_64")]
            Self::Avx512 => Self::Avx2.is_available() && pulp::x86::V4::is_available(),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2 => pulp::x86::V3::is_available() && std::is_x86_feature_detected!("f16c"),
            #[cfg(target_arch = "aarch64")]
            Self::Neon => pulp::aarch64::Neon::is_available(),
            #[cfg(target_arch = "aarch64")]
            Self::NeonDot => {
                Self::Neon.is_available() && std::arch::is_aarch64_feature_detected!("dotprod")
            }
            path => path == Self::Portable,
        }
    }
}

impl fmt::Display for SimdPath {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for SimdPath {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let known = Self::ALL.iter().find(|path| path.name().eq_ignore_ascii_case(name));
        known.copied().ok_or_else(|| Error::UnknownPath { name: name.to_owned() })
    }
}

/// A token that proves that this processor supports a [`SimdPath`]. Its methods are the kernels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Simd {
    // The unsafe dispatch trusts this field, so any path but `Portable` must come from `new`.
    path: SimdPath,
}

impl Simd {
    /// The fastest path that this processor has, unless [`from_env`](Self::from_env) gives another.
    pub fn best() -> Self {
        static BEST: OnceLock<Simd> = OnceLock::new();
        *BEST.get_or_init(|| Self::from_env().unwrap_or_else(|_| Self::fastest()))
    }

    /// The path that the environment variable `AIRSHIP_SIMD` names, or the fastest if it is not set.
    /// Unlike [`best`](Self::best), this reports a name that is unknown or that the processor lacks.
    pub fn from_env() -> Result<Self, Error> {
        match std::env::var_os("AIRSHIP_SIMD").filter(|name| !name.is_empty()) {
            Some(name) => name.to_string_lossy().parse().and_then(Self::new),
            None => Ok(Self::fastest()),
        }
    }

    fn fastest() -> Self {
        Self::available().next().unwrap_or(Self { path: SimdPath::Portable })
    }

    /// Forces one path, if this processor has it.
    pub fn new(path: SimdPath) -> Result<Self, Error> {
        if path.is_available() { Ok(Self { path }) } else { Err(Error::UnavailablePath { path }) }
    }

    /// Every path that this processor has, fastest first.
    pub fn available() -> impl Iterator<Item = Self> {
        SimdPath::ALL.iter().filter_map(|&path| Self::new(path).ok())
    }

    /// The path in use.
    #[inline]
    pub fn path(self) -> SimdPath {
        self.path
    }
}

impl Default for Simd {
    fn default() -> Self {
        Self::best()
    }
}
