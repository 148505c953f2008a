//! The header and the table of sections, as they are stored.

use std::fs::File;
use std::io::{self, Read, Seek};

use bytemuck::{Pod, Zeroable, bytes_of, cast_slice};

use super::Name;

pub(super) const MAGIC: [u8; 8] = *b"AIRSHIP\0";
/// The format version of an index as it was built, which every release reads.
pub(super) const BUILT: u32 = 1;
/// The format version of a changed index, and the newest that this release reads.
pub(super) const CHANGED: u32 = 2;
/// The flag of a section that a reader may not ignore.
pub(super) const REQUIRED: u16 = 1;

/// The only bytes that a commit overwrites. They lie in one sector, so the write is atomic.
#[derive(Clone, Copy, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Header {
    pub(super) magic: [u8; 8],
    pub(super) version: u32,
    /// The CRC-32 of the rest of the header, the table and its padding.
    pub(super) checksum: u32,
    /// The committed length. Any bytes past it belong to an unfinished commit.
    pub(super) file_bytes: u64,
    pub(super) sections: u32,
    /// The commits appended since the file was written. With none the table follows the header;
    /// otherwise it is at the committed end.
    pub(super) commits: u32,
}

pub(super) const HEADER: usize = size_of::<Header>();
/// Where the bytes under the header's checksum begin.
const CHECKED_FROM: usize = 16;

/// One section's entry in the table.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Entry {
    pub(super) name: Name,
    pub(super) offset: u64,
    pub(super) bytes: u64,
    /// The CRC-32 of the section and its padding.
    pub(super) checksum: u32,
    pub(super) flags: u16,
    pub(super) segment: u16,
}

impl Header {
    /// A header without its length and checksum, which [`seal`](Self::seal) sets.
    pub(super) fn new(version: u32, sections: usize, commits: u32) -> Self {
        Self { magic: MAGIC, version, sections: sections as u32, commits, ..Self::zeroed() }
    }

    pub(super) fn read(mut file: &File) -> io::Result<Self> {
        let mut bytes = Vec::with_capacity(HEADER);
        file.rewind()?;
        file.take(HEADER as u64).read_to_end(&mut bytes)?;
        Ok(Self::from_start(&bytes))
    }

    /// Reads the header from a file's first bytes. A shorter file is padded with zeros.
    pub(super) fn from_start(file: &[u8]) -> Self {
        bytemuck::cast(std::array::from_fn::<u8, HEADER, _>(|at| {
            file.get(at).copied().unwrap_or(0)
        }))
    }

    /// Whether both headers describe the same commit. The version is ignored, because a commit
    /// raises it before changing any row.
    pub(super) fn is_same_state(self, other: Self) -> bool {
        Self { version: other.version, ..self } == other
    }

    /// The table's length, with the padding that takes it to a cache line's end.
    pub(super) fn table_bytes(self) -> usize {
        let start = if self.commits == 0 { HEADER } else { 0 };
        (start + self.sections as usize * size_of::<Entry>()).next_multiple_of(64) - start
    }

    pub(super) fn checksum_of(self, table: &[u8]) -> u32 {
        let mut hasher = crc32fast::Hasher::new();
        hasher.update(&bytes_of(&self)[CHECKED_FROM..]);
        hasher.update(table);
        hasher.finalize()
    }

    /// The finished header of a file of `file_bytes`, and its table.
    pub(super) fn seal(mut self, file_bytes: u64, entries: &[Entry]) -> (Self, Vec<u8>) {
        let mut table = cast_slice(entries).to_vec();
        table.resize(self.table_bytes(), 0);
        self.file_bytes = file_bytes;
        (Self { checksum: self.checksum_of(&table), ..self }, table)
    }
}
