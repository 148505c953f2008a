//! The answer while it forms: the k nearest rows by exact distance.

use std::cmp::Ordering;

use super::{GroupOf, Scorer, SparseSet};
use crate::Hit;

#[derive(Clone, Debug, Default)]
pub(crate) struct Nearest {
    k: usize,
    /// At least the k nearest so far, in no order.
    hits: Vec<Hit>,
    bound: f64,
    /// In a search for groups, the group of each hit.
    groups: SparseSet,
    /// A copy of the hits to select from, since in a search for groups they must keep their slots.
    selection: Vec<Hit>,
    is_grouped: bool,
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

    /// Has the answers from now on hold the nearest row of each group, or plain rows.
    pub(crate) fn group_by(&mut self, group_of: Option<GroupOf<'_>>, rows: usize) {
        self.is_grouped = group_of.is_some();
        if let Some(group_of) = group_of {
            self.groups.reserve(group_of.bound, rows);
            super::reserve(&mut self.selection, rows);
        }
    }

    /// Makes it an answer of no more than `k` rows.
    pub(crate) fn keep(&mut self, k: usize) {
        self.k = self.k.min(k);
    }

    /// Drops the rows beyond `radius`, and takes no more of them.
    pub(crate) fn limit(&mut self, radius: f64) {
        self.bound = self.bound.min(radius);
        self.retain(|hit| hit.distance <= radius);
    }

    fn retain(&mut self, keeps: impl Fn(&Hit) -> bool) {
        self.groups.retain(|slot| keeps(&self.hits[slot]));
        self.hits.retain(keeps);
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
    pub(crate) fn bound_of(&self, group: usize) -> f64 {
        self.groups.slot(group).map_or(self.bound, |slot| self.hits[slot].distance)
    }

    /// Adds stored rows with their exact distances.
    pub(crate) fn add(&mut self, scorer: &Scorer<'_>, rows: &[u32], distances: &[f64]) {
        for (&row, &distance) in rows.iter().zip(distances) {
            // NaN comes only from damaged vectors. Keeping it keeps the answer's length right.
            if distance <= self.bound || distance.is_nan() {
                let hit = Hit { row: scorer.space().input_row(row), distance };
                let slot = scorer.group_of.map(|it| self.groups.insert((it.row)(row)));
                match slot.and_then(|slot| self.hits.get_mut(slot)) {
                    Some(best) => *best = std::cmp::min_by(*best, hit, nearer),
                    None => self.hits.push(hit),
                }
            }
        }
        if self.hits.len() >= 2 * self.k {
            self.trim();
        }
    }

    /// Drops all but the k nearest.
    pub(crate) fn trim(&mut self) {
        if self.hits.len() < self.k {
            return;
        }
        if self.is_grouped {
            self.selection.clone_from(&self.hits);
            let last = *self.selection.select_nth_unstable_by(self.k - 1, nearer).1;
            self.retain(|hit| nearer(hit, &last).is_le());
            self.bound = last.distance;
        } else {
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
