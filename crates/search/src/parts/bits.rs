//! Small operations on masks.

use airship_filter::Run;

/// The places of the set bits, lowest first.
#[inline(always)]
pub(crate) fn ones(mut mask: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let place = (mask != 0).then(|| mask.trailing_zeros() as usize)?;
        mask &= mask - 1;
        Some(place)
    })
}

/// For each byte, the places of its set bits.
const PLACES: [[u8; 8]; 256] = {
    let (mut table, mut byte) = ([[0; 8]; 256], 0);
    while byte < 256 {
        let (mut left, mut at) = (byte as u8, 0);
        while left != 0 {
            table[byte][at] = left.trailing_zeros() as u8;
            (left, at) = (left & (left - 1), at + 1);
        }
        byte += 1;
    }
    table
};

/// Appends to `rows` the rows that each mask picks from its run. A loop over the set bits would
/// mispredict its end every time, so this writes eight rows for each byte and keeps those it needs.
#[inline(always)]
pub(crate) fn push_ones(rows: &mut Vec<u32>, runs: &[Run], masks: &[u64]) {
    let mut end = rows.len();
    let count: u32 = masks.iter().map(|mask| mask.count_ones()).sum();
    rows.resize(end + count as usize + 8, 0);
    let slots = rows.as_mut_slice();
    for (run, mask) in runs.iter().zip(masks) {
        for (at, byte) in mask.to_le_bytes().into_iter().enumerate() {
            let first = run.rows().start.wrapping_add(8 * at as u32);
            let eight = PLACES[byte as usize].map(|place| first.wrapping_add(place.into()));
            slots[end..][..8].copy_from_slice(&eight);
            end += byte.count_ones() as usize;
        }
    }
    rows.truncate(end);
}

/// Appends the `items` that `mask` picks, without a branch on each.
#[inline(always)]
pub(crate) fn push_picked(out: &mut Vec<u32>, items: &[u32], mut mask: u64) {
    let mut picked = [0; 64];
    let mut count = 0;
    for &item in items {
        picked[count % 64] = item;
        count += (mask & 1) as usize;
        mask >>= 1;
    }
    out.extend_from_slice(&picked[..count]);
}

/// Which of up to 64 `values` are at most `bound`.
#[inline(always)]
pub(crate) fn at_most(values: &[f32], bound: f32) -> u64 {
    let mut mask = 0;
    for (i, &value) in values.iter().enumerate() {
        mask |= u64::from(value <= bound) << i;
    }
    mask
}

/// Which of up to 64 `values` are from `least` to `most`.
#[inline(always)]
pub(crate) fn between(values: &[f32], least: f32, most: f32) -> u64 {
    let mut mask = 0;
    for (i, &value) in values.iter().enumerate() {
        mask |= u64::from((least <= value) & (value <= most)) << i;
    }
    mask
}

/// How many of `values` are at most `bound`.
#[inline(always)]
pub(crate) fn count_at_most(values: &[f32], bound: f32) -> usize {
    values.iter().map(|&value| u32::from(value <= bound)).sum::<u32>() as usize
}
