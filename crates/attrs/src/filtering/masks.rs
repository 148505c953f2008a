//! Small operations on masks.

use airship_filter::{BLOCK, Run, ones};

/// A mask of `count` bits, or of all 64.
#[inline]
pub(super) fn first_bits(count: usize) -> u64 {
    Run::new(0, count.min(BLOCK) as u32).mask()
}

/// The bits of `live` that pass `test`. No branch depends on an answer, so cache misses overlap.
#[inline(always)]
pub(super) fn keep(live: u64, test: impl Fn(u32) -> bool) -> u64 {
    ones(live).fold(0, |kept, bit| kept | u64::from(test(bit as u32)) << bit)
}
