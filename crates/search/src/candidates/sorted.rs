//! Inserting into a short sorted array without a branch.

use airship_distance::internal::Features;

/// Inserts `new` into the sorted `entries`, and drops the greatest. Each must be the bits of a
/// positive normal `f64`.
///
/// Each entry becomes the median of itself, the entry before it and `new`.
#[inline(always)]
pub(super) fn insert(features: Features, entries: &mut [[u64; 8]], new: u64) {
    match features {
        #[cfg(target_arch = "x86_64")]
        Features::Avx2(isa) => {
            let new = bytemuck::cast([new; 4]);
            let mut before = new;
            for entries in entries {
                for entry in entries.as_chunks_mut::<4>().0 {
                    let own = bytemuck::cast(*entry);
                    let later = isa.avx._mm256_max_pd(own, new);
                    let turned = isa.avx2._mm256_permute4x64_pd::<0b10_01_00_11>(later);
                    let shifted = isa.avx._mm256_blend_pd::<1>(turned, before);
                    (*entry, before) =
                        (bytemuck::cast(isa.avx._mm256_min_pd(own, shifted)), turned);
                }
            }
        }
        _ => {
            let mut before = 0;
            for entries in entries {
                let own = *entries;
                for i in 0..8 {
                    let previous = if i == 0 { before } else { own[i - 1] };
                    entries[i] = own[i].min(previous.max(new));
                }
                before = own[7];
                // Otherwise the compiler also vectorises across chunks, with slow gathers.
                std::hint::black_box(());
            }
        }
    }
}
