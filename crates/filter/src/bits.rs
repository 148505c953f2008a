//! Iteration over the set bits of a 64-bit mask.

/// The positions of the set bits of `mask`, lowest first. For the other AIRSHIP crates; not stable.
#[inline(always)]
pub fn ones(mut mask: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let position = (mask != 0).then(|| mask.trailing_zeros() as usize)?;
        mask &= mask - 1;
        Some(position)
    })
}
