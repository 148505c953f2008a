//! The product-quantisation baseline: score every matching row's code by table look-ups.

use std::collections::BinaryHeap;

use airship::Bitmap;
use airship_distance::VectorsView;
use rayon::prelude::*;

use crate::kmeans::{Centres, floats, sample};

/// The dimensions that one byte of a code stands for, from the coarsest code to the finest.
const WIDTHS: [usize; 3] = [8, 4, 2];
const CENTRES: usize = 256;
const TRAINING_ROWS: usize = 40 * CENTRES;

/// A codebook for each slice of a vector, and every row's code.
pub(crate) struct Quantiser {
    width: usize,
    codebooks: Vec<Centres>,
    codes: Vec<u8>,
}

impl Quantiser {
    /// One quantiser for each code size, smallest first.
    pub(crate) fn train_all(vectors: VectorsView<'_>) -> Vec<Self> {
        eprintln!("training product quantisers");
        WIDTHS.iter().map(|&width| Self::train(vectors, width)).collect()
    }

    fn train(vectors: VectorsView<'_>, width: usize) -> Self {
        let (rows, bytes) = (sample(vectors, TRAINING_ROWS), vectors.dim().div_ceil(width));
        let codebook = |slice: usize| {
            let points: Vec<_> = rows.iter().flat_map(|row| row.chunks(width).nth(slice)).collect();
            Centres::train(&points, CENTRES)
        };
        let codebooks: Vec<Centres> = (0..bytes).into_par_iter().map(codebook).collect();
        let mut codes = vec![0; vectors.rows() * bytes];
        codes.par_chunks_mut(bytes).enumerate().for_each_init(
            Vec::new,
            |distances, (row, code)| {
                let row = floats(vectors, row);
                for ((byte, codebook), slice) in
                    code.iter_mut().zip(&codebooks).zip(row.chunks(width))
                {
                    *byte = codebook.nearest(slice, distances) as u8;
                }
            },
        );
        Self { width, codebooks, codes }
    }

    /// The length of a code.
    pub(crate) fn bytes(&self) -> usize {
        self.codebooks.len()
    }

    /// The `k` rows of `matches` whose codes are nearest. As in the paper, nothing is reranked.
    pub(crate) fn search(&self, query: &[f32], matches: &Bitmap, k: usize) -> Vec<u32> {
        let tables = self.tables(query);
        let mut nearest = BinaryHeap::with_capacity(k);
        for row in matches.iter() {
            let code = &self.codes[row as usize * self.bytes()..][..self.bytes()];
            let parts = tables.iter().zip(code).map(|(table, &byte)| table[usize::from(byte)]);
            let candidate = (parts.map(u32::from).sum::<u32>(), row);
            if nearest.len() < k {
                nearest.push(candidate);
            } else if let Some(mut worst) = nearest.peek_mut().filter(|worst| candidate < **worst) {
                *worst = candidate;
            }
        }
        nearest.into_sorted_vec().into_iter().map(|(_, row)| row).collect()
    }

    /// The distance from each slice of `query` to each centre, scaled to 16-bit integers, which
    /// add up faster than floats and take half the cache.
    fn tables(&self, query: &[f32]) -> Vec<[u16; CENTRES]> {
        let mut tables = vec![Vec::new(); self.bytes()];
        let slices = self.codebooks.iter().zip(query.chunks(self.width));
        for (table, (codebook, slice)) in tables.iter_mut().zip(slices) {
            codebook.distances(slice, table);
        }
        let scale = f32::from(u16::MAX) / tables.iter().flatten().copied().fold(0.0, f32::max);
        let scaled = |table: &Vec<f32>| std::array::from_fn(|at| (table[at] * scale) as u16);
        tables.iter().map(scaled).collect()
    }
}
