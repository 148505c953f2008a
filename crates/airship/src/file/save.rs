//! Writes a whole index file.

use std::fs::TryLockError;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use bytemuck::bytes_of;

use super::lock::Lock;
use super::origin::Origin;
use super::replace::{explained, followed, replace};
use super::table::*;
use super::{Place, Section, Sections, Trim};
use crate::Error;

/// What a file holds.
pub(crate) struct Contents {
    pub(crate) segments: Vec<Sections>,
    pub(crate) is_changed: bool,
}

impl Contents {
    /// Each section, and its entry but for the offset. The checksum is the one that it came with,
    /// so writing it again does not hide earlier damage.
    pub(super) fn sections(&self) -> impl Iterator<Item = (&Section, Entry)> {
        self.segments.iter().zip(0..).flat_map(|(sections, segment)| {
            sections.sections.iter().map(move |it| (it, Entry { segment, ..it.entry }))
        })
    }

    /// The size of a file that holds nothing else.
    pub(crate) fn file_bytes(&self) -> u64 {
        let sections: u64 = self.segments.iter().map(Sections::bytes).sum();
        (HEADER + self.header().table_bytes()) as u64 + sections
    }

    fn header(&self) -> Header {
        Header::new(if self.is_changed { CHANGED } else { BUILT }, self.sections().count(), 0)
    }

    /// The header and the table of a file that holds nothing else.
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
            let spilled = section.map().filter(|_| matches!(section.place, Place::Owned(_)));
            let _trim = Trim::new(Vec::from_iter(spilled.cloned()));
            file.write_all(section.padded())
        })
    }
}

/// The file that an index's rows were read from, in the last state that they fully account for.
/// Clones share it, so that a save by one is known to all.
#[derive(Clone)]
pub(crate) struct Home(Arc<Mutex<Origin>>);

impl Home {
    pub(crate) fn new(origin: Origin) -> Self {
        Self(Arc::new(Mutex::new(origin)))
    }

    /// For a changed index, whose saves the earlier one must not undo.
    pub(crate) fn branch(&self) -> Self {
        Self::new(self.state().clone())
    }

    fn state(&self) -> MutexGuard<'_, Origin> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub(crate) fn save(contents: &Contents, path: &Path, home: Option<&Home>) -> Result<(), Error> {
    let is_here = |own: &MutexGuard<'_, Origin>| real(&own.path) == real(path);
    let mut own = home.map(Home::state).filter(is_here);
    // A writer's commits would go on into a file that no longer had a name.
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

/// One name for all the ways to a file, whether or not it is there.
fn real(path: &Path) -> Option<PathBuf> {
    let path = followed(path).ok()?;
    Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?))
}
