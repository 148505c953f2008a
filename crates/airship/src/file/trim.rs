//! Keeps a pass over a mapped file from counting as the process's memory.

use std::sync::Arc;
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::time::Duration;

use memmap2::Mmap;

/// A pass reads some tens of megabytes in this time.
const PERIOD: Duration = Duration::from_millis(10);

/// Until it is dropped, a thread keeps letting go of the pages of some mappings. They stay in the
/// system's cache for as long as that has room, and are the first to leave it.
pub(crate) struct Trim {
    _alive: Sender<()>,
}

impl Trim {
    /// Only for what `open` and `spill` map: a private mapping would lose its contents.
    pub(super) fn new(maps: Vec<Arc<Mmap>>) -> Self {
        let (alive, dropped) = channel();
        if !maps.is_empty() {
            // Without the thread, the system takes the pages when it needs them.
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
