//! The fastest search, without the SQL engine or the file format.

use airship_build::Builder;
use airship_distance::{Metric, VectorsView};
use airship_search::{Options, Scratch, Strategy};
use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

const ROWS: usize = 20_000;
const DIM: usize = 64;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // As in a model's embeddings, each direction varies less than the one before.
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut value = |at: usize| random.next_u32() as i32 as f32 / 2e9 / (1 + at % DIM) as f32;
    let values: Vec<f32> = (0..(ROWS + 200) * DIM).map(&mut value).collect();
    let (rows, queries) = values.split_at(ROWS * DIM);

    let bundle = Builder::new(VectorsView::new(rows, DIM)?).metric(Metric::Cosine).bundle()?;
    // One space serves every thread, and each thread keeps one scratch.
    let (space, mut scratch) = (bundle.space(), Scratch::default());

    // The closure and the hits count rows as `rows` does.
    let filter = |row: u32| rows[row as usize * DIM + 1] > 0.0;
    let mut right = 0;
    for query in queries.chunks(DIM) {
        let exact = Options::new(10).strategy(Strategy::Scan);
        let truth = scratch.search(&space, query, &filter, exact)?.to_vec();
        let hits = scratch.search(&space, query, &filter, 10)?;
        right += hits.iter().filter(|hit| truth.contains(hit)).count();
    }
    let recall = right as f64 / (10 * queries.len() / DIM) as f64;
    println!("recall {recall:.3}; the last search had the {}", scratch.report());
    assert!(recall >= 0.94);
    Ok(())
}
