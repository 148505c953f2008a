//! Half-precision (`f16`) support: conversion to `f32`, and the kernel for an `f32` query against
//! `f16` rows. All arithmetic is in `f32`.

use bytemuck::bytes_of_mut;

use crate::f16;
use crate::isa::{Isa, Pair};
use crate::kernel::float_step;

/// Converts `f16` to `f32` exactly. Unlike the `half` crate's conversion it has no branches, so it
/// vectorises.
#[inline(always)]
pub(crate) fn widen_all(halves: &[f16], floats: &mut [f32]) {
    const EXPONENT: u32 = 0x1F << 23;
    const REBIAS: u32 = (127 - 15) << 23;
    for (float, half) in floats.iter_mut().zip(halves) {
        let bits = u32::from(half.to_bits());
        let (sign, size) = (bits >> 15 << 31, (bits & 0x7FFF) << 13);
        // A subnormal is converted as if it had an implicit leading one, worth 2^-14, which is then
        // subtracted.
        let subnormal = f32::from_bits(size + REBIAS + (1 << 23)) - 1.0 / 16384.0;
        let normal = size + if size >= EXPONENT { 2 * REBIAS } else { REBIAS };
        *float = f32::from_bits(sign | if size < 1 << 23 { subnormal.to_bits() } else { normal });
    }
}

/// The kernel for an `f16` row against an `f32` query, both given as bytes. The query keeps its
/// full precision, and must be padded with zeros to a multiple of 32 values.
#[inline(always)]
pub(crate) fn sum<S: Isa, const KIND: bool>(s: S, halves: &[u8], floats: &[u8]) -> f32 {
    // Four accumulators, in two pairs, hide the multiply's latency.
    let (mut even, mut odd) = ([s.zero(); 2], [s.zero(); 2]);
    let (mut halves, mut floats) = (halves, floats);
    while halves.len() >= 2 * S::BYTES && floats.len() >= 4 * S::BYTES {
        even = add::<S, KIND>(s, even, s.load(halves), floats);
        odd = add::<S, KIND>(s, odd, s.load(&halves[S::BYTES..]), &floats[2 * S::BYTES..]);
        (halves, floats) = (&halves[2 * S::BYTES..], &floats[4 * S::BYTES..]);
    }
    if halves.len() >= S::BYTES {
        even = add::<S, KIND>(s, even, s.load(halves), floats);
        (halves, floats) = (&halves[S::BYTES..], &floats[2 * S::BYTES..]);
    }
    if !halves.is_empty() {
        let mut rest = s.zero();
        bytes_of_mut(&mut rest)[..halves.len()].copy_from_slice(halves);
        odd = add::<S, KIND>(s, odd, rest, floats);
    }
    s.reduce_f32(s.add_f32(s.add_f32(even[0], even[1]), s.add_f32(odd[0], odd[1])))
}

#[inline(always)]
fn add<S: Isa, const KIND: bool>(s: S, sums: Pair<S>, halves: S::Reg, floats: &[u8]) -> Pair<S> {
    float_step_pair::<S, KIND>(
        s,
        sums,
        s.widen_f16(halves),
        [s.load(floats), s.load(&floats[S::BYTES..])],
    )
}

/// Applies [`float_step`] to each of two accumulators.
#[inline(always)]
pub(crate) fn float_step_pair<S: Isa, const KIND: bool>(
    s: S,
    sums: Pair<S>,
    a: Pair<S>,
    b: Pair<S>,
) -> Pair<S> {
    [float_step::<S, KIND>(s, sums[0], a[0], b[0]), float_step::<S, KIND>(s, sums[1], a[1], b[1])]
}
