//! Seeded random numbers, so that synthetic data is the same in every run.

use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

/// A seeded generator.
pub struct Random(Xoshiro256PlusPlus);

impl Random {
    /// The sequence that `seed` names.
    pub fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    /// A number from 0 up to but not including `end`.
    pub fn below(&mut self, end: u32) -> u32 {
        ((u64::from(self.0.next_u32()) * u64::from(end)) >> 32) as u32
    }

    /// A place in a list of `len` items.
    pub fn place(&mut self, len: usize) -> usize {
        self.below(len as u32) as usize
    }

    /// `count` of `items`, or all of them if there are fewer, in random order.
    pub fn choose(&mut self, items: impl Iterator<Item = usize>, count: usize) -> Vec<usize> {
        let mut items: Vec<usize> = items.collect();
        (0..count.min(items.len())).map(|_| items.swap_remove(self.place(items.len()))).collect()
    }

    /// `count` numbers below `end`.
    pub fn many_below(&mut self, end: u32, count: usize) -> Vec<u32> {
        (0..count).map(|_| self.below(end)).collect()
    }
}
