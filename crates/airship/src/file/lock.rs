//! The advisory lock (`flock`) that allows one writer at a time. Readers take no lock. The system
//! releases it when its process ends, even by a crash.

use std::fs::{File, TryLockError};
use std::io;
use std::path::Path;

use super::origin::regular;

/// An open file that may be locked, and the id of the process that opened it. A forked child does
/// not share the lock.
pub(super) struct Lock(pub(super) File, u32);

impl Lock {
    pub(super) fn open(path: &Path, write: bool) -> io::Result<Self> {
        Ok(Self(unshared::open(File::options().read(true).write(write), path)?, std::process::id()))
    }

    /// False in a forked child. The child still has the parent's file if it had no spare descriptor
    /// for the swap in `unshared`.
    fn is_ours(&self) -> bool {
        self.1 == std::process::id()
    }

    /// Whether `path` still names this file.
    pub(super) fn is_at(&self, path: &Path) -> io::Result<bool> {
        let named = regular(path)?.metadata()?;
        Ok(self.is_ours() && identity(&self.0.metadata()?) == identity(&named))
    }

    /// Locks the file at `path`, if there is one, against writers. Other saves may share the lock,
    /// unless it is `exclusive`. A lock that cannot be tested is an error too, since the file may
    /// be in use.
    pub(super) fn for_saving(path: &Path, exclusive: bool) -> Result<Option<Self>, TryLockError> {
        while regular(path).is_ok() {
            // NFS gives an exclusive lock only to a descriptor that may write. A file that may not be
            // written can still be replaced, so that one is opened for reading alone.
            let lock = match Self::open(path, exclusive).or_else(|_| Self::open(path, false)) {
                Err(cause) if cause.kind() == io::ErrorKind::NotFound => break,
                opened => opened.map_err(TryLockError::Error)?,
            };
            match if exclusive { lock.0.try_lock() } else { lock.0.try_lock_shared() } {
                // Where the file system has no locks, no writer can open the file either.
                Err(TryLockError::Error(cause)) if cause.kind() == io::ErrorKind::Unsupported => {}
                taken => taken?,
            }
            if lock.is_at(path).unwrap_or(true) {
                return Ok(Some(lock));
            }
        }
        Ok(None)
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        // A child that is being spawned shares the descriptor for a moment, so closing it might not
        // release the lock.
        if self.is_ours() {
            let _ = self.0.unlock();
        }
        unshared::forget(&self.0);
    }
}

#[cfg(unix)]
fn identity(file: &std::fs::Metadata) -> impl PartialEq + use<> {
    use std::os::unix::fs::MetadataExt;
    (file.dev(), file.ino())
}

#[cfg(not(unix))]
fn identity(file: &std::fs::Metadata) -> impl PartialEq + use<> {
    (file.len(), file.modified().ok())
}

/// A forked child would keep its parent's lock alive after the parent was killed. So a
/// `pthread_atfork` handler points the child's copy of each lock's descriptor at `/dev/null`.
#[cfg(unix)]
mod unshared {
    use std::cell::Cell;
    use std::fs::{File, OpenOptions};
    use std::io;
    use std::os::fd::{AsRawFd, RawFd};
    use std::path::Path;
    use std::sync::{Mutex, MutexGuard, Once, PoisonError};

    type Held = MutexGuard<'static, Vec<RawFd>>;

    thread_local! {
        static WHILE_FORKING: Cell<Option<Held>> = const { Cell::new(None) };
    }

    fn held() -> Held {
        static FILES: Mutex<Vec<RawFd>> = Mutex::new(Vec::new());
        FILES.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn open(options: &OpenOptions, path: &Path) -> io::Result<File> {
        static HANDLERS: Once = Once::new();
        // SAFETY: the handlers are plain functions, which live as long as this code is loaded.
        HANDLERS.call_once(|| unsafe {
            libc::pthread_atfork(Some(before), Some(in_parent), Some(in_child));
        });
        // Holding the mutex keeps a fork from coming between opening the file and registering it.
        let mut files = held();
        options.open(path).inspect(|file| files.push(file.as_raw_fd()))
    }

    pub(super) fn forget(file: &File) {
        held().retain(|&listed| listed != file.as_raw_fd());
    }

    extern "C" fn before() {
        let _ = WHILE_FORKING.try_with(|guard| guard.set(Some(held())));
    }

    extern "C" fn in_parent() {
        let _ = WHILE_FORKING.try_with(Cell::take);
    }

    extern "C" fn in_child() {
        let Ok(Some(mut files)) = WHILE_FORKING.try_with(Cell::take) else { return };
        for file in files.drain(..) {
            // SAFETY: these calls are async-signal-safe, so allowed after a fork. Each listed
            // descriptor is open, since it is unregistered before it is closed, and it stays open
            // for the `File` that owns it.
            unsafe {
                let nothing = libc::open(c"/dev/null".as_ptr(), libc::O_RDONLY);
                if nothing >= 0 {
                    libc::dup2(nothing, file);
                    libc::fcntl(file, libc::F_SETFD, libc::FD_CLOEXEC);
                    libc::close(nothing);
                }
            }
        }
    }
}

#[cfg(not(unix))]
mod unshared {
    use std::fs::{File, OpenOptions};

    pub(super) fn open(options: &OpenOptions, path: &std::path::Path) -> std::io::Result<File> {
        options.open(path)
    }

    pub(super) fn forget(_: &File) {}
}
