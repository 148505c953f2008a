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

    /// `count` numbers below `end`.
    pub fn many_below(&mut self, end: u32, count: usize) -> Vec<u32> {
        (0..count).map(|_| self.below(end)).collect()
    }
}
