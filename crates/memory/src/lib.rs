#![doc = include_str!("../README.md")]
#![warn(missing_debug_implementations)]

use bytemuck::{Pod, Zeroable};

/// 64 bytes, aligned to a cache line.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(C, align(64))]
pub struct Line(pub [u8; 64]);

impl Line {
    /// Enough zeroed lines to hold `bytes` bytes.
    pub fn zeros(bytes: usize) -> Vec<Self> {
        filled(Self([0; 64]), bytes.div_ceil(64))
    }
}

/// Like `vec![item; count]`, but asks Linux for transparent huge pages, so that scattered reads of
/// a large array miss the TLB less often.
pub fn filled<T: Clone>(item: T, count: usize) -> Vec<T> {
    let mut items = with_huge_pages(count);
    items.resize(count, item);
    items
}

/// Like `Vec::with_capacity(count)`, but asks Linux for transparent huge pages.
pub fn with_huge_pages<T>(count: usize) -> Vec<T> {
    #[cfg_attr(not(target_os = "linux"), allow(unused_mut, reason = "only Linux takes advice"))]
    let mut items = Vec::<T>::with_capacity(count);
    #[cfg(target_os = "linux")]
    {
        const PAGE: usize = 2 << 20;
        let start = items.as_mut_ptr().cast::<u8>();
        let skip = start.addr().next_multiple_of(PAGE) - start.addr();
        let bytes = (count * size_of::<T>()).saturating_sub(skip) / PAGE * PAGE;
        if bytes > 0 {
            // SAFETY: the range lies inside the allocation, and this advice changes no content.
            unsafe { libc::madvise(start.add(skip).cast(), bytes, libc::MADV_HUGEPAGE) };
        }
    }
    items
}

/// If `bytes` are mapped from a file, asks Linux to start reading exactly their pages.
pub fn read_ahead(bytes: &[u8]) {
    // Linux truncates a request to the device's read-ahead size, which is seldom below 120 KiB.
    #[cfg(target_os = "linux")]
    for piece in bytes.chunks(120 << 10) {
        // SAFETY: the pages hold part of a live slice, and this advice changes no content.
        unsafe {
            let before = piece.as_ptr().addr() % libc::sysconf(libc::_SC_PAGESIZE) as usize;
            let start = piece.as_ptr().wrapping_sub(before).cast_mut();
            libc::madvise(start.cast(), before + piece.len(), libc::MADV_WILLNEED);
        }
    }
    let _ = bytes;
}

/// Prefetches the cache line of `items[at]`. An index out of bounds is harmless.
#[inline(always)]
pub fn prefetch<T>(items: &[T], at: usize) {
    let address = items.as_ptr().wrapping_add(at);
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch reads nothing that the program sees, and never faults.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(address.cast());
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: a prefetch reads nothing that the program sees, and never faults.
    unsafe {
        std::arch::asm!("prfm pldl1keep, [{}]", in(reg) address, options(nostack, readonly, preserves_flags));
    }
    let _ = address;
}
