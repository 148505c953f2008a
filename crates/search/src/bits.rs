//! Branch-free operations on 64-bit masks and short float arrays, written so that they vectorise.

use airship_filter::Run;
pub(crate) use airship_filter::ones;

/// For each byte, the positions of its set bits.
const SET_BITS: [[u8; 8]; 256] = {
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

/// With up to this many set bits in the average mask, extracting them one by one beats the table.
const FEW: usize = 6;

/// Appends to `rows` the rows that each mask picks from its run. A loop over the set bits would
/// mispredict its end every time, so this writes eight rows for each byte and keeps those it needs.
#[inline(always)]
pub(crate) fn push_ones(rows: &mut Vec<u32>, runs: &[Run], masks: &[u64]) {
    let mut end = rows.len();
    let count: u32 = masks.iter().map(|mask| mask.count_ones()).sum();
    rows.resize(end + count as usize + 8, 0);
    let slots = rows.as_mut_slice();
    if count as usize <= FEW * masks.len() {
        for (run, &mask) in runs.iter().zip(masks) {
            let (first, mut left) = (run.rows().start, mask);
            for chunk in slots[end..].as_chunks_mut::<8>().0 {
                for slot in chunk {
                    *slot = first.wrapping_add(left.trailing_zeros());
                    left &= left.wrapping_sub(1);
                }
                if left == 0 {
                    break;
                }
            }
            end += mask.count_ones() as usize;
        }
        return rows.truncate(end);
    }
    for (run, mask) in runs.iter().zip(masks) {
        for (at, byte) in mask.to_le_bytes().into_iter().enumerate() {
            let first = run.rows().start.wrapping_add(8 * at as u32);
            let eight = SET_BITS[byte as usize].map(|bit| first.wrapping_add(bit.into()));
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

/// Which of up to 64 `rows` are in `range`.
#[inline(always)]
pub(crate) fn within(rows: &[u32], range: std::ops::Range<u32>) -> u64 {
    let mut mask = 0;
    for (i, &row) in rows.iter().enumerate() {
        mask |= u64::from(row.wrapping_sub(range.start) < range.end - range.start) << i;
    }
    mask
}

/// How many of `values` are at most `bound`.
#[inline(always)]
pub(crate) fn count_at_most(values: &[f32], bound: f32) -> usize {
    values.iter().map(|&value| u32::from(value <= bound)).sum::<u32>() as usize
}

/// The mean position of the `values` that are at most `bound`, as a share of their length. It is 0 if none is.
#[inline(always)]
pub(crate) fn mean_position_at_most(values: &[f32], bound: f32) -> f32 {
    // Positions are counted in whole chunks, so that their sum fits the lanes.
    const CHUNK: usize = 1 << 16;
    let (mut count, mut sum) = (0, 0);
    for (values, first) in values.chunks(CHUNK).zip((0..).step_by(CHUNK)) {
        let (mut within, mut offsets) = (0u32, 0u32);
        for (at, &value) in values.iter().enumerate() {
            within += u32::from(value <= bound);
            offsets += if value <= bound { at as u32 } else { 0 };
        }
        (count, sum) =
            (count + u64::from(within), sum + u64::from(offsets) + first * u64::from(within));
    }
    sum as f32 / (count * values.len() as u64).max(1) as f32
}

/// Appends, in no order, the rows that up to 64 `masks` pick from the blocks that start at `first`.
///
/// For masks that mostly have no bit or one. This takes a bit from every mask that still has one,
/// and repeats, so that only the number of passes can be mispredicted.
#[inline(always)]
pub(crate) fn push_sparse(rows: &mut Vec<u32>, first: u32, masks: &[u64]) {
    let (mut words, mut starts, mut count) = ([0u64; 64], [0u32; 64], 0);
    for (&mask, block) in masks.iter().take(64).zip(first..) {
        (words[count % 64], starts[count % 64]) = (mask, block.wrapping_mul(64));
        count += usize::from(mask != 0);
    }
    while count > 0 {
        let live = words.iter().zip(&starts).take(count);
        rows.extend(live.map(|(word, start)| start + word.trailing_zeros()));
        let mut left = 0;
        for at in 0..count.min(64) {
            let word = words[at] & words[at].wrapping_sub(1);
            (words[left % 64], starts[left % 64]) = (word, starts[at]);
            left += usize::from(word != 0);
        }
        count = left;
    }
}

/// An integer that sorts as the float does.
#[inline(always)]
pub(crate) fn ordered(value: f32) -> u32 {
    value.to_bits() ^ ((value.to_bits() as i32 >> 31) as u32 | 1 << 31)
}

#[inline(always)]
pub(crate) fn unordered(bits: u32) -> f32 {
    f32::from_bits(bits ^ ((!bits as i32 >> 31) as u32 | 1 << 31))
}

/// The least of `values`, by a loop that vectorises.
#[inline(always)]
pub(crate) fn least(values: &[f32]) -> f32 {
    let mut least = ordered(f32::INFINITY);
    for &value in values {
        least = least.min(ordered(value));
    }
    unordered(least)
}

/// The greatest of `values`, likewise.
#[inline(always)]
pub(crate) fn greatest(values: &[f32]) -> f32 {
    let mut greatest = ordered(f32::NEG_INFINITY);
    for &value in values {
        greatest = greatest.max(ordered(value));
    }
    unordered(greatest)
}

/// Finds which of up to 64 `rows` are in `range`. If any are, calls `each` with their offsets in the
/// range and with the mask that selects them.
#[inline(always)]
pub(crate) fn pick(range: std::ops::Range<u32>, rows: &[u32], each: impl FnOnce(&[u32], u64)) {
    let (first, mask) = (range.start, within(rows, range));
    if mask != 0 {
        let mut offsets = [0; 64];
        offsets.iter_mut().zip(ones(mask)).for_each(|(offset, at)| *offset = rows[at] - first);
        each(&offsets[..mask.count_ones() as usize], mask);
    }
}
