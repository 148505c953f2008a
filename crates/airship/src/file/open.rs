//! Opens an index file: maps it, and checks its header, its table and its small sections.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use bytemuck::pod_read_unaligned;
use memmap2::{Mmap, MmapOptions};

use super::origin::{Origin, regular};
use super::table::*;
use super::{Contents, Name, Section, Sections, Storage, lines, shown};
use crate::Error;

/// Sections of up to this many bytes have their checksums verified on opening. That covers all of a
/// small index and the metadata of a large one, in well under a millisecond a section.
const CHECKED_ON_OPENING: u64 = 1 << 20;
/// Both limits are far more than any release writes. They bound the work that a damaged table can
/// cause.
const MOST_SECTIONS: u32 = 4096;
pub(crate) const MOST_SEGMENTS: usize = 64;

/// `known` names the sections that this release understands. `is_on_disk` decides, from the file's
/// size in bytes, whether its vectors stay on disk.
pub(crate) fn open(
    path: &Path,
    known: &[Name],
    is_on_disk: impl Fn(u64) -> bool,
) -> Result<(Contents, Origin), Error> {
    let unread = |cause| Error::Read { path: path.into(), cause };
    let file = regular(path).and_then(File::open).map_err(unread)?;
    let mut header = Header::read(&file).map_err(unread)?;
    let is_on_disk = is_on_disk(header.file_bytes);
    loop {
        let error = match (Reader { path, known, header, is_on_disk }).read(&file) {
            Ok(contents) => {
                let path = std::path::absolute(path).map_err(unread)?;
                return Ok((contents, Origin { path, header }));
            }
            Err(error) => error,
        };
        // Retry if the header has changed: a writer may have been halfway through overwriting it,
        // or have begun the file's first commit.
        if std::mem::replace(&mut header, Header::read(&file).map_err(unread)?) == header {
            return Err(error);
        }
    }
}

/// Like [`open`], for the bytes of a file in memory, which it copies.
pub(crate) fn copy(file: &[u8], known: &[Name]) -> Result<Contents, Error> {
    let header = Header::from_start(file);
    let reader = Reader { path: Path::new("the bytes"), known, header, is_on_disk: false };
    reader.check_header(file.len() as u64)?;
    let body = &file[HEADER..reader.header.file_bytes as usize];
    reader.parse(body, |range| Storage::Memory(lines(&body[range]).into()))
}

struct Reader<'a> {
    path: &'a Path,
    known: &'a [Name],
    header: Header,
    is_on_disk: bool,
}

impl Reader<'_> {
    fn read(&self, file: &File) -> Result<Contents, Error> {
        let unread = |cause| Error::Read { path: self.path.into(), cause };
        self.check_header(file.metadata().map_err(unread)?.len())?;
        let map = Arc::new(map(file, self.header.file_bytes).map_err(unread)?);
        // Only a hint: huge pages save TLB misses on a search's scattered reads. But a fault reads
        // a whole huge page, which is wasteful for a file that stays on disk.
        #[cfg(target_os = "linux")]
        if !self.is_on_disk {
            let _ = map.advise(memmap2::Advice::HugePage);
        }
        self.parse(&map, |range| Storage::Mapped(map.clone(), range))
    }

    /// `body` is the file from the end of the header to the committed end.
    fn parse(
        &self,
        body: &[u8],
        storage: impl Fn(Range<usize>) -> Storage,
    ) -> Result<Contents, Error> {
        let Header { version, commits, sections, .. } = self.header;
        let table_bytes = self.header.table_bytes();
        let start = if commits == 0 { 0 } else { body.len().saturating_sub(table_bytes) };
        let table = body.get(start..start + table_bytes);
        let table = table.filter(|table| self.header.checksum_of(table) == self.header.checksum);
        let table = table.ok_or_else(|| self.damaged("its header fails its checksum"))?;

        let (mut segments, mut next) = (Vec::new(), table_bytes);
        for entry in table.chunks_exact(size_of::<Entry>()).take(sections as usize) {
            let entry: Entry = pod_read_unaligned(entry);
            if entry.flags & REQUIRED != 0 && !self.known.contains(&entry.name) {
                return Err(self.newer(format!("the section {}", shown(&entry.name))));
            }
            let segment = usize::from(entry.segment);
            if segment == segments.len() && segment < MOST_SEGMENTS {
                let (path, is_on_disk) = (self.path.into(), self.is_on_disk);
                segments.push(Sections { sections: Vec::new(), path, is_on_disk });
            }
            // Until a commit, sections lie end to end, so that every byte is under some checksum.
            let range = range(entry, body.len()).filter(|range| commits > 0 || range.start == next);
            let (Some(range), Some(segment)) = (range, segments.get_mut(segment)) else {
                return Err(self.damaged(format!("section {} is out of place", shown(&entry.name))));
            };
            next = range.end;
            segment.sections.push(Section::new(entry, storage(range)));
        }
        if segments.is_empty() || (commits == 0 && next != body.len()) {
            return Err(self.damaged("its sections do not fill it"));
        }
        segments.iter().try_for_each(|segment| segment.verify(CHECKED_ON_OPENING))?;
        Ok(Contents { segments, is_changed: version == CHANGED })
    }

    fn check_header(&self, length: u64) -> Result<(), Error> {
        let Header { magic, version, file_bytes, sections, commits, .. } = self.header;
        if magic != MAGIC || length < MAGIC.len() as u64 {
            Err(Error::NotAnIndex { path: self.path.into() })
        } else if length < HEADER as u64 {
            Err(self.damaged("it ends inside its header"))
        } else if version > CHANGED {
            Err(self.newer(format!("format version {version}")))
        } else if length < file_bytes || (version == BUILT && length > file_bytes) {
            Err(self.damaged(format!("it has {length} bytes but should have {file_bytes}")))
        } else if !(version == CHANGED || (version, commits) == (BUILT, 0))
            || file_bytes <= HEADER as u64
            || sections > MOST_SECTIONS
        {
            Err(self.damaged("its header is not one that any release writes"))
        } else {
            Ok(())
        }
    }

    fn damaged(&self, cause: impl ToString) -> Error {
        Error::Damaged { path: self.path.into(), cause: cause.to_string() }
    }

    fn newer(&self, feature: String) -> Error {
        Error::Newer { path: self.path.into(), feature }
    }
}

/// Where a section and its padding lie in a body of `length` bytes.
fn range(entry: Entry, length: usize) -> Option<Range<usize>> {
    let start = usize::try_from(entry.offset).ok()?.checked_sub(HEADER)?;
    let end =
        start.checked_add(usize::try_from(entry.bytes).ok()?.checked_next_multiple_of(64)?)?;
    (end <= length).then_some(start..end)
}

/// Maps the file from the end of the header to the offset `end`.
fn map(file: &File, end: u64) -> io::Result<Mmap> {
    let length = usize::try_from(end).map_err(io::Error::other)? - HEADER;
    // SAFETY: the mapping is only read. AIRSHIP writes to an index file only in its header and past
    // its committed end, which are left out here, and that end moves back only if the disk
    // fails. `Index::open` documents that other programs must not write to it.
    unsafe { MmapOptions::new().offset(HEADER as u64).len(length).map(file) }
}
