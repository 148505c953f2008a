//! An atomic commit in place: append the new sections and a new table, sync, then overwrite the
//! header and sync again. Until the header changes, readers see the previous commit.

use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};

use bytemuck::bytes_of;

use super::Contents;
use super::table::*;

/// The file operations of a commit. It is a trait so that a test can fail or stop at each one.
pub(super) trait Disk {
    fn write_at(&mut self, offset: u64, bytes: &[u8]) -> io::Result<()>;
    fn truncate(&mut self, length: u64) -> io::Result<()>;
    fn sync(&mut self) -> io::Result<()>;
}

impl Disk for File {
    fn write_at(&mut self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.seek(SeekFrom::Start(offset))?;
        self.write_all(bytes)
    }

    fn truncate(&mut self, length: u64) -> io::Result<()> {
        self.set_len(length)
    }

    fn sync(&mut self) -> io::Result<()> {
        self.sync_data()
    }
}

impl Contents {
    /// An upper bound on the bytes that [`append`] adds to the file.
    pub(crate) fn appended_bytes(&self) -> u64 {
        let new = self.sections().filter(|(section, _)| section.offset.get().is_none());
        let table = Header::new(CHANGED, self.sections().count(), 1).table_bytes();
        new.map(|(section, _)| section.padded().len() as u64).sum::<u64>() + table as u64
    }
}

/// Commits `contents` to the file whose header is `old`. Sections that have an offset are already
/// in the file, and are not written again. Returns the new header and table.
pub(super) fn append(
    disk: &mut impl Disk,
    old: Header,
    contents: &Contents,
) -> io::Result<(Header, Vec<Entry>)> {
    let (new, entries) = write_past_the_end(disk, old, contents).inspect_err(|_| {
        // Roll back: no reader has seen the new bytes. If this fails too, the next commit truncates
        // them.
        let _ = disk
            .truncate(old.file_bytes)
            .and_then(|()| disk.sync())
            .and_then(|()| write_header(disk, old));
    })?;
    write_header(disk, new).map(|()| (new, entries))
}

/// Appends and syncs the new sections and table. Returns the header that would commit them.
fn write_past_the_end(
    disk: &mut impl Disk,
    old: Header,
    contents: &Contents,
) -> io::Result<(Header, Vec<Entry>)> {
    // Format version 1 allows no bytes past the committed end, so raise the version first.
    if old.version != CHANGED {
        write_header(disk, Header { version: CHANGED, ..old })?;
    }
    disk.truncate(old.file_bytes)?;
    let (mut end, mut entries) = (old.file_bytes, Vec::new());
    for (section, mut entry) in contents.sections() {
        entry.offset = section.offset.get().copied().unwrap_or(end);
        if section.offset.get().is_none() {
            disk.write_at(end, section.padded())?;
            end += section.padded().len() as u64;
        }
        entries.push(entry);
    }
    let header = Header::new(CHANGED, entries.len(), old.commits.saturating_add(1));
    let (header, table) = header.seal(end + header.table_bytes() as u64, &entries);
    disk.write_at(end, &table)?;
    disk.sync()?;
    Ok((header, entries))
}

/// Overwrites the header, durably.
fn write_header(disk: &mut impl Disk, header: Header) -> io::Result<()> {
    disk.write_at(0, bytes_of(&header))?;
    disk.sync()
}

#[cfg(test)]
mod tests;
