//! The index file's container: a header, a table of sections, and the named, checksummed sections,
//! each aligned to a cache line so that it can be read in place from a memory map.
//!
//! A commit appends its new sections and then overwrites the header, as in shadow paging, so
//! readers need no lock. This module knows nothing of vectors: `layout` says what each section
//! holds. `docs/index-format.md` describes the format.

mod access;
mod append;
mod lock;
mod locked;
mod open;
mod origin;
mod replace;
mod save;
mod spill;
mod table;
mod trim;

pub(crate) use locked::Locked;
pub(crate) use open::{MOST_SEGMENTS, copy, open};
pub(crate) use origin::Origin;
pub use replace::replace;
pub(crate) use replace::{create, is_refusal};
pub(crate) use save::{Contents, Home, save};
pub(crate) use spill::{Move, Shape, Spilled};
pub use spill::{Spool, Spooled};
pub(crate) use trim::Trim;

use std::ops::Range;
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use airship_distance::internal::Line;
use bytemuck::{Pod, cast_slice, cast_slice_mut};
use memmap2::Mmap;

use self::table::{Entry, REQUIRED};
use crate::Error;

#[cfg(target_endian = "big")]
compile_error!("index files are little-endian, and are read in place");

/// A section's name: ASCII, padded with spaces.
pub(crate) type Name = [u8; 8];

fn shown(name: &Name) -> String {
    name.trim_ascii_end().escape_ascii().to_string()
}

/// Copies `bytes` into cache lines, padded with zeros.
fn lines(bytes: &[u8]) -> Vec<Line> {
    let mut lines = Line::zeros(bytes.len());
    cast_slice_mut(&mut lines)[..bytes.len()].copy_from_slice(bytes);
    lines
}

/// Where a section's bytes are.
#[derive(Clone)]
enum Storage {
    Memory(Arc<Vec<Line>>),
    /// All of a mapped temporary file.
    Spilled(Arc<Mmap>),
    /// A range of a mapped index file.
    Mapped(Arc<Mmap>, Range<usize>),
}

#[derive(Clone)]
struct Section {
    entry: Entry,
    storage: Storage,
    /// The offset in the index file that the section was mapped from, or that a commit appended it
    /// to. Clones share it, so the writer need not map the file again.
    offset: Arc<OnceLock<u64>>,
}

impl Section {
    fn new(entry: Entry, storage: Storage) -> Self {
        let is_in_file = matches!(storage, Storage::Mapped(..));
        let offset = if is_in_file { entry.offset.into() } else { OnceLock::new() };
        Self { entry, storage, offset: Arc::new(offset) }
    }

    /// The section's bytes, with their padding.
    fn padded(&self) -> &[u8] {
        match &self.storage {
            Storage::Memory(lines) => cast_slice(lines),
            Storage::Spilled(map) => map,
            Storage::Mapped(map, range) => &map[range.clone()],
        }
    }

    fn map(&self) -> Option<&Arc<Mmap>> {
        match &self.storage {
            Storage::Memory(_) => None,
            Storage::Spilled(map) | Storage::Mapped(map, _) => Some(map),
        }
    }
}

/// A segment's sections, in memory or in a mapped file. A clone shares their bytes.
#[derive(Clone, Default)]
pub(crate) struct Sections {
    sections: Vec<Section>,
    path: PathBuf,
    /// Whether the sections are expected to exceed the memory.
    is_on_disk: bool,
}

impl Sections {
    /// Adds a section, or replaces the one of that name.
    pub(crate) fn put<T: Pod>(&mut self, name: Name, items: &[T]) {
        let bytes: &[u8] = cast_slice(items);
        self.put_owned(name, lines(bytes), bytes.len());
    }

    /// Like [`put`](Self::put), for a section that earlier releases may ignore.
    pub(crate) fn put_optional<T: Pod>(&mut self, name: Name, items: &[T]) {
        self.put(name, items);
        self.sections.last_mut().into_iter().for_each(|section| section.entry.flags = 0);
    }

    /// Like [`put`](Self::put), without the copy.
    pub(crate) fn put_lines(&mut self, name: Name, lines: Vec<Line>) {
        let bytes = lines.len() * 64;
        self.put_owned(name, lines, bytes);
    }

    fn put_owned(&mut self, name: Name, lines: Vec<Line>, bytes: usize) {
        let checksum = crc32fast::hash(cast_slice(&lines));
        self.put_stored(name, Storage::Memory(lines.into()), bytes, checksum);
    }

    pub(crate) fn put_spilled(&mut self, name: Name, spilled: Spilled) {
        self.is_on_disk = true;
        let bytes = spilled.map.len();
        self.put_stored(name, Storage::Spilled(spilled.map), bytes, spilled.checksum);
    }

    fn put_stored(&mut self, name: Name, storage: Storage, bytes: usize, checksum: u32) {
        let entry =
            Entry { name, offset: 0, bytes: bytes as u64, checksum, flags: REQUIRED, segment: 0 };
        self.remove(name);
        self.sections.push(Section::new(entry, storage));
    }

    pub(crate) fn remove(&mut self, name: Name) {
        self.sections.retain(|section| section.entry.name != name);
    }

    pub(crate) fn has(&self, name: Name) -> bool {
        self.find(name).is_some()
    }

    fn find(&self, name: Name) -> Option<&Section> {
        self.sections.iter().find(|section| section.entry.name == name)
    }

    /// A section's items, which must number `count` if that is given.
    pub(crate) fn get<T: Pod>(&self, name: Name, count: Option<usize>) -> Result<&[T], Error> {
        let bytes = self.find(name).map(|found| &found.padded()[..found.entry.bytes as usize]);
        let items = bytes.and_then(|bytes| match bytes {
            [] => Some(&[][..]),
            _ => bytemuck::try_cast_slice(bytes).ok(),
        });
        let sized = items.filter(|items: &&[T]| count.is_none_or(|count| count == items.len()));
        sized.ok_or_else(|| {
            self.damaged(format!("section {} is missing or has the wrong size", shown(&name)))
        })
    }

    /// Checks the checksums of the sections of at most `most_bytes`.
    pub(crate) fn verify(&self, most_bytes: u64) -> Result<(), Error> {
        self.verify_those(|entry| entry.bytes <= most_bytes)
    }

    pub(crate) fn verify_one(&self, name: Name) -> Result<(), Error> {
        self.verify_those(|entry| entry.name == name)
    }

    fn verify_those(&self, is_chosen: impl Fn(&Entry) -> bool) -> Result<(), Error> {
        let mut chosen = self.sections.iter().filter(|section| is_chosen(&section.entry));
        match chosen.find(|section| crc32fast::hash(section.padded()) != section.entry.checksum) {
            Some(bad) => {
                Err(self.damaged(format!("section {} fails its checksum", shown(&bad.entry.name))))
            }
            None => Ok(()),
        }
    }

    /// The total size of the sections, with their padding.
    pub(crate) fn bytes(&self) -> u64 {
        self.sections.iter().map(|section| section.padded().len() as u64).sum()
    }

    /// Whether a section is mapped from a file that is not expected to fit in memory.
    pub(crate) fn is_on_disk(&self, name: Name) -> bool {
        self.is_on_disk && self.find(name).is_some_and(|section| section.map().is_some())
    }

    /// A guard that keeps a read of the whole section from staying resident, if the section is
    /// mapped.
    pub(crate) fn trim(&self, name: Name) -> Trim {
        Trim::new(Vec::from_iter(self.find(name).and_then(Section::map).cloned()))
    }

    /// Faults in every page of the sections that are mapped from an index file, but for `except`.
    pub(crate) fn preload(&self, except: Option<Name>) {
        for section in self.sections.iter().filter(|it| Some(it.entry.name) != except) {
            let Storage::Mapped(_map, _range) = &section.storage else { continue };
            #[cfg(target_os = "linux")]
            let _ = _map.advise_range(memmap2::Advice::PopulateRead, _range.start, _range.len());
            // Under a hypervisor, a page that is mapped here can still fault on its first use.
            let pages = section.padded().iter().step_by(4096);
            std::hint::black_box(pages.fold(0, |sum, byte| sum ^ byte));
        }
    }

    pub(crate) fn damaged(&self, cause: impl ToString) -> Error {
        Error::Damaged { path: self.path.clone(), cause: cause.to_string() }
    }
}
