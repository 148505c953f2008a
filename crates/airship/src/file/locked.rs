//! An index file under a writer's exclusive lock, and the two ways to commit to it: appending, and
//! rewriting the whole file.

use std::fs::{File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

use super::append::append;
use super::lock::Lock;
use super::origin::{Origin, regular};
use super::replace::{explained, followed, is_refusal, write_through};
use super::save::Contents;
use super::table::Header;
use crate::Error;

pub(crate) struct Locked {
    lock: Lock,
    path: PathBuf,
}

impl Locked {
    pub(crate) fn open(given: &Path, wait: bool) -> Result<Self, Error> {
        let unread = |cause| Error::Read { path: given.into(), cause };
        let unwritten = |cause| Error::Write { path: given.into(), cause };
        // Windows would keep readers from a locked file, and a writer from a mapped one.
        if cfg!(not(unix)) {
            return Err(Error::Unsupported);
        }
        let path = regular(given).and_then(std::path::absolute).map_err(unread)?;
        loop {
            let lock = Lock::open(&path, true).map_err(unwritten)?;
            match if wait { lock.0.lock().map_err(TryLockError::Error) } else { lock.0.try_lock() }
            {
                Ok(()) => {}
                Err(TryLockError::WouldBlock) => return Err(Error::Busy { path: given.into() }),
                Err(TryLockError::Error(it)) if it.kind() == io::ErrorKind::Interrupted => continue,
                Err(TryLockError::Error(cause)) => return Err(unwritten(cause)),
            }
            // The previous writer may have replaced the file meanwhile. If so, lock the new one.
            if lock.is_at(&path).map_err(unread)? {
                let locked = Self { lock, path };
                locked.remove_leftover();
                return Ok(locked);
            }
        }
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    pub(crate) fn folder(&self) -> Option<PathBuf> {
        Some(followed(&self.path).ok()?.parent()?.to_owned())
    }

    /// Commits by appending the sections of `contents` that are not yet in the file.
    pub(crate) fn append(&mut self, contents: &Contents) -> Result<Origin, Error> {
        self.check_in_place()?;
        let header = Header::read(&self.lock.0);
        let written = header.and_then(|header| append(&mut self.lock.0, header, contents));
        let (header, entries) = written.map_err(|cause| self.unwritten(cause))?;
        for ((section, _), entry) in contents.sections().zip(entries) {
            section.offset.get_or_init(|| entry.offset);
        }
        Ok(Origin { path: self.path.clone(), header })
    }

    /// Commits by replacing the file with one of only `contents`. The new file is locked before the
    /// rename, so no other writer can come between.
    pub(crate) fn rewrite(&mut self, contents: &Contents) -> Result<(), Error> {
        self.check_in_place()?;
        let mut lock = None;
        let written = self.temporary().and_then(|temporary| {
            let mut name = tempfile::Builder::new();
            name.prefix(temporary.file_name().unwrap_or_default()).rand_bytes(0);
            write_through(&name, &self.path, true, |file| {
                let new = Lock::open(&temporary, true)?;
                lock.insert(new).0.lock().and_then(|()| contents.write(file))
            })
        });
        written.map_err(|cause| self.not_rewritten(cause))?;
        self.lock = lock.expect("the file was written");
        Ok(())
    }

    /// Checks that a file can be created in the index's folder, so as to fail before a long build.
    pub(crate) fn check_folder(&self) -> Result<(), Error> {
        let made = self.temporary().and_then(File::create_new);
        self.remove_leftover();
        made.map(drop).map_err(|cause| self.not_rewritten(cause))
    }

    /// The path of a rewrite's temporary file. It derives from the index's name, so that the next
    /// writer can remove one that a crash left behind.
    fn temporary(&self) -> io::Result<PathBuf> {
        let path = followed(&self.path)?;
        let hash = crc32fast::hash(path.file_name().unwrap_or_default().as_encoded_bytes());
        Ok(path.with_file_name(format!(".airship-{hash:08x}.tmp")))
    }

    fn remove_leftover(&self) {
        // Usually there is no such file. One that cannot be removed is reported by the next
        // rewrite.
        let _ = self.temporary().and_then(std::fs::remove_file);
    }

    fn check_in_place(&self) -> Result<(), Error> {
        match self.lock.is_at(&self.path) {
            Ok(true) => Ok(()),
            Err(cause) if cause.kind() != io::ErrorKind::NotFound => Err(self.unwritten(cause)),
            _ => Err(Error::Replaced { path: self.path.clone() }),
        }
    }

    fn not_rewritten(&self, cause: io::Error) -> Error {
        if !is_refusal(&cause) {
            return self.unwritten(cause);
        }
        self.unwritten(explained(
            "this needs a new file in its place, and its folder refuses",
            cause,
        ))
    }

    fn unwritten(&self, cause: io::Error) -> Error {
        Error::Write { path: self.path.clone(), cause }
    }
}
