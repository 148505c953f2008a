//! The answer while it forms: the k nearest rows by exact distance.

use std::cmp::Ordering;

use hashbrown::HashMap;

use super::Scorer;
use crate::Hit;

#[derive(Clone, Debug, Default)]
pub(crate) struct Nearest {
    k: usize,
    /// At least the k nearest so far, in no order.
    hits: Vec<Hit>,
    bound: f64,
    /// In a search for groups, the nearest row of each that is within the bound.
    groups: HashMap<u64, Hit>,
}

/// The order of an answer: nearest first, with ties to the lower row.
#[inline]
pub fn nearer(a: &Hit, b: &Hit) -> Ordering {
    a.distance.total_cmp(&b.distance).then(a.row.cmp(&b.row))
}

impl Nearest {
    /// Starts an answer of `k` of `rows` rows.
    pub(crate) fn reset(&mut self, k: usize, rows: usize) {
        super::reserve(&mut self.hits, rows.min(2 * k + super::Pool::LARGEST));
        self.groups.clear();
        (self.k, self.bound) = (k, f64::INFINITY);
    }

    /// Makes it an answer of no more than `k` rows.
    pub(crate) fn keep(&mut self, k: usize) {
        self.k = self.k.min(k);
    }

    /// Drops the rows beyond `radius`, and takes no more of them.
    pub(crate) fn limit(&mut self, radius: f64) {
        self.bound = self.bound.min(radius);
        self.hits.retain(|hit| hit.distance <= radius);
    }

    /// In no order.
    pub(crate) fn hits(&self) -> &[Hit] {
        &self.hits
    }

    pub(crate) fn len(&self) -> usize {
        self.hits.len()
    }

    pub(crate) fn k(&self) -> usize {
        self.k
    }

    /// No row farther than this is among the k nearest. It is tight after [`trim`](Self::trim).
    pub(crate) fn bound(&self) -> f64 {
        self.bound
    }

    /// No row of this group that is farther than this is in the answer.
    pub(crate) fn bound_of(&self, group: u64) -> f64 {
        self.groups.get(&group).map_or(self.bound, |hit| hit.distance)
    }

    /// Adds stored rows with their exact distances.
    pub(crate) fn add(&mut self, scorer: &Scorer<'_>, rows: &[u32], distances: &[f64]) {
        for (&row, &distance) in rows.iter().zip(distances) {
            // NaN comes only from damaged vectors. Keeping it keeps the answer's length right.
            if distance <= self.bound || distance.is_nan() {
                let hit = Hit { row: scorer.space().input_row(row), distance };
                let Some(group_of) = scorer.group_of else {
                    self.hits.push(hit);
                    continue;
                };
                let best = self.groups.entry(group_of(row)).or_insert(hit);
                *best = std::cmp::min_by(*best, hit, nearer);
            }
        }
        if scorer.group_of.is_some() {
            self.hits.clear();
            self.hits.extend(self.groups.values());
            self.trim();
            self.groups.retain(|_, hit| hit.distance <= self.bound || hit.distance.is_nan());
        }
        if self.hits.len() >= 2 * self.k {
            self.trim();
        }
    }

    /// Drops all but the k nearest.
    pub(crate) fn trim(&mut self) {
        if self.hits.len() >= self.k {
            self.bound = self.hits.select_nth_unstable_by(self.k - 1, nearer).1.distance;
            self.hits.truncate(self.k);
        }
    }

    /// The answer: nearest first, with ties to the lower row.
    pub(crate) fn finish(&mut self) -> &[Hit] {
        self.trim();
        self.hits.sort_unstable_by(nearer);
        &self.hits
    }
}
