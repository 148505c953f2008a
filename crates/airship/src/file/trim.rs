//! Keeps a long read of a mapped file from inflating the process's resident memory, by periodic
//! `madvise(MADV_DONTNEED)`. Builds and saves in a limited memory use it.

use std::sync::Arc;
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::time::Duration;

use memmap2::Mmap;

/// The time between releases. A sequential read covers some tens of megabytes in it.
const PERIOD: Duration = Duration::from_millis(10);

/// A guard. Until it is dropped, a background thread keeps releasing the pages of some mappings.
/// They stay in the page cache while that has room, and are the first to be evicted.
#[derive(Debug)]
pub(crate) struct Trim {
    _alive: Sender<()>,
}

impl Trim {
    /// Only for the shared mappings of `open` and `spill`: a private one would lose its contents.
    pub(super) fn new(maps: Vec<Arc<Mmap>>) -> Self {
        let (alive, dropped) = channel();
        if !maps.is_empty() {
            // If the thread cannot start, the system still reclaims the pages when it needs them.
            let _ = std::thread::Builder::new().spawn(move || {
                while dropped.recv_timeout(PERIOD) == Err(RecvTimeoutError::Timeout) {
                    maps.iter().for_each(|map| release(map));
                }
            });
        }
        Self { _alive: alive }
    }
}

fn release(_map: &Mmap) {
    // SAFETY: the mapping is of a file, shared and only read, so its pages come back unchanged.
    #[cfg(target_os = "linux")]
    let _ = unsafe { _map.unchecked_advise(memmap2::UncheckedAdvice::DontNeed) };
}
