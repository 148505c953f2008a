//! Inserting into a short sorted array without a branch.

use airship_distance::internal::Features;

/// Puts `new` in its place among `places`, and drops the greatest of them all. Each must be the
/// bits of a positive normal `f64`.
///
/// Each place keeps its own, takes the new one or takes the one before: the median.
#[inline(always)]
pub(super) fn insert(features: Features, places: &mut [[u64; 8]], new: u64) {
    match features {
        #[cfg(target_arch = "x86_64")]
        Features::Avx2(isa) => {
            let new = bytemuck::cast([new; 4]);
            let mut before = new;
            for places in places {
                for place in places.as_chunks_mut::<4>().0 {
                    let own = bytemuck::cast(*place);
                    let later = isa.avx._mm256_max_pd(own, new);
                    let turned = isa.avx2._mm256_permute4x64_pd::<0b10_01_00_11>(later);
                    let shifted = isa.avx._mm256_blend_pd::<1>(turned, before);
                    (*place, before) =
                        (bytemuck::cast(isa.avx._mm256_min_pd(own, shifted)), turned);
                }
            }
        }
        _ => {
            let mut before = 0;
            for places in places {
                let own = *places;
                for i in 0..8 {
                    let previous = if i == 0 { before } else { own[i - 1] };
                    places[i] = own[i].min(previous.max(new));
                }
                before = own[7];
                // Otherwise the compiler also vectorises across chunks, with slow gathers.
                std::hint::black_box(());
            }
        }
    }
}
