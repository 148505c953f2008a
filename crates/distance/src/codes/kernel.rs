//! The inner loop of a search: integer inner products of one `i8` query with many codes.
//!
//! Rows are scattered in memory, so the loop prefetches codes well ahead of scoring them.

use bytemuck::cast_slice_mut;

use super::Shape;
use super::quantise::max_abs;
use crate::Simd;
use crate::element::round_to_i32;
use crate::isa::{Isa, Job};
use crate::work::ScoringCodes;
use airship_memory::{Line, prefetch};

/// The prefetch distance, in cache lines.
const PREFETCH_LINES: usize = 64;
/// The number of integer products that are converted to distances in one vectorised pass.
const BATCH: usize = 64;

/// A query quantised to `i8`, and arranged to match one code layout.
#[derive(Clone, Debug)]
pub(super) struct Weights {
    shape: Shape,
    /// The `i8` values. Each line of code has a line of them for each field of its bytes: with 4-bit
    /// codes, the weights for its low nibbles and then those for its high nibbles.
    lines: Vec<Line>,
    /// The zero point times the sum of the weights. Codes are unsigned, so this is subtracted from
    /// every integer product.
    zero: f32,
    factor: f32,
    offset: f32,
}

impl Weights {
    pub(super) fn new() -> Self {
        Self { shape: Shape::bytes_for(0), lines: Vec::new(), zero: 0.0, factor: 0.0, offset: 0.0 }
    }

    #[inline]
    pub(super) fn reserve(&mut self, lines: usize) {
        self.lines.reserve(lines.saturating_sub(self.lines.len()));
    }

    /// Quantises `values` so that a code scores `offset + bias + factor * (values · row)`, where
    /// `bias` is from the code's trailer and `row` is its dequantised vector.
    #[inline(always)]
    pub(super) fn set(&mut self, shape: Shape, values: &[f32], factor: f32, offset: f32) {
        let step = (max_abs(values) / 127.0).max(f32::MIN_POSITIVE);
        let per_step = 1.0 / step;
        self.lines.clear();
        self.lines.resize(shape.lines * shape.fields(), Line([0; 64]));
        let weights: &mut [i8] = cast_slice_mut(&mut self.lines);
        let mut total = 0;
        for (weight, value) in weights.iter_mut().zip(values) {
            *weight = round_to_i32(value * per_step) as i8;
            total += i32::from(*weight);
        }
        match shape.fields() {
            2 => split_fields::<2, 128>(weights),
            4 => split_fields::<4, 256>(weights),
            _ => {}
        }
        (self.shape, self.zero) = (shape, shape.zero_point() * total as f32);
        (self.factor, self.offset) = (factor * step, offset);
    }

    /// Scores the codes of `rows`. A row past the end gets the last row's score, or infinity if
    /// there are no codes.
    #[inline]
    pub(super) fn score(&self, simd: Simd, codes: &[Line], rows: &[u32], out: &mut [f32]) {
        if codes.len() < self.shape.lines {
            return out.fill(f32::INFINITY);
        }
        self.score_located(simd, move |row| (codes, row), rows, out);
    }

    /// Scores the codes of `rows`. `locate` maps a row to its array of codes and its index there.
    #[inline]
    pub(super) fn score_located<'c>(
        &self,
        simd: Simd,
        locate: impl Fn(u32) -> (&'c [Line], u32),
        rows: &[u32],
        out: &mut [f32],
    ) {
        simd.run(ScoringCodes, Score { weights: self, locate, rows, out });
    }
}

/// Reorders each `VALUES` weights, which match one line of code, into a line for each field.
#[inline(always)]
fn split_fields<const FIELDS: usize, const VALUES: usize>(weights: &mut [i8]) {
    for lines in weights.as_chunks_mut::<VALUES>().0 {
        let mixed = *lines;
        for byte in 0..64 {
            (0..FIELDS).for_each(|field| lines[64 * field + byte] = mixed[FIELDS * byte + field]);
        }
    }
}

struct Score<'a, L> {
    weights: &'a Weights,
    locate: L,
    rows: &'a [u32],
    out: &'a mut [f32],
}

impl<'c, L: Fn(u32) -> (&'c [Line], u32)> Job for Score<'_, L> {
    type Output = ();

    #[inline(always)]
    fn run<S: Isa>(self, isa: S) {
        // A constant line count keeps the weights in registers.
        match self.weights.shape {
            Shape { bits: 2, lines: 1 } => self.all::<S, 4>(isa, 1),
            Shape { bits: 2, lines } => self.all::<S, 4>(isa, lines),
            Shape { bits: 4, lines: 1 } => self.all::<S, 2>(isa, 1),
            Shape { bits: 4, lines: 2 } => self.all::<S, 2>(isa, 2),
            Shape { bits: 4, lines } => self.all::<S, 2>(isa, lines),
            Shape { lines, .. } => self.all::<S, 1>(isa, lines),
        }
    }
}

impl<'c, L: Fn(u32) -> (&'c [Line], u32)> Score<'_, L> {
    #[inline(always)]
    fn all<S: Isa, const FIELDS: usize>(self, isa: S, lines: usize) {
        let Self { weights, locate, rows, out } = self;
        let rows = &rows[..rows.len().min(out.len())];
        let Some(table) = weights.lines.get(..lines * FIELDS) else { return };
        let fetch = |rows| prefetch_codes(&locate, rows, lines);
        let code = |row| code(&locate, row, lines);
        let (first, mut later) = rows.split_at((PREFETCH_LINES / lines).max(4).min(rows.len()));
        fetch(first);
        let (mut totals, mut trailers) = ([[0; 4]; BATCH / 4], [[0; 4]; BATCH / 4]);
        for (rows, out) in rows.chunks(BATCH).zip(out.chunks_mut(BATCH)) {
            let (fours, rest) = rows.as_chunks::<4>();
            let padded = rest.last().map(|&end| [rest[0], rest[rest.len() / 2], end, end]);
            for at in 0..rows.len().div_ceil(4).min(BATCH / 4) {
                match later.split_first_chunk::<4>() {
                    Some((four, after)) => {
                        fetch(four);
                        later = after;
                    }
                    None => fetch(std::mem::take(&mut later)),
                }
                let Some(four) = fours.get(at).or(padded.as_ref()) else { break };
                let four = [code(four[0]), code(four[1]), code(four[2]), code(four[3])];
                totals[at] = dot_four::<S, FIELDS>(isa, table, four, lines);
                for (trailer, code) in trailers[at].iter_mut().zip(four) {
                    *trailer = u32::from_le_bytes(code[lines - 1].0.as_chunks().0[15]);
                }
            }
            // Converting to distances in a separate pass lets it run at full vector width.
            let Weights { zero, factor, offset, .. } = *weights;
            let mut scores = [0.0; BATCH];
            for (i, score) in scores.iter_mut().enumerate() {
                let (bias, step) =
                    Shape { bits: 8 / FIELDS, lines }.unpack(trailers.as_flattened()[i]);
                *score = offset + bias + factor * step * (totals.as_flattened()[i] as f32 - zero);
            }
            match out.first_chunk_mut() {
                Some(whole) if rows.len() == BATCH => *whole = scores,
                _ => out[..rows.len()].copy_from_slice(&scores[..rows.len()]),
            }
        }
    }
}

#[inline(always)]
fn prefetch_codes<'c>(locate: &impl Fn(u32) -> (&'c [Line], u32), rows: &[u32], lines: usize) {
    for &row in rows {
        let (codes, row) = locate(row);
        (0..lines).for_each(|line| prefetch(codes, row as usize * lines + line));
    }
}

#[inline(always)]
fn code<'c>(locate: &impl Fn(u32) -> (&'c [Line], u32), row: u32, lines: usize) -> &'c [Line] {
    let (codes, row) = locate(row);
    let last = codes.len().checked_sub(lines).expect("no array of codes is empty");
    &codes[(row as usize * lines).min(last)..][..lines]
}

/// The integer inner products of `table` with four codes, which share one horizontal reduction.
#[inline(always)]
fn dot_four<S: Isa, const FIELDS: usize>(
    s: S,
    table: &[Line],
    codes: [&[Line]; 4],
    lines: usize,
) -> [i32; 4] {
    let mut sums = [s.zero(); 4];
    for line in 0..lines {
        for (sum, code) in sums.iter_mut().zip(codes) {
            if FIELDS > 1 {
                *sum = s.dot_packed(*sum, &code[line], &table.as_chunks::<FIELDS>().0[line]);
                continue;
            }
            for at in (0..64).step_by(S::BYTES) {
                *sum = s.dot_codes(*sum, s.load(&code[line].0[at..]), s.load(&table[line].0[at..]));
            }
        }
    }
    s.reduce_four_i32(sums)
}
