//! Seeded randomness for reproducible builds. It uses only xoshiro256++'s raw output, which is
//! fixed, whereas a library's sampling methods may change between versions.

use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

pub(crate) struct Random(Xoshiro256PlusPlus);

impl Random {
    pub(crate) fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    /// A seed for another generator, so that parallel tasks need not share one.
    pub(crate) fn seed(&mut self) -> u64 {
        self.0.next_u64()
    }

    pub(crate) fn below(&mut self, bound: usize) -> usize {
        ((u128::from(self.0.next_u64()) * bound as u128) >> 64) as usize
    }

    /// Uniform between −1 and 1.
    pub(crate) fn signed(&mut self) -> f32 {
        (self.0.next_u32() >> 8) as f32 / (1 << 23) as f32 - 1.0
    }

    /// Up to `count` of `items`, in random order.
    pub(crate) fn choose(&mut self, mut items: Vec<u32>, count: usize) -> Vec<u32> {
        let count = count.min(items.len());
        for i in 0..count {
            let other = i + self.below(items.len() - i);
            items.swap(i, other);
        }
        items.truncate(count);
        items
    }
}

/// The ids `0..count`.
pub(crate) fn numbers(count: usize) -> Vec<u32> {
    (0..count as u32).collect()
}
