//! A recommender: the best items for a user, among those in stock that they do not own yet.

use std::collections::HashSet;

use airship::{Error, Index, Metric};
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

const ITEMS: usize = 20_000;
const FACTORS: usize = 16;

fn main() -> Result<(), Error> {
    // Stand-ins for a trained model's factors. An item's score is its inner product with the user.
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut factors = |count: usize| -> Vec<f32> {
        (0..count * FACTORS).map(|_| random.next_u32() as i32 as f32 / 2e9).collect()
    };
    let (items, user) = (factors(ITEMS), factors(1));
    let index = Index::builder(&items, FACTORS).metric(Metric::InnerProduct).build()?;

    // Neither of these is in the index, so both may change between any two searches.
    let stock: Vec<u32> = (0..ITEMS as u32).map(|item| item % 3).collect();
    let mut owned = HashSet::new();

    let mut searcher = index.searcher();
    for visit in 1..=3 {
        let wanted = |item: u32| stock[item as usize] > 0 && !owned.contains(&item);
        let hits = searcher.search(&user, wanted, 5)?;
        assert!(hits.len() == 5 && hits.iter().all(|hit| wanted(hit.row)));
        println!("visit {visit}:");
        hits.iter().for_each(|hit| println!("  item {:5} scores {:.2}", hit.row, -hit.distance));
        owned.insert(hits[0].row);
    }
    Ok(())
}
