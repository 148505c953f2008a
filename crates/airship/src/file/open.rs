//! Maps a file and checks its header and table.

use std::fs::File;
use std::io;
use std::path::Path;

use bytemuck::pod_read_unaligned;
use memmap2::Mmap;

use super::*;

/// Sections up to this size are checked on opening. That covers everything in a small index, and
/// the description of a large one, in well under a millisecond each.
const CHECKED_ON_OPENING: u64 = 1 << 20;
/// Far more than any release writes. It bounds the work that a damaged header can ask for.
const MOST_SECTIONS: u64 = 4096;

impl Sections {
    /// `known` names the sections that this release understands.
    pub(crate) fn open(path: &Path, known: &[Name]) -> Result<Self, Error> {
        let map = map(path).map_err(|cause| Error::Read { path: path.into(), cause })?;
        let mut opened = Self { sections: Vec::new(), map: None, path: path.into() };
        let (mut next, entries) = opened.read_table(&map)?;
        for entry in entries {
            if entry.flags & REQUIRED != 0 && !known.contains(&entry.name) {
                return Err(opened.newer(format!("the section {}", shown(&entry.name))));
            }
            // Sections lie end to end, so that every byte is under some checksum.
            let padded = usize::try_from(entry.bytes)
                .ok()
                .and_then(|bytes| bytes.checked_next_multiple_of(64));
            let Some(padded) =
                padded.filter(|&padded| entry.offset == next as u64 && padded <= map.len() - next)
            else {
                return Err(
                    opened.damaged(format!("section {} is out of place", shown(&entry.name)))
                );
            };
            opened.sections.push(Section { entry, place: Place::Mapped(next..next + padded) });
            next += padded;
        }
        if next != map.len() {
            return Err(opened.damaged("its sections do not fill it"));
        }
        opened.map = Some(map);
        opened.verify(CHECKED_ON_OPENING)?;
        Ok(opened)
    }

    /// The table's entries, and where it ends.
    fn read_table(&self, file: &[u8]) -> Result<(usize, Vec<Entry>), Error> {
        if !file.starts_with(&MAGIC) {
            return Err(Error::NotAnIndex { path: self.path.clone() });
        }
        let header = file
            .get(..size_of::<Header>())
            .ok_or_else(|| self.damaged("it ends inside its header"))?;
        let header: Header = pod_read_unaligned(header);
        if header.version > VERSION {
            return Err(self.newer(format!("format version {}", header.version)));
        }
        if header.file_bytes != file.len() as u64 {
            return Err(self.damaged(format!(
                "it has {} bytes but should have {}",
                file.len(),
                header.file_bytes
            )));
        }
        let count = header.sections.min(MOST_SECTIONS) as usize;
        let table = file.get(..table_bytes(count)).filter(|table| {
            header.version == VERSION && crc32fast::hash(&table[CHECKED_FROM..]) == header.checksum
        });
        let table = table.ok_or_else(|| self.damaged("its header fails its checksum"))?;
        let entries = table[size_of::<Header>()..].chunks_exact(size_of::<Entry>()).take(count);
        Ok((table.len(), entries.map(pod_read_unaligned).collect()))
    }

    fn newer(&self, feature: String) -> Error {
        Error::Newer { path: self.path.clone(), feature }
    }

    /// Reads the whole file in and maps its pages.
    pub(crate) fn preload(&self) {
        let Some(map) = &self.map else { return };
        #[cfg(target_os = "linux")]
        let _ = map.advise(memmap2::Advice::PopulateRead);
        // Under a hypervisor, a page that is mapped here can still fault on its first use.
        std::hint::black_box(map.iter().step_by(4096).fold(0, |sum, byte| sum ^ byte));
    }
}

fn map(path: &Path) -> io::Result<Mmap> {
    // Asked first, because opening a pipe can block.
    if !path.metadata()?.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    // SAFETY: the mapping is only read, and AIRSHIP replaces an index file by renaming, never by
    // writing to it. `Index::open` documents that other programs must not write to it either.
    let map = unsafe { Mmap::map(&File::open(path)?)? };
    // Only a hint: large pages save address translations on a search's scattered reads.
    #[cfg(target_os = "linux")]
    let _ = map.advise(memmap2::Advice::HugePage);
    Ok(map)
}
