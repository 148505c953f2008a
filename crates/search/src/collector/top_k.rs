//! The default collector: the k nearest rows by exact distance.
//!
//! It is a reservoir, as in faiss: hits gather unsorted, and a selection cuts them back to k
//! whenever there are 2k. That costs constant time a hit, where a heap costs log k.

use std::cmp::Ordering;

use super::Collector;
use crate::bits::ordered;
use crate::buffer::reserve;
use crate::candidates::Shortlist;
use crate::report::Hit;
use crate::row_map::Slot;
use crate::space::Space;

/// From this many hits, they are ordered through integer keys, which compare several times faster.
const MANY: usize = 64;

#[derive(Clone, Debug, Default)]
pub(crate) struct TopK {
    pub(crate) k: usize,
    /// At least the k nearest so far, in no order.
    pub(crate) hits: Vec<Hit>,
    /// No row farther than this is among the k nearest.
    pub(crate) bound: f64,
    /// Buffers for ordering many hits. A key is a hit's rounded distance and its position.
    keys: Vec<u64>,
    ordered: Vec<Hit>,
}

/// The order of an answer: nearest first, with ties to the lower row.
#[inline]
pub fn nearer(a: &Hit, b: &Hit) -> Ordering {
    a.distance.total_cmp(&b.distance).then(a.row.cmp(&b.row))
}

/// An integer that sorts as [`nearer`] does, but for ties in `f32`.
#[inline(always)]
fn rounded(hit: &Hit) -> u32 {
    ordered(hit.distance as f32)
}

impl TopK {
    /// The hit for a row, unless it is too far to enter the answer.
    #[inline(always)]
    pub(super) fn admit(&self, space: &Space<'_>, slot: u32, distance: f64) -> Option<Hit> {
        // NaN comes only from damaged vectors. Keeping it keeps the answer's length right.
        (distance <= self.bound || distance.is_nan())
            .then(|| Hit { row: space.row_map.row_id(Slot(slot)).0, distance })
    }

    /// Makes room to [`finish`](Self::finish) `most` hits.
    pub(crate) fn reserve_answer(&mut self, most: usize) {
        reserve(&mut self.keys, most);
        reserve(&mut self.ordered, most);
    }

    /// The final answer, of at most `most` hits, in order.
    pub(crate) fn finish(&mut self, most: usize) -> &[Hit] {
        self.k = self.k.min(most);
        self.trim();
        if self.hits.len() < MANY {
            self.hits.sort_unstable_by(nearer);
            return &self.hits;
        }
        self.keys.clear();
        self.keys
            .extend(self.hits.iter().zip(0..).map(|(hit, at)| u64::from(rounded(hit)) << 32 | at));
        self.keys.sort_unstable();
        self.ordered.clear();
        self.ordered.extend(self.keys.iter().map(|&key| self.hits[key as u32 as usize]));
        let ties = self.ordered.chunk_by_mut(|a, b| rounded(a) == rounded(b));
        ties.filter(|hits| hits.len() > 1).for_each(|hits| hits.sort_unstable_by(nearer));
        &self.ordered
    }
}

impl Collector for TopK {
    fn reset(&mut self, k: usize, rows: usize) {
        reserve(&mut self.hits, rows.min(2 * k + Shortlist::LARGEST));
        (self.k, self.bound) = (k, f64::INFINITY);
    }

    fn collect(&mut self, space: &Space<'_>, slots: &[u32], distances: &[f64]) {
        for (&slot, &distance) in slots.iter().zip(distances) {
            if let Some(hit) = self.admit(space, slot, distance) {
                self.hits.push(hit);
            }
        }
        if self.hits.len() >= 2 * self.k {
            self.trim();
        }
    }

    fn trim(&mut self) {
        if self.hits.len() >= self.k {
            self.bound = self.hits.select_nth_unstable_by(self.k - 1, nearer).1.distance;
            self.hits.truncate(self.k);
        }
    }

    fn limit(&mut self, radius: f64) {
        self.bound = self.bound.min(radius);
        self.hits.retain(|hit| hit.distance <= radius);
    }

    fn top(&self) -> &TopK {
        self
    }
}
