//! The candidate list of a beam search: the best rows so far, in one sorted array, as in DiskANN.

use airship_distance::Simd;
use airship_distance::internal::Features;
use airship_distance::work::KeepingBest;
use bytemuck::{Pod, Zeroable};

use crate::bits::{self, ordered, unordered};

/// A slot and its distance, packed so that comparing two candidates is comparing integers.
///
/// From the top: a zero, the distance less its last two bits, the slot, and a bit that marks it as
/// expanded. That bit is lowest so that setting it never changes the order. The whole is also a
/// normal `f64` that sorts the same way, since AVX2 has no minimum of 64-bit integers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(transparent)]
pub struct Candidate(u64);

const EXPANDED: u64 = 1;
/// Only some NaNs are ordered outside these.
const LEAST: u32 = 0x0020_0000;
const GREATEST: u32 = 0xFFDF_FFFF;

impl Candidate {
    /// Packs a row with its distance.
    #[inline(always)]
    pub fn new(distance: f32, row: u32) -> Self {
        Self(u64::from(ordered(distance).clamp(LEAST, GREATEST) >> 2) << 33 | u64::from(row) << 1)
    }

    /// The row.
    #[inline(always)]
    pub fn row(self) -> u32 {
        (self.0 >> 1) as u32
    }

    /// The distance, to within its last two bits.
    #[inline(always)]
    pub fn distance(self) -> f32 {
        unordered((self.0 >> 31) as u32 & !3)
    }
}

/// Fills the entries that hold no candidate yet. It sorts last, and counts as expanded.
const VACANT: Candidate = Candidate(f64::MAX.to_bits());

/// The nearest candidates offered, sorted. It serves a walk as both queue and result.
#[derive(Clone, Debug, Default)]
pub struct Shortlist {
    /// At least `size` entries, in whole vectors.
    entries: Vec<[Candidate; 8]>,
    size: usize,
    len: usize,
    /// Every candidate before this one has been expanded.
    cursor: usize,
    bound: f32,
}

impl Shortlist {
    /// Up to this size, shifting the whole shortlist without a branch beats searching it, or merging.
    pub(super) const SHORT: usize = 128;
    /// Past this many candidates, keeping them sorted costs more than the exact scan.
    pub(crate) const LARGEST: usize = 1 << 15;

    /// Makes room for the largest size, and for [merging](Self::merge) as many more.
    pub(crate) fn reserve(&mut self) {
        self.entries.reserve((2 * Self::LARGEST / 8).saturating_sub(self.entries.len()));
    }

    /// Empties the shortlist, which will keep `size` candidates.
    pub fn reset(&mut self, size: usize) {
        self.size = size.max(1);
        self.entries.clear();
        self.entries.resize(self.size.div_ceil(8), [VACANT; 8]);
        (self.len, self.cursor, self.bound) = (0, 0, f32::INFINITY);
    }

    /// Grows to at least `size`, and keeps the nearest of its candidates and the sorted `more`.
    pub(crate) fn merge(&mut self, size: usize, more: &[Candidate]) {
        self.size = size.max(self.size);
        let more = &more[..more.len().min(self.size)];
        let (mut old, mut new) = (self.len, more.len());
        self.entries.resize(self.size.max(old + new).div_ceil(8), [VACANT; 8]);
        let entries = self.entries.as_flattened_mut();
        // From the back, so that it needs no second array, and without a branch on the order.
        while old > 0 && new > 0 {
            let (kept, offered) = (entries[old - 1], more[new - 1]);
            entries[old + new - 1] = kept.max(offered);
            (old, new) = (old - usize::from(kept > offered), new - usize::from(kept <= offered));
        }
        entries[..new].copy_from_slice(&more[..new]);
        (self.cursor, self.len) = (self.cursor.min(old), self.size.min(self.len + more.len()));
        entries[self.len..].fill(VACANT);
        self.entries.truncate(self.size.div_ceil(8));
        self.bound = f32::INFINITY;
        self.tighten();
    }

    #[inline(always)]
    fn tighten(&mut self) {
        if self.len == self.size {
            // With its last bits set, so that a tie gets in and the lower row can win it.
            let last = self.entries.as_flattened()[self.size - 1].0;
            self.bound = unordered((last >> 31) as u32 | 3).min(f32::INFINITY);
        }
    }

    /// The candidates, nearest first.
    #[inline(always)]
    pub fn items(&self) -> &[Candidate] {
        &self.entries.as_flattened()[..self.len]
    }

    /// How many candidates it keeps.
    #[inline(always)]
    pub fn size(&self) -> usize {
        self.size
    }

    /// The greatest distance at which a row may enter.
    #[inline(always)]
    pub fn bound(&self) -> f32 {
        self.bound
    }

    /// Offers rows with their distances. Returns how many entered.
    #[inline]
    pub fn offer(&mut self, simd: Simd, rows: &[u32], distances: &[f32]) -> usize {
        simd.vectorize_with(
            KeepingBest,
            #[inline(always)]
            |features| {
                let mut entered = 0;
                for (rows, distances) in rows.chunks(32).zip(distances.chunks(32)) {
                    // Most rows fail, and a mask finds the rest without a branch for each.
                    for i in bits::ones(bits::at_most(distances, self.bound)) {
                        self.insert(features, Candidate::new(distances[i], rows[i]));
                        entered += 1;
                    }
                    self.tighten();
                }
                entered
            },
        )
    }

    /// Takes a candidate out if it is there, to make way for a nearer one.
    pub(crate) fn remove(&mut self, old: Candidate) {
        let entries = &mut self.entries.as_flattened_mut()[..self.len];
        let at = entries.partition_point(|&entry| entry < old);
        if entries.get(at).is_some_and(|entry| entry.row() == old.row()) {
            entries.copy_within(at + 1.., at);
            entries[self.len - 1] = VACANT;
            (self.len, self.cursor) = (self.len - 1, self.cursor.min(at));
        }
    }

    #[inline(always)]
    fn insert(&mut self, features: Features, new: Candidate) {
        self.len = self.size.min(self.len + 1);
        if self.size <= Self::SHORT {
            super::sorted::insert(features, bytemuck::cast_slice_mut(&mut self.entries), new.0);
            self.cursor = 0;
        } else {
            let entries = &mut self.entries.as_flattened_mut()[..self.len];
            let at = entries.partition_point(|&entry| entry < new);
            if at < entries.len() {
                entries.copy_within(at..entries.len() - 1, at + 1);
                entries[at] = new;
                self.cursor = self.cursor.min(at);
            }
        }
    }

    /// The first few candidates not yet expanded, as a mask of the entries from `cursor` on.
    #[inline(always)]
    fn waiting(&mut self) -> u64 {
        while let Some(chunks) = self.entries.get(self.cursor / 8..).filter(|rest| !rest.is_empty())
        {
            let mut waiting = 0;
            for (chunk, entries) in chunks.iter().take(8).enumerate() {
                let mut lanes = 0u8;
                for (i, entry) in entries.iter().enumerate() {
                    lanes |= u8::from(entry.0 & EXPANDED == 0) << i;
                }
                waiting |= u64::from(lanes) << (8 * chunk);
            }
            self.cursor = self.cursor / 8 * 8;
            if waiting != 0 {
                return waiting;
            }
            self.cursor += 64;
        }
        0
    }

    /// Marks as expanded the nearest unexpanded candidates among the first `within`, and fills
    /// `chosen` with them. Returns how many. `next` is called with the ones likely to follow, for
    /// prefetching.
    #[inline(always)]
    pub fn expand(
        &mut self,
        within: usize,
        chosen: &mut [Candidate],
        mut next: impl FnMut(Candidate),
    ) -> usize {
        let (waiting, within) = (self.waiting(), within.min(self.len));
        let (entries, mut count) = (self.entries.as_flattened_mut(), 0);
        let waiting = bits::ones(waiting).map(|at| self.cursor + at);
        for at in waiting.take(2 * chosen.len()).take_while(|&at| at < within) {
            if let Some(slot) = chosen.get_mut(count) {
                *slot = entries[at];
                entries[at].0 |= EXPANDED;
                count += 1;
            } else {
                next(entries[at]);
            }
        }
        count
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_distance_packs_to_a_normal_float_in_its_order() {
        let nan = f32::from_bits;
        let distances = [
            nan(u32::MAX),
            f32::NEG_INFINITY,
            -1.5,
            -0.0,
            0.0,
            1e-40,
            f32::INFINITY,
            nan(u32::MAX / 2),
        ];
        let packed =
            distances.map(|it| [0, u32::MAX].map(|row| Candidate::new(it, row).0 | EXPANDED));
        let floats = packed.as_flattened().iter().map(|&bits| f64::from_bits(bits));
        assert!(floats.clone().all(f64::is_normal) && floats.chain([f64::MAX]).is_sorted());
    }

    #[test]
    fn it_keeps_the_nearest_through_ties_and_expansion() {
        let sizes = [1, 7, 8, 50, Shortlist::SHORT + 1, 300];
        for (simd, size) in Simd::available().flat_map(|simd| sizes.map(|size| (simd, size))) {
            let (mut shortlist, mut offered, mut expanded) =
                (Shortlist::default(), Vec::new(), Vec::new());
            shortlist.reset(size);
            for step in 0..700u32 {
                let (row, distance) = (step * 389 % 700, (step * 31 % 9) as f32 * 2.0);
                shortlist.offer(simd, &[row], &[distance]);
                offered.push((distance as u32, row));
                let mut chosen = [Candidate::default(); 2];
                let count = shortlist.expand(size, &mut chosen[..step as usize % 3], |_| {});
                expanded.extend(chosen[..count].iter().map(|item| item.row()));
            }
            offered.sort_unstable();
            let kept = shortlist.items().iter().map(|item| (item.distance() as u32, item.row()));
            assert_eq!(kept.collect::<Vec<_>>(), offered[..size]);
            expanded.sort_unstable();
            assert!(!expanded.is_empty() && expanded.is_sorted_by(|a, b| a < b));
        }
    }
}
