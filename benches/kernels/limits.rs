//! How fast one thread can read and do nothing else: the ceiling for any kernel.

use std::hint::black_box;
use std::time::Instant;

use airship_distance::Simd;
#[cfg(target_arch = "x86_64")]
use airship_distance::SimdPath;
use airship_distance::internal::{Line, prefetch};
use airship_distance::work::Distances;

/// The widest register that every processor of this architecture has.
#[cfg(target_arch = "x86_64")]
type Baseline = std::arch::x86_64::__m128i;
#[cfg(target_arch = "aarch64")]
type Baseline = std::arch::aarch64::uint8x16_t;
#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
type Baseline = usize;

/// What fits the first-level data cache of any current processor, with room to spare.
pub(super) const L1_BYTES: usize = 24 << 10;

/// The bytes a second that the registers of `simd` load from the first-level cache.
pub(crate) fn load_limit(simd: Simd) -> f64 {
    match simd.path() {
        #[cfg(target_arch = "x86_64")]
        SimdPath::Avx512Vnni | SimdPath::Avx512 => load_rate::<std::arch::x86_64::__m512i>(simd),
        #[cfg(target_arch = "x86_64")]
        SimdPath::Avx2 => load_rate::<std::arch::x86_64::__m256i>(simd),
        _ => load_rate::<Baseline>(simd),
    }
}

/// Loads into registers and drops them. Any use of the values would cost time and lower the limit.
fn load_rate<Register: Copy>(simd: Simd) -> f64 {
    const PASSES: usize = 10_000;
    let lines = black_box(Line::zeros(L1_BYTES));
    // Unrolled in blocks, so that the loop's own instructions do not count.
    // SAFETY: `Register` is always a plain vector or integer, for which any bytes are valid.
    let (_, blocks, _) = unsafe { lines.align_to::<[Register; 16]>() };
    let start = Instant::now();
    simd.vectorize(
        Distances,
        #[inline(always)]
        || {
            for _ in 0..PASSES {
                for block in blocks {
                    for register in block {
                        // SAFETY: a reference is aligned and valid to read.
                        unsafe { std::ptr::read_volatile(register) };
                    }
                }
            }
        },
    );
    (PASSES * size_of_val(blocks)) as f64 / start.elapsed().as_secs_f64()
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
