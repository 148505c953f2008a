//! The collector for `group_by`: the nearest row of each of the k nearest groups.
//!
//! Each group is one candidate, represented by its row with the least estimate so far. So the search
//! methods and the stop rule work on groups exactly as they do on rows.

use super::sparse_set::SparseSet;
use super::{Collapsing, Collector, TopK, nearer};
use crate::buffer::reserve;
use crate::candidates::{Candidate, Candidates};
use crate::report::Hit;
use crate::row_map::Slot;
use crate::scorer::Scorer;
use crate::space::Space;

/// Assigns each row to a numbered group.
#[derive(Clone, Copy)]
pub struct GroupNumbers<'a> {
    /// The group of the row at a slot.
    pub of_slot: &'a dyn Fn(Slot) -> usize,
    /// Every group's number is below this.
    pub bound: usize,
}

/// The buffers of a [`TopGroups`], kept between queries.
#[derive(Clone, Debug, Default)]
pub(crate) struct GroupMemory {
    /// Every offered row, and its estimate.
    slots: Vec<u32>,
    estimates: Vec<f32>,
    /// Each group's position among the candidates, and among the hits.
    candidates: SparseSet,
    hits: SparseSet,
    /// The positions of the candidates that the current batch has added or replaced.
    changed: Vec<usize>,
    /// A copy of the hits to select from, since the hits must keep their positions.
    selection: Vec<Hit>,
}

pub(crate) struct TopGroups<'a> {
    pub(crate) groups: GroupNumbers<'a>,
    pub(crate) top: &'a mut TopK,
    pub(crate) memory: &'a mut GroupMemory,
}

impl TopGroups<'_> {
    /// Takes the offered rows from `first` on. Each that beats its group's candidate replaces it.
    fn compete_from(
        &mut self,
        first: usize,
        candidates: &mut Candidates,
        scorer: &Scorer<'_>,
    ) -> usize {
        let GroupMemory { slots, estimates, candidates: positions, changed, .. } = self.memory;
        let Candidates { rows: best, estimates: least, shortlist, .. } = candidates;
        changed.clear();
        for (&slot, &estimate) in slots[first..].iter().zip(&estimates[first..]) {
            let at = positions.insert((self.groups.of_slot)(Slot(slot)));
            if at == best.len() {
                best.push(slot);
                least.push(estimate);
            } else if estimate < least[at] {
                shortlist.remove(Candidate::new(least[at], best[at]));
                (best[at], least[at]) = (slot, estimate);
            } else {
                continue;
            }
            if estimate <= shortlist.bound() || estimate.is_nan() {
                changed.push(at);
            }
        }
        changed.sort_unstable();
        changed.dedup();
        changed.iter().map(|&at| shortlist.offer(scorer.simd(), &[best[at]], &[least[at]])).sum()
    }

    fn retain(&mut self, keeps: impl Fn(&Hit) -> bool) {
        self.memory.hits.retain(|at| keeps(&self.top.hits[at]));
        self.top.hits.retain(keeps);
    }
}

impl Collector for TopGroups<'_> {
    fn reset(&mut self, k: usize, rows: usize) {
        self.top.reset(k, rows);
        reserve(&mut self.memory.slots, rows);
        reserve(&mut self.memory.estimates, rows);
        reserve(&mut self.memory.changed, rows);
        reserve(&mut self.memory.selection, rows);
        self.memory.candidates.reset(self.groups.bound, rows);
        self.memory.hits.reset(self.groups.bound, rows);
    }

    fn offer(
        &mut self,
        candidates: &mut Candidates,
        scorer: &mut Scorer<'_>,
        slots: &[u32],
    ) -> usize {
        let first = self.memory.slots.len();
        self.memory.slots.extend_from_slice(slots);
        self.memory.estimates.resize(first + slots.len(), 0.0);
        scorer.estimate(slots, &mut self.memory.estimates[first..]);
        self.compete_from(first, candidates, scorer)
    }

    fn refine(&mut self, candidates: &mut Candidates, scorer: &mut Scorer<'_>, from: f64) {
        scorer.refine(&self.memory.slots, &mut self.memory.estimates, from);
        candidates.shortlist.reset(candidates.shortlist.size());
        candidates.rows.clear();
        candidates.estimates.clear();
        self.memory.candidates.clear();
        self.compete_from(0, candidates, scorer);
    }

    fn collect(&mut self, space: &Space<'_>, slots: &[u32], distances: &[f64]) {
        for (&slot, &distance) in slots.iter().zip(distances) {
            let Some(hit) = self.top.admit(space, slot, distance) else { continue };
            match self.top.hits.get_mut(self.memory.hits.insert((self.groups.of_slot)(Slot(slot))))
            {
                Some(best) => *best = std::cmp::min_by(*best, hit, nearer),
                None => self.top.hits.push(hit),
            }
        }
        if self.top.hits.len() >= 2 * self.top.k {
            self.trim();
        }
    }

    fn trim(&mut self) {
        if self.top.hits.len() >= self.top.k {
            self.memory.selection.clone_from(&self.top.hits);
            let last = *self.memory.selection.select_nth_unstable_by(self.top.k - 1, nearer).1;
            self.retain(|hit| nearer(hit, &last).is_le());
            self.top.bound = last.distance;
        }
    }

    fn limit(&mut self, radius: f64) {
        self.top.bound = self.top.bound.min(radius);
        self.retain(|hit| hit.distance <= radius);
    }

    fn top(&self) -> &TopK {
        self.top
    }

    fn collapsing(&self) -> Option<&dyn Collapsing> {
        Some(self)
    }
}

impl Collapsing for TopGroups<'_> {
    fn offered(&self) -> (&[u32], &[f32]) {
        (&self.memory.slots, &self.memory.estimates)
    }

    fn compete(&self, slot: u32, other: u32) -> bool {
        (self.groups.of_slot)(Slot(slot)) == (self.groups.of_slot)(Slot(other))
    }

    fn bound_for(&self, slot: u32) -> f64 {
        let at = self.memory.hits.position((self.groups.of_slot)(Slot(slot)));
        at.map_or(self.top.bound, |at| self.top.hits[at].distance)
    }
}
