//! Measures the effort that an index usually needs, so that searches start near it.

use airship_distance::{Simd, VectorsView};
use airship_search::internal::{Effort, Sides};
use airship_search::{Options, Scratch, Space};
use rayon::prelude::*;

use crate::random::{Random, numbers};

const QUERIES: usize = 384;
const K: usize = 10;
/// Above the 0.95 that users are promised: their queries and filters may be harder than these.
const RECALL: f64 = 0.965;
/// The true answers are taken at this recall, which costs far less than the scan.
const NEARLY_EXACT: f64 = 0.999;
/// Small indexes are cheap to search, so they get some margin.
const LEAST_EF: usize = 32;
/// Data that needs more has no structure for a fixed effort to use.
const MOST_EF: usize = 2048;

/// Searches for stored rows, leaving each out of its own answer: once among all the other rows,
/// and once among a random tenth.
pub fn calibrate(simd: Simd, space: Space<'_>, vectors: VectorsView<'_>, seed: u64) -> Effort {
    let rows = Random::new(seed).choose(numbers(vectors.rows()), QUERIES);
    let least_ef = |one_in: u32| {
        let search = |options: Options| -> Vec<Vec<f64>> {
            let answers = rows.par_iter().with_min_len(16).map_init(
                || (Scratch::new(simd), vec![0.0; vectors.dim()]),
                |(scratch, query), &own| {
                    vectors.read(own as usize, query);
                    let filter = |row: u32| {
                        (row != own) & (row.wrapping_mul(0x9E37_79B1) <= u32::MAX / one_in)
                    };
                    let hits = scratch
                        .search_sides(&space, query, Sides::stored(&filter), options)
                        .unwrap_or_default();
                    hits.iter().map(|hit| hit.distance).collect()
                },
            );
            answers.collect()
        };
        let truth = search(Options::new(K).recall(NEARLY_EXACT));
        let mut ef = LEAST_EF;
        while ef < MOST_EF && recall(&search(Options::new(K).ef(ef)), &truth) < RECALL {
            ef += ef / 12;
        }
        ef as u32
    };
    Effort { dense: least_ef(1), sparse: least_ef(10) }
}

/// By distance, so that a tie counts.
fn recall(found: &[Vec<f64>], truth: &[Vec<f64>]) -> f64 {
    let right = |(found, truth): (&Vec<f64>, &Vec<f64>)| {
        found.iter().filter(|&distance| truth.last().is_some_and(|last| distance <= last)).count()
    };
    let due: usize = truth.iter().map(Vec::len).sum();
    (found.iter().zip(truth).map(right).sum::<usize>() + 1) as f64 / (due + 1) as f64
}
