//! An index file that one writer has to itself.

use std::fs::{File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

use same_file::Handle;

use super::Contents;
use super::append::append;
use super::open::regular;
use super::replace::{followed, replace_through};
use super::table::Header;
use crate::Error;

/// The system drops the lock when its process ends, however it ends.
pub(crate) struct Locked {
    file: File,
    path: PathBuf,
}

impl Locked {
    pub(crate) fn open(given: &Path, wait: bool) -> Result<Self, Error> {
        let unread = |cause| Error::Read { path: given.into(), cause };
        let unwritten = |cause| Error::Write { path: given.into(), cause };
        let path = regular(given).and_then(std::path::absolute).map_err(unread)?;
        loop {
            let file = File::options().read(true).write(true).open(&path).map_err(unwritten)?;
            match if wait { file.lock().map_err(TryLockError::Error) } else { file.try_lock() } {
                Ok(()) => {}
                Err(TryLockError::WouldBlock) => return Err(Error::Busy { path: given.into() }),
                Err(TryLockError::Error(cause)) => return Err(unwritten(cause)),
            }
            // The writer before may have put a new file in its place.
            let locked = Self { file, path: path.clone() };
            if is_in_place(&locked.file, &path).map_err(unread)? {
                locked.remove_leftover();
                return Ok(locked);
            }
        }
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    /// Adds the sections of `contents` that are not yet in the file.
    pub(crate) fn append(&mut self, contents: &Contents) -> Result<(), Error> {
        self.check_in_place()?;
        let header = Header::read(&self.file);
        let written = header.and_then(|header| append(&mut self.file, header, contents));
        written.map_err(|cause| self.unwritten(cause))
    }

    /// Puts a file of just `contents` in its place, and holds that one from then on.
    pub(crate) fn rewrite(&mut self, contents: &Contents) -> Result<(), Error> {
        self.check_in_place()?;
        let written = self.temporary().and_then(|temporary| {
            let mut name = tempfile::Builder::new();
            name.prefix(temporary.file_name().unwrap_or_default()).rand_bytes(0);
            replace_through(&name, &self.path, |file| {
                file.lock().and_then(|()| contents.write(file))
            })
        });
        *self =
            Self { file: written.map_err(|cause| self.unwritten(cause))?, path: self.path.clone() };
        Ok(())
    }

    /// It is named after the index, so that the next writer can find one that was left behind.
    fn temporary(&self) -> io::Result<PathBuf> {
        let path = followed(&self.path)?;
        let hash = crc32fast::hash(path.file_name().unwrap_or_default().as_encoded_bytes());
        Ok(path.with_file_name(format!(".airship-{hash:08x}.tmp")))
    }

    fn remove_leftover(&self) {
        // There is seldom one, and one that stays is reported when its name is next needed.
        let _ = self.temporary().and_then(std::fs::remove_file);
    }

    fn check_in_place(&self) -> Result<(), Error> {
        match is_in_place(&self.file, &self.path) {
            Ok(true) => Ok(()),
            Err(cause) if cause.kind() != io::ErrorKind::NotFound => Err(self.unwritten(cause)),
            _ => Err(Error::Replaced { path: self.path.clone() }),
        }
    }

    fn unwritten(&self, cause: io::Error) -> Error {
        Error::Write { path: self.path.clone(), cause }
    }
}

impl Drop for Locked {
    fn drop(&mut self) {
        // Closing would not be enough while a forked process shares the file.
        let _ = self.file.unlock();
    }
}

/// Keeps writers from any file at `path`, until what it returns is dropped. Savers may share it.
pub(super) fn hold_off_writers(path: &Path) -> Result<Option<File>, Error> {
    while let Ok(file) = regular(path).and_then(File::open) {
        if let Err(TryLockError::WouldBlock) = file.try_lock_shared() {
            return Err(Error::Busy { path: path.into() });
        }
        if is_in_place(&file, path).unwrap_or(true) {
            return Ok(Some(file));
        }
    }
    Ok(None)
}

fn is_in_place(file: &File, path: &Path) -> io::Result<bool> {
    Ok(Handle::from_file(file.try_clone()?)? == Handle::from_path(regular(path)?)?)
}
