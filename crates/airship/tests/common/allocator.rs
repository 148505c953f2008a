//! An allocator that counts what some threads allocate, while other tests run beside them.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::atomic::{AtomicIsize, Ordering::Relaxed};

thread_local! {
    static CALLS: Cell<usize> = const { Cell::new(0) };
    static METER: Cell<Option<&'static Meter>> = const { Cell::new(None) };
}

#[derive(Default)]
struct Meter {
    bytes: AtomicIsize,
    peak: AtomicIsize,
}

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn count(bytes: isize) {
    CALLS.set(CALLS.get() + usize::from(bytes > 0));
    if let Some(meter) = METER.get() {
        meter.peak.fetch_max(meter.bytes.fetch_add(bytes, Relaxed).wrapping_add(bytes), Relaxed);
    }
}

// SAFETY: it passes every call on to the system allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count(layout.size() as isize);
        // SAFETY: the caller keeps the same contract.
        unsafe { System.alloc(layout) }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        count(layout.size() as isize);
        // SAFETY: the caller keeps the same contract.
        unsafe { System.alloc_zeroed(layout) }
    }

    unsafe fn realloc(&self, pointer: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        count(size as isize - layout.size() as isize);
        // SAFETY: the caller keeps the same contract.
        unsafe { System.realloc(pointer, layout, size) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        count(-(layout.size() as isize));
        // SAFETY: the caller keeps the same contract.
        unsafe { System.dealloc(pointer, layout) }
    }
}

/// How often this thread has allocated.
pub(crate) fn allocations() -> usize {
    CALLS.get()
}

/// Runs `work` on a pool of two threads, and also returns the most bytes that they held at once.
pub(crate) fn with_peak<R: Send>(work: impl FnOnce() -> R + Send) -> (R, usize) {
    let meter: &Meter = Box::leak(Box::default());
    let pool =
        rayon::ThreadPoolBuilder::new().num_threads(2).start_handler(|_| METER.set(Some(meter)));
    (pool.build().unwrap().install(work), meter.peak.load(Relaxed) as usize)
}
