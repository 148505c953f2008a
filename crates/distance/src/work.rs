//! The ways into an instruction set, each named after the work that it runs.
//!
//! All that a way in calls is inlined into it, so a profile shows its name and no other:
//! `airship_distance::work::Walking::avx512`.

use pulp::NullaryFnOnce;

/// A kind of work. Each method runs `job` with one instruction set enabled.
///
/// # Safety
/// A caller must hold a `Simd` of the path that the method is named after. That proves every
/// feature that it enables, such as FMA, F16C and POPCNT with AVX2.
#[allow(missing_docs, clippy::missing_safety_doc)]
pub trait Work {
    #[cfg(target_arch = "x86_64")]
    unsafe fn avx512_vnni<J: NullaryFnOnce>(job: J) -> J::Output;
    #[cfg(target_arch = "x86_64")]
    unsafe fn avx512<J: NullaryFnOnce>(job: J) -> J::Output;
    #[cfg(target_arch = "x86_64")]
    unsafe fn avx2<J: NullaryFnOnce>(job: J) -> J::Output;
    /// With what every processor of the architecture has, as NEON is on 64-bit ARM.
    fn baseline<J: NullaryFnOnce>(job: J) -> J::Output;
}

/// The features are those of pulp's `V3`, with F16C, and `V4`, whose detection [`Simd`](crate::Simd) goes by.
macro_rules! work {
    ($($(#[$doc:meta])+ $name:ident,)+) => {$(
        $(#[$doc])+
        #[derive(Clone, Copy, Debug)]
        pub struct $name;

        // Methods of the trait would be shown under the trait's name too.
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
            // SAFETY: the caller has found these features.
            unsafe { $name::$set(job) }
        }
    )+};
}

work! {
    /// Checking, padding and projecting a query.
    PreparingQuery,
    /// Estimating distances from codes, to rows and to centres.
    ScoringCodes,
    /// Distances from the stored vectors.
    RerankingOrScan,
    /// Following edges.
    Walking,
    /// Ordering groups and cells.
    RankingCells,
    /// Taking the next cells, and listing their matches.
    OpeningCells,
    /// Keeping the nearest candidates in order.
    KeepingBest,
    /// Asking a filter.
    Filtering,
    /// Deciding whether a search has done enough.
    JudgingRecall,
    /// The steps of a build.
    Building,
    /// Distances that a caller has asked for.
    Distances,
}
