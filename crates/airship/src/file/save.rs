//! Writes a file so that a crash leaves either the old one or the new one, whole.

use std::io::{self, Write};
use std::path::Path;

use bytemuck::bytes_of;

use super::*;

impl Sections {
    pub(crate) fn save(&self, path: &Path) -> Result<(), Error> {
        let written = replace(path, |file| {
            file.write_all(&self.table())?;
            self.sections.iter().try_for_each(|section| file.write_all(self.padded(section)))
        });
        written.map_err(|cause| Error::Write { path: path.into(), cause })
    }

    fn table(&self) -> Vec<u8> {
        let (sections, end) = (self.sections.len() as u64, table_bytes(self.sections.len()));
        let header = Header {
            magic: MAGIC,
            version: VERSION,
            checksum: 0,
            file_bytes: self.file_bytes(),
            sections,
        };
        let (mut table, mut offset) = (bytes_of(&header).to_vec(), end as u64);
        for section in &self.sections {
            // The checksum is the one it came with, so saving does not hide earlier damage.
            table.extend_from_slice(bytes_of(&Entry { offset, ..section.entry }));
            offset += self.padded(section).len() as u64;
        }
        table.resize(end, 0);
        let checksum = crc32fast::hash(&table[CHECKED_FROM..]);
        table[..size_of::<Header>()].copy_from_slice(bytes_of(&Header { checksum, ..header }));
        table
    }
}

/// Has `write` fill a temporary file beside `path`, then syncs it and renames it over `path`.
#[doc(hidden)]
pub fn replace(
    path: &Path,
    write: impl FnOnce(&mut std::fs::File) -> io::Result<()>,
) -> io::Result<()> {
    // A symbolic link is followed, not replaced.
    let path = path.canonicalize().or_else(|_| std::path::absolute(path))?;
    let old = path.metadata().ok();
    let folder = path.parent().filter(|_| old.as_ref().is_none_or(|old| old.is_file()));
    let folder = folder.ok_or_else(|| io::Error::other("it is not a regular file"))?;
    let create = |path: &Path| std::fs::File::create_new(path);
    let mut temporary =
        tempfile::Builder::new().prefix(".airship-").suffix(".tmp").make_in(folder, create)?;
    if let Some(old) = old {
        temporary.as_file().set_permissions(old.permissions())?;
    }
    write(temporary.as_file_mut())?;
    temporary.as_file().sync_all()?;
    temporary.persist(&path)?;
    // The rename itself is durable only once the folder is synced.
    #[cfg(unix)]
    std::fs::File::open(folder)?.sync_all()?;
    Ok(())
}
