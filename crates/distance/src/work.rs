//! Entry points that enable an instruction set with `#[target_feature]`, one for each phase of a
//! search or build.
//!
//! Everything that an entry point calls is inlined into it, so a profiler shows only the entry
//! point's symbol. A separate type for each phase keeps the phases apart in a profile, as in
//! `airship_distance::work::Walking::avx512`.

use pulp::NullaryFnOnce;

/// A phase of a search or build. Each method runs `job` with one instruction set enabled.
///
/// # Safety
/// The caller must hold a `Simd` for the path that the method is named after. That value proves
/// that the processor has every feature that the method enables, such as FMA, F16C and POPCNT with
/// AVX2.
#[allow(missing_docs, clippy::missing_safety_doc)]
pub trait Work {
    #[cfg(target_arch = "x86_64")]
    unsafe fn avx512_vnni<J: NullaryFnOnce>(job: J) -> J::Output;
    #[cfg(target_arch = "x86_64")]
    unsafe fn avx512<J: NullaryFnOnce>(job: J) -> J::Output;
    #[cfg(target_arch = "x86_64")]
    unsafe fn avx2<J: NullaryFnOnce>(job: J) -> J::Output;
    /// Enables nothing beyond the architecture's baseline, which on 64-bit ARM includes NEON.
    fn baseline<J: NullaryFnOnce>(job: J) -> J::Output;
}

/// Defines a [`Work`] type for each name. The enabled features must stay within those that
/// [`Simd`](crate::Simd) detects: pulp's `V3` plus F16C for AVX2, and pulp's `V4` for AVX-512.
macro_rules! work {
    ($($(#[$doc:meta])+ $name:ident,)+) => {$(
        $(#[$doc])+
        #[derive(Clone, Copy, Debug)]
        pub struct $name;

        // These are inherent methods because a trait method's symbol would include the trait's
        // name.
        impl $name {
            #[cfg(target_arch = "x86_64")]
            #[target_feature(enable = "popcnt,bmi1,bmi2,lzcnt,avx512bw,avx512cd,avx512dq,avx512vl,avx512vnni")]
            fn avx512_vnni<J: NullaryFnOnce>(job: J) -> J::Output {
                job.call()
            }

            #[cfg(target_arch = "x86_64")]
            #[target_feature(enable = "popcnt,bmi1,bmi2,lzcnt,avx512bw,avx512cd,avx512dq,avx512vl")]
            fn avx512<J: NullaryFnOnce>(job: J) -> J::Output {
                job.call()
            }

            #[cfg(target_arch = "x86_64")]
            #[target_feature(enable = "popcnt,bmi1,bmi2,lzcnt,avx2,fma,f16c")]
            fn avx2<J: NullaryFnOnce>(job: J) -> J::Output {
                job.call()
            }

            // Out of line, so that NEON's dot products cannot move ahead of the check for them.
            #[inline(never)]
            fn baseline<J: NullaryFnOnce>(job: J) -> J::Output {
                job.call()
            }
        }

        impl Work for $name {
            work!(@forward $name, avx512_vnni avx512 avx2);

            #[inline(always)]
            fn baseline<J: NullaryFnOnce>(job: J) -> J::Output {
                $name::baseline(job)
            }
        }
    )+};
    (@forward $name:ident, $($set:ident)+) => {$(
        #[cfg(target_arch = "x86_64")]
        #[inline(always)]
        unsafe fn $set<J: NullaryFnOnce>(job: J) -> J::Output {
            // SAFETY: the contract of `Work` makes the caller prove these features.
            unsafe { $name::$set(job) }
        }
    )+};
}

work! {
    /// Checking, padding and projecting a query.
    PreparingQuery,
    /// Estimating distances to rows and centroids from their quantised codes.
    ScoringCodes,
    /// Computing distances from the stored vectors, to rerank or for an exhaustive scan.
    RerankingOrScan,
    /// Inner products of many queries with many rows, for an exact batch or k-means.
    MultiplyingTiles,
    /// Beam search on the graph.
    Walking,
    /// Ranking the clusters of the IVF tree for a query.
    RankingCells,
    /// Probing the next IVF cells, and listing their rows that pass the filter.
    OpeningCells,
    /// Keeping the candidate list sorted.
    KeepingBest,
    /// Evaluating a predicate.
    Filtering,
    /// Deciding whether a search has reached its recall target and may stop.
    JudgingRecall,
    /// The steps of a build.
    Building,
    /// Direct calls of the public kernels, such as `Simd::l2`.
    Distances,
}
