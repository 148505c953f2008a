//! Thread pools that survive a fork, and long work that Ctrl-C can stop.

use std::panic::resume_unwind;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

/// How often long work looks for a signal, and shows its progress.
const POLL: Duration = Duration::from_millis(100);

/// A pool for batches: `threads`, or all cores for 0. A forked process has none of its parent's
/// threads, so it gets pools of its own. Holding the GIL keeps a fork from finding the lock taken.
pub(crate) fn pool(_: Python<'_>, threads: usize) -> PyResult<Arc<ThreadPool>> {
    type Key = (u32, usize);
    static POOLS: Mutex<Vec<(Key, Arc<ThreadPool>)>> = Mutex::new(Vec::new());
    let mut pools = POOLS.lock().unwrap_or_else(PoisonError::into_inner);
    let key = (std::process::id(), threads);
    if let Some((_, pool)) = pools.iter().find(|(known, _)| *known == key) {
        return Ok(pool.clone());
    }
    pools.push((key, Arc::new(new_pool(threads)?)));
    Ok(pools[pools.len() - 1].1.clone())
}

fn new_pool(threads: usize) -> PyResult<ThreadPool> {
    ThreadPoolBuilder::new().num_threads(threads).build().map_err(|cause| {
        PyRuntimeError::new_err(format!("could not start the threads ({cause}); ask for fewer"))
    })
}

/// What long work tells the thread that waits for it.
#[derive(Default)]
pub(crate) struct Progress {
    phase: Mutex<&'static str>,
    linked: AtomicUsize,
    stopped: AtomicBool,
}

impl Progress {
    pub(crate) fn phase(&self, phase: &'static str) {
        *self.phase.lock().unwrap_or_else(PoisonError::into_inner) = phase;
        self.leave_if_stopped();
    }

    pub(crate) fn linked(&self, rows: usize) {
        self.linked.store(rows, Relaxed);
        self.leave_if_stopped();
    }

    /// Unwinding frees all that the work has made. Unlike a panic, it prints nothing.
    fn leave_if_stopped(&self) {
        if self.stopped.load(Relaxed) {
            resume_unwind(Box::new(()));
        }
    }

    fn show(&self, show: &Bound<'_, PyAny>) -> PyResult<()> {
        show.py().check_signals()?;
        let phase = *self.phase.lock().unwrap_or_else(PoisonError::into_inner);
        show.call1((phase, self.linked.load(Relaxed))).map(drop)
    }
}

/// Runs `work` on a pool, and meanwhile calls `show` with its progress. An exception there, or a
/// signal, stops the work. If it had finished by then, its result is dropped.
pub(crate) fn watched<R: Send>(
    show: &Bound<'_, PyAny>,
    threads: usize,
    work: impl FnOnce(Arc<Progress>) -> PyResult<R> + Send,
) -> PyResult<R> {
    // In a shared pool, a thread of somebody's batch could take up all of the work.
    let (py, pool, progress) = (show.py(), new_pool(threads)?, Arc::<Progress>::default());
    let show = show.as_unbound();
    py.detach(|| {
        std::thread::scope(|scope| {
            let (finished, waiting) = channel::<()>();
            let worker = std::thread::Builder::new().spawn_scoped(scope, || {
                let _until_the_end = finished;
                pool.install(|| work(progress.clone()))
            })?;
            let mut shown = Ok(());
            while shown.is_ok() && waiting.recv_timeout(POLL) == Err(RecvTimeoutError::Timeout) {
                shown = Python::attach(|py| progress.show(show.bind(py)));
            }
            progress.stopped.store(shown.is_err(), Relaxed);
            let outcome = worker.join();
            shown?;
            outcome.unwrap_or_else(|panic| resume_unwind(panic))
        })
    })
}
