//! The types of value in binary files.

use crate::error::Result;
use crate::infer::spell_f32;
use crate::matrix::narrow;

/// What an element's bytes mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Unsigned,
    Signed,
    Float,
    /// bfloat16.
    Brain,
    Boolean,
    /// UTF-32, padded with zeros.
    Text,
    /// UTF-8, padded with zeros.
    Utf8,
}

/// One type of value. Numbers have 1, 2, 4 or 8 bytes, and floats at least 2.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Element {
    pub(crate) kind: Kind,
    pub(crate) size: usize,
    pub(crate) big_endian: bool,
}

impl Element {
    pub(crate) const U8: Self = Self::little(Kind::Unsigned, 1);
    pub(crate) const I8: Self = Self::little(Kind::Signed, 1);
    pub(crate) const I32: Self = Self::little(Kind::Signed, 4);
    pub(crate) const F32: Self = Self::little(Kind::Float, 4);

    const fn little(kind: Kind, size: usize) -> Self {
        Element { kind, size, big_endian: false }
    }

    fn bits(self, bytes: &[u8]) -> u64 {
        let append = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        if self.big_endian { bytes.iter().fold(0, append) } else { bytes.iter().rfold(0, append) }
    }

    pub(crate) fn integer(self, bytes: &[u8]) -> i128 {
        let (bits, spare) = (self.bits(bytes), 64 - 8 * self.size);
        match self.kind {
            Kind::Signed => ((bits << spare) as i64 >> spare).into(),
            _ => bits.into(),
        }
    }

    fn float(self, bytes: &[u8]) -> f64 {
        match (self.kind, self.size) {
            (Kind::Brain, _) => half::bf16::from_bits(self.bits(bytes) as u16).to_f64(),
            (Kind::Float, 2) => half::f16::from_bits(self.bits(bytes) as u16).to_f64(),
            (Kind::Float, 4) => f32::from_bits(self.bits(bytes) as u32).into(),
            (Kind::Float, _) => f64::from_bits(self.bits(bytes)),
            (Kind::Signed, _) => self.integer(bytes) as i64 as f64,
            _ => self.bits(bytes) as f64,
        }
    }

    /// Replaces `floats` with a block's values. Stops at one that overflows f32.
    pub(crate) fn to_floats(self, block: &[u8], floats: &mut Vec<f32>) -> Result<()> {
        floats.clear();
        match self {
            Self::F32 => floats.extend(block.as_chunks().0.iter().map(|b| f32::from_le_bytes(*b))),
            Self::I8 => floats.extend(block.iter().map(|&byte| f32::from(byte as i8))),
            _ => {
                for value in block.chunks_exact(self.size).map(|bytes| self.float(bytes)) {
                    floats.push(narrow(value)?);
                }
            }
        }
        Ok(())
    }

    /// The value as it would be written in a table, or `None` for text that is not Unicode.
    pub(crate) fn to_text(self, bytes: &[u8]) -> Option<String> {
        Some(match self.kind {
            Kind::Unsigned | Kind::Signed => self.integer(bytes).to_string(),
            Kind::Boolean => (self.bits(bytes) != 0).to_string(),
            Kind::Float if self.size == 8 => self.float(bytes).to_string(),
            Kind::Float | Kind::Brain => spell_f32(self.float(bytes) as f32),
            Kind::Utf8 => str::from_utf8(bytes).ok()?.trim_end_matches('\0').to_owned(),
            Kind::Text => {
                let chars = bytes.chunks_exact(4).map(|c| char::from_u32(self.bits(c) as u32));
                chars.collect::<Option<String>>()?.trim_end_matches('\0').to_owned()
            }
        })
    }
}
