//! A set of small integers that empties in constant time: the sparse set of Briggs and Torczon.
//!
//! `TopGroups` keeps its groups in one. A hash table would have to grow, or else be cleared
//! at its worst-case size for each query.

use crate::buffer::{reserve, with_headroom};

/// Each member has a *position*, which counts the members in the order added.
#[derive(Clone, Debug, Default)]
pub(crate) struct SparseSet {
    /// The position of each possible member. An entry counts only if `members` agrees with it.
    positions: Vec<u32>,
    members: Vec<usize>,
}

impl SparseSet {
    /// Empties the set, and makes room for `count` members, each below `bound`.
    pub(crate) fn reset(&mut self, bound: usize, count: usize) {
        if self.positions.len() < bound {
            // Zeroed by the system, so that pages which are never written cost nothing.
            self.positions = vec![0; with_headroom(bound)];
        }
        reserve(&mut self.members, count);
    }

    pub(crate) fn clear(&mut self) {
        self.members.clear();
    }

    pub(crate) fn position(&self, member: usize) -> Option<usize> {
        let position = self.positions[member] as usize;
        (self.members.get(position) == Some(&member)).then_some(position)
    }

    /// Returns the member's position, which is the last one if it is new.
    pub(crate) fn insert(&mut self, member: usize) -> usize {
        self.position(member).unwrap_or_else(|| {
            self.positions[member] = self.members.len() as u32;
            self.members.push(member);
            self.members.len() - 1
        })
    }

    /// Keeps the members whose positions pass `keeps`, in their order.
    pub(crate) fn retain(&mut self, mut keeps: impl FnMut(usize) -> bool) {
        let mut positions = 0..;
        self.members.retain(|_| positions.next().is_some_and(&mut keeps));
        self.members
            .iter()
            .zip(0..)
            .for_each(|(&member, position)| self.positions[member] = position);
    }
}
