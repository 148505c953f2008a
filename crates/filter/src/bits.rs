//! Iteration over the set bits of a 64-bit mask.

/// The positions of the set bits of `mask`, lowest first. It decodes the masks that a
/// [`Predicate`](crate::Predicate) returns.
///
/// ```
/// use airship_filter::{Predicate, ones};
///
/// let rows = [7, 2, 9];
/// let mask = (|row: u32| row % 2 == 1).matches_each(&rows);
/// assert_eq!(Vec::from_iter(ones(mask).map(|at| rows[at])), [7, 9]);
/// ```
#[inline(always)]
pub fn ones(mut mask: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let position = (mask != 0).then(|| mask.trailing_zeros() as usize)?;
        mask &= mask - 1;
        Some(position)
    })
}
