//! A set of small integers that empties in constant time: the sparse set of Briggs and Torczon.
//!
//! A search for groups keeps its groups in one. A hash table would have to grow, or else be cleared
//! at its worst-case size for each query.

/// Each member has a *slot*, which counts the members in the order added.
#[derive(Clone, Debug, Default)]
pub(crate) struct SparseSet {
    /// The slot of each possible member. An entry counts only if `members` agrees with it.
    slots: Vec<u32>,
    members: Vec<usize>,
}

impl SparseSet {
    /// Makes room for `count` members, each below `bound`.
    pub(crate) fn reserve(&mut self, bound: usize, count: usize) {
        if self.slots.len() < bound {
            // Zeroed by the system, so that pages which are never written cost nothing.
            self.slots = vec![0; super::with_headroom(bound)];
        }
        super::reserve(&mut self.members, count);
    }

    pub(crate) fn clear(&mut self) {
        self.members.clear();
    }

    pub(crate) fn slot(&self, member: usize) -> Option<usize> {
        let slot = self.slots[member] as usize;
        (self.members.get(slot) == Some(&member)).then_some(slot)
    }

    /// Returns the member's slot, which is the last one if it is new.
    pub(crate) fn insert(&mut self, member: usize) -> usize {
        self.slot(member).unwrap_or_else(|| {
            self.slots[member] = self.members.len() as u32;
            self.members.push(member);
            self.members.len() - 1
        })
    }

    /// Keeps the members whose slots pass `keeps`, in their order.
    pub(crate) fn retain(&mut self, mut keeps: impl FnMut(usize) -> bool) {
        let mut slots = 0..;
        self.members.retain(|_| slots.next().is_some_and(&mut keeps));
        self.members.iter().zip(0..).for_each(|(&member, slot)| self.slots[member] = slot);
    }
}
