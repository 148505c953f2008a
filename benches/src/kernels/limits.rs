//! How fast one thread can read and do nothing else: the ceiling for any kernel.

use std::hint::black_box;
use std::time::Instant;

use airship_distance::Simd;
use airship_distance::internal::{Line, prefetch};

/// What fits the first-level data cache of any current processor, with room to spare.
pub(super) const L1_BYTES: usize = 24 << 10;

/// The bytes a second that the registers of `simd` load from the first-level cache.
pub fn load_limit(simd: Simd) -> f64 {
    const PASSES: usize = 10_000;
    let lines = black_box(Line::zeros(L1_BYTES));
    let words: &[u64] = bytemuck::cast_slice(&lines);
    let start = Instant::now();
    simd.vectorize(
        #[inline(always)]
        || {
            for _ in 0..PASSES {
                black_box(black_box(words).iter().fold(0, |sum, word| sum ^ word));
            }
        },
    );
    (PASSES * L1_BYTES) as f64 / start.elapsed().as_secs_f64()
}

/// The bytes a second at which `lines` arrive from memory. One stream leaves the hardware's
/// prefetchers idle at each page boundary, so several are read side by side.
pub(super) fn bandwidth(lines: &[Line]) -> f64 {
    const STREAMS: usize = 8;
    const AHEAD: usize = 8;
    // An odd length keeps the streams out of each other's cache sets.
    let length = (lines.len() / STREAMS - 1) | 1;
    let (mut sum, start) = (0, Instant::now());
    for step in 0..length {
        for at in (0..STREAMS).map(|stream| stream * length + step) {
            prefetch(lines, at + AHEAD);
            sum ^= lines[at].0[0];
        }
    }
    black_box(sum);
    (STREAMS * length * size_of::<Line>()) as f64 / start.elapsed().as_secs_f64()
}
