//! The container: a header, a table, and named, checksummed sections on cache-line boundaries.
//! `docs/index-format.md` describes it.

mod open;
mod save;

pub use save::replace;

use std::ops::Range;
use std::path::PathBuf;

use airship_distance::internal::Line;
use bytemuck::{Pod, Zeroable, cast_slice, cast_slice_mut};
use memmap2::Mmap;

use crate::Error;

#[cfg(target_endian = "big")]
compile_error!("index files are little-endian, and are read in place");

const MAGIC: [u8; 8] = *b"AIRSHIP\0";
/// The version that this release writes, and the newest it reads.
const VERSION: u32 = 1;
/// The flag of a section that a reader may not ignore.
const REQUIRED: u32 = 1;

pub(crate) type Name = [u8; 8];

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Header {
    magic: [u8; 8],
    version: u32,
    /// Of the rest of the header, the table and its padding.
    checksum: u32,
    file_bytes: u64,
    sections: u64,
}

/// Where the bytes under the header's checksum begin.
const CHECKED_FROM: usize = 16;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Entry {
    name: Name,
    offset: u64,
    bytes: u64,
    /// Of the section and its padding.
    checksum: u32,
    flags: u32,
}

fn table_bytes(sections: usize) -> usize {
    (size_of::<Header>() + sections * size_of::<Entry>()).next_multiple_of(64)
}

fn shown(name: &Name) -> String {
    name.trim_ascii_end().escape_ascii().to_string()
}

enum Place {
    Owned(Vec<Line>),
    Mapped(Range<usize>),
}

struct Section {
    entry: Entry,
    place: Place,
}

/// An index's sections, in memory or in a mapped file.
#[derive(Default)]
pub(crate) struct Sections {
    sections: Vec<Section>,
    map: Option<Mmap>,
    path: PathBuf,
}

impl Sections {
    /// Adds a section, or replaces the one of that name.
    pub(crate) fn put<T: Pod>(&mut self, name: Name, items: &[T]) {
        let bytes: &[u8] = cast_slice(items);
        let mut lines = Line::zeros(bytes.len());
        cast_slice_mut(&mut lines)[..bytes.len()].copy_from_slice(bytes);
        self.put_owned(name, lines, bytes.len());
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
        let entry = Entry { name, offset: 0, bytes: bytes as u64, checksum, flags: REQUIRED };
        self.sections.retain(|section| section.entry.name != name);
        self.sections.push(Section { entry, place: Place::Owned(lines) });
    }

    /// A section with its padding.
    fn padded<'a>(&'a self, section: &'a Section) -> &'a [u8] {
        match (&section.place, &self.map) {
            (Place::Owned(lines), _) => cast_slice(lines),
            (Place::Mapped(range), Some(map)) => &map[range.clone()],
            (Place::Mapped(_), None) => &[],
        }
    }

    fn find(&self, name: Name) -> Option<&Section> {
        self.sections.iter().find(|section| section.entry.name == name)
    }

    /// A section's items, which must number `count` if that is given.
    pub(crate) fn get<T: Pod>(&self, name: Name, count: Option<usize>) -> Result<&[T], Error> {
        let bytes = self.find(name).map(|found| &self.padded(found)[..found.entry.bytes as usize]);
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
        let mut chosen = self.sections.iter().filter(|section| section.entry.bytes <= most_bytes);
        match chosen.find(|section| crc32fast::hash(self.padded(section)) != section.entry.checksum)
        {
            Some(bad) => {
                Err(self.damaged(format!("section {} fails its checksum", shown(&bad.entry.name))))
            }
            None => Ok(()),
        }
    }

    /// The size of the file that holds, or would hold, the sections.
    pub(crate) fn file_bytes(&self) -> u64 {
        let sections: usize = self.sections.iter().map(|section| self.padded(section).len()).sum();
        (table_bytes(self.sections.len()) + sections) as u64
    }

    pub(crate) fn damaged(&self, cause: impl ToString) -> Error {
        Error::Damaged { path: self.path.clone(), cause: cause.to_string() }
    }
}
