//! The element types of vectors: [`Element`] at compile time, and [`ElementType`] at run time.

use std::fmt;
use std::ops::Add;
use std::str::FromStr;

use bytemuck::Pod;

use crate::{Error, f16};

mod sealed {
    /// A kernel's result type, converted from an `i32` or `f32` accumulator.
    pub trait Total {
        fn from_whole(total: i32) -> Self;
        fn from_float(total: f32) -> Self;
        fn to_f64(self) -> f64;
        fn less(self, other: Self) -> Self;
    }

    pub trait Sealed {}
}

pub(crate) use sealed::Total;

/// The element type of a vector, as a run-time value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ElementType {
    /// 32-bit floats.
    F32,
    /// Bytes from 0 to 255.
    U8,
    /// Bytes from −128 to 127.
    I8,
    /// 16-bit floats, with a magnitude of up to 65,504 and about three significant digits.
    F16,
    /// Packed bits, eight to a byte, for [`Metric::Hamming`](crate::Metric::Hamming). One byte
    /// counts as one dimension.
    Bits,
}

impl ElementType {
    /// The bytes in one value.
    #[inline]
    pub const fn size(self) -> usize {
        match self {
            Self::F32 => 4,
            Self::F16 => 2,
            Self::U8 | Self::I8 | Self::Bits => 1,
        }
    }

    /// Whether this type can store `value` exactly. `F16` may round, so only its range is checked.
    #[inline(always)]
    pub(crate) fn can_store(self, value: f32) -> bool {
        match self {
            Self::F32 => true,
            Self::F16 => value.abs() <= f16::MAX.to_f32_const(),
            Self::U8 => (0.0..=255.0).contains(&value) & (value == round_to_i32(value) as f32),
            // A negative value stands for its two's complement byte.
            Self::Bits => (-128.0..=255.0).contains(&value) & (value == round_to_i32(value) as f32),
            Self::I8 => (-128.0..=127.0).contains(&value) & (value == round_to_i32(value) as f32),
        }
    }

    /// Converts `values` to this type, rounding to nearest, and writes them to `bytes` in native
    /// byte order. The integer types saturate.
    #[doc(hidden)]
    #[inline(always)]
    pub fn write(self, values: &[f32], bytes: &mut [u8]) {
        let (low, high) = match self {
            Self::F32 => {
                return bytes[..values.len() * 4].copy_from_slice(bytemuck::cast_slice(values));
            }
            Self::F16 => {
                let halves = bytes.as_chunks_mut().0.iter_mut().zip(values);
                return halves
                    .for_each(|(half, &value)| *half = f16::from_f32(value).to_ne_bytes());
            }
            Self::U8 => (0.0, 255.0),
            Self::Bits => (-128.0, 255.0),
            Self::I8 => (-128.0, 127.0),
        };
        for (byte, value) in bytes.iter_mut().zip(values) {
            *byte = round_to_i32(value.clamp(low, high)) as u8;
        }
    }
}

/// Rounds to the nearest integer, for a magnitude below 2^22. Unlike an `as` cast, this vectorises
/// on every instruction set.
#[inline(always)]
pub(crate) fn round_to_i32(value: f32) -> i32 {
    // SHIFT is 1.5 × 2^23, where consecutive floats differ by 1, so the addition does the rounding.
    const SHIFT: f32 = 12_582_912.0;
    ((value + SHIFT).to_bits() as i32).wrapping_sub(SHIFT.to_bits() as i32)
}

impl fmt::Display for ElementType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::F32 => "f32",
            Self::U8 => "u8",
            Self::I8 => "i8",
            Self::F16 => "f16",
            Self::Bits => "bits",
        })
    }
}

impl FromStr for ElementType {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let mut all = [Self::F32, Self::F16, Self::U8, Self::I8, Self::Bits].into_iter();
        all.find(|element| element.to_string().eq_ignore_ascii_case(name))
            .ok_or_else(|| Error::UnknownElement { name: name.to_owned() })
    }
}

/// A type that the kernels take: `f32`, [`f16`](struct@f16), `u8` or `i8`.
pub trait Element: Pod + Into<f32> + Send + Sync + sealed::Sealed {
    /// What a kernel returns: `f32` for floats, and an exact `i64` for bytes.
    type Sum: Copy + Default + PartialOrd + fmt::Debug + Add<Output = Self::Sum> + Total;
    /// The matching [`ElementType`].
    const TYPE: ElementType;
}

macro_rules! element {
    ($type:ty, $name:ident, $sum:ty) => {
        impl sealed::Sealed for $type {}

        impl Element for $type {
            type Sum = $sum;
            const TYPE: ElementType = ElementType::$name;
        }
    };
}

element!(f32, F32, f32);
element!(f16, F16, f32);
element!(u8, U8, i64);
element!(i8, I8, i64);

macro_rules! total {
    ($($type:ty),*) => {$(
        impl Total for $type {
            #[inline(always)]
            fn from_whole(total: i32) -> Self {
                total as Self
            }

            #[inline(always)]
            fn from_float(total: f32) -> Self {
                total as Self
            }

            #[inline(always)]
            fn to_f64(self) -> f64 {
                self as f64
            }

            #[inline(always)]
            fn less(self, other: Self) -> Self {
                self - other
            }
        }
    )*};
}

total!(f32, i64);
