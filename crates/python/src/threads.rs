//! Thread pools that survive a fork, and long work that Ctrl-C can stop.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::channel;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

/// How often long work looks for a signal, and shows its progress.
pub(crate) const POLL: Duration = Duration::from_millis(100);

/// How many of the last pools are kept for later batches.
const KEPT_POOLS: usize = 2;

/// A pool for batches: `threads`, or all cores for 0. Holding the GIL keeps a fork from finding the
/// lock taken.
pub(crate) fn shared_pool(_: Python<'_>, threads: usize) -> PyResult<Arc<ThreadPool>> {
    type Pools = Vec<(usize, Arc<ThreadPool>)>;
    static POOLS: Mutex<(u32, Pools)> = Mutex::new((0, Vec::new()));
    let (process, pools) = &mut *POOLS.lock().unwrap_or_else(PoisonError::into_inner);
    if std::mem::replace(process, std::process::id()) != *process {
        // A forked process has none of its parent's threads, to use or to stop.
        std::mem::forget(std::mem::take(pools));
    }
    let pool = match pools.iter().position(|&(known, _)| known == threads) {
        Some(at) => pools.remove(at).1,
        None => Arc::new(new_pool(threads)?),
    };
    pools.insert(0, (threads, pool.clone()));
    pools.truncate(KEPT_POOLS);
    Ok(pool)
}

pub(crate) fn new_pool(threads: usize) -> PyResult<ThreadPool> {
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
    pub(crate) fn leave_if_stopped(&self) {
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

/// Runs `work` on `pool`. A signal stops it.
pub(crate) fn interruptible<R: Send>(
    py: Python<'_>,
    pool: &ThreadPool,
    work: impl FnOnce(Arc<Progress>) -> R + Send,
) -> PyResult<R> {
    run(py, pool, |py, _| py.check_signals(), work)
}

/// Runs `work` on `pool`, and meanwhile calls `show` with its progress. An exception there, or a
/// signal, stops the work. Give a pool of its own: in a shared one, a thread of somebody's batch could
/// take up all of the work.
pub(crate) fn watched<R: Send>(
    show: &Bound<'_, PyAny>,
    pool: &ThreadPool,
    work: impl FnOnce(Arc<Progress>) -> PyResult<R> + Send,
) -> PyResult<R> {
    let (py, show) = (show.py(), show.as_unbound());
    run(py, pool, |py, progress| progress.show(show.bind(py)), work)?
}

/// Calls `poll` until `work` is done, without the GIL in between. If `poll` fails, the work is
/// stopped, and any result that it had by then is dropped.
fn run<R: Send>(
    py: Python<'_>,
    pool: &ThreadPool,
    poll: impl Fn(Python<'_>, &Progress) -> PyResult<()> + Sync,
    work: impl FnOnce(Arc<Progress>) -> R + Send,
) -> PyResult<R> {
    let progress = Arc::<Progress>::default();
    py.detach(|| {
        pool.in_place_scope(|scope| {
            let ((finished, waiting), shared) = (channel(), progress.clone());
            scope
                .spawn(move |_| _ = finished.send(catch_unwind(AssertUnwindSafe(|| work(shared)))));
            loop {
                if let Ok(outcome) = waiting.recv_timeout(POLL) {
                    return Ok(outcome.unwrap_or_else(|panic| resume_unwind(panic)));
                }
                let polled = Python::attach(|py| poll(py, &progress));
                polled.inspect_err(|_| progress.stopped.store(true, Relaxed))?;
            }
        })
    })
}
