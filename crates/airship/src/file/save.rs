//! Writes a whole index file, and refuses a save that would undo another writer's commits.

use std::fs::TryLockError;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use bytemuck::bytes_of;

use super::lock::Lock;
use super::origin::Origin;
use super::replace::{explained, followed, replace};
use super::table::*;
use super::{Section, Sections, Storage, Trim};
use crate::Error;

/// The sections of an index file, by segment.
pub(crate) struct Contents {
    pub(crate) segments: Vec<Sections>,
    /// Whether the file takes format version 2, that of a changed index.
    pub(crate) is_changed: bool,
}

impl Contents {
    /// Each section with its table entry, whose offset is left to the caller. A section keeps its
    /// original checksum, so writing it again does not hide earlier damage.
    pub(super) fn sections(&self) -> impl Iterator<Item = (&Section, Entry)> {
        self.segments.iter().zip(0..).flat_map(|(sections, segment)| {
            sections.sections.iter().map(move |it| (it, Entry { segment, ..it.entry }))
        })
    }

    /// The size of a freshly written file, which has no obsolete sections.
    pub(crate) fn file_bytes(&self) -> u64 {
        let sections: u64 = self.segments.iter().map(Sections::bytes).sum();
        (HEADER + self.header().table_bytes()) as u64 + sections
    }

    fn header(&self) -> Header {
        Header::new(if self.is_changed { CHANGED } else { BUILT }, self.sections().count(), 0)
    }

    /// The header and the table of a freshly written file.
    fn sealed(&self) -> (Header, Vec<u8>) {
        let mut end = (HEADER + self.header().table_bytes()) as u64;
        let mut entries = Vec::new();
        for (section, entry) in self.sections() {
            entries.push(Entry { offset: end, ..entry });
            end += section.padded().len() as u64;
        }
        self.header().seal(end, &entries)
    }

    pub(crate) fn write(&self, file: &mut dyn Write) -> io::Result<()> {
        let (header, table) = self.sealed();
        file.write_all(&[bytes_of(&header), &table].concat())?;
        self.sections().try_for_each(|(section, _)| {
            let spilled = section.map().filter(|_| matches!(section.storage, Storage::Spilled(_)));
            let _trim = Trim::new(Vec::from_iter(spilled.cloned()));
            file.write_all(section.padded())
        })
    }
}

/// The file that an index came from, with the header that the index last read or wrote there. A
/// save over that file is refused if the header has changed since, as in optimistic locking. Clones
/// share the value, so that a save by one is known to all.
#[derive(Clone)]
pub(crate) struct Home(Arc<Mutex<Origin>>);

impl Home {
    pub(crate) fn new(origin: Origin) -> Self {
        Self(Arc::new(Mutex::new(origin)))
    }

    /// An unshared copy, for a changed index. The earlier index then cannot undo that one's saves.
    pub(crate) fn branch(&self) -> Self {
        Self::new(self.state().clone())
    }

    fn state(&self) -> MutexGuard<'_, Origin> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub(crate) fn save(contents: &Contents, path: &Path, home: Option<&Home>) -> Result<(), Error> {
    let is_here = |own: &MutexGuard<'_, Origin>| canonical(&own.path) == canonical(path);
    let mut own = home.map(Home::state).filter(is_here);
    // Keep writers out: their commits would go on into the old file, after it was unlinked.
    let lock = Lock::for_saving(path, own.is_some()).map_err(|error| match error {
        TryLockError::WouldBlock => Error::Busy { path: path.into() },
        TryLockError::Error(cause) => {
            let cause = explained("its lock cannot be taken, so a writer may have it", cause);
            Error::Write { path: path.into(), cause }
        }
    })?;
    let found = lock.as_ref().and_then(|lock| Header::read(&lock.0).ok());
    if let (Some(own), Some(found)) = (&own, found)
        && found.magic == MAGIC
        && !found.is_same_state(own.header)
    {
        return Err(Error::Stale { path: path.into() });
    }
    let written = replace(path, |file| contents.write(file));
    written.map_err(|cause| Error::Write { path: path.into(), cause })?;
    own.iter_mut().for_each(|own| own.header = contents.sealed().0);
    Ok(())
}

/// The canonical path of a file, which need not exist.
fn canonical(path: &Path) -> Option<PathBuf> {
    let path = followed(path).ok()?;
    Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?))
}
