//! Seeded draws, so that every run has the same labels, filters and codebooks.

use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

pub(crate) struct Random(Xoshiro256PlusPlus);

impl Random {
    pub(crate) fn new(seed: usize) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed as u64))
    }

    pub(crate) fn below(&mut self, bound: usize) -> usize {
        (self.0.next_u64() % bound as u64) as usize
    }

    /// `count` of `items`, or all of them if there are fewer, in random order.
    pub(crate) fn choose(
        &mut self,
        items: impl Iterator<Item = usize>,
        count: usize,
    ) -> Vec<usize> {
        let mut items: Vec<usize> = items.collect();
        for at in 0..count.min(items.len()) {
            let other = at + self.below(items.len() - at);
            items.swap(at, other);
        }
        items.truncate(count);
        items
    }
}
