//! A guard on the memory that a batch's hits take. It fails the batch with an error while it still
//! can, since running out of memory would end the process.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use airship_search::Hit;

use crate::Error;

/// The number of hits between checks that there is memory to spare.
const STEP: usize = 1 << 20;

#[derive(Default)]
pub(crate) struct MemoryGuard {
    hits: AtomicUsize,
    is_full: AtomicBool,
}

impl MemoryGuard {
    pub(crate) fn check(&self) -> Result<(), Error> {
        match self.is_full.load(Relaxed) {
            true => Err(Error::Memory { hits: self.hits.load(Relaxed) }),
            false => Ok(()),
        }
    }

    /// Copies one query's hits, or fails if memory is running out.
    pub(crate) fn keep(&self, hits: &[Hit]) -> Result<Vec<Hit>, Error> {
        let before = self.hits.fetch_add(hits.len(), Relaxed);
        let total = before + hits.len();
        // Linux overcommits: it grants any number of small allocations, and kills the process when
        // they are used. One trial allocation of twice the total is refused in time, and leaves the
        // caller room for a copy.
        let (mut kept, mut trial) = (Vec::new(), Vec::<Hit>::new());
        let wanted = if total / STEP > before / STEP { 2 * total } else { 0 };
        if trial.try_reserve_exact(wanted).and(kept.try_reserve_exact(hits.len())).is_err() {
            self.is_full.store(true, Relaxed);
        }
        drop(std::hint::black_box(trial));
        self.check()?;
        kept.extend_from_slice(hits);
        Ok(kept)
    }
}
