//! Writes a whole index file.

use std::io::{self, Write};
use std::path::Path;

use bytemuck::bytes_of;

use super::locked::hold_off_writers;
use super::table::*;
use super::{Section, Sections, replace};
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

    pub(crate) fn write(&self, file: &mut dyn Write) -> io::Result<()> {
        let mut end = (HEADER + self.header().table_bytes()) as u64;
        let mut entries = Vec::new();
        for (section, entry) in self.sections() {
            entries.push(Entry { offset: end, ..entry });
            end += section.padded().len() as u64;
        }
        let (header, table) = self.header().seal(end, &entries);
        file.write_all(&[bytes_of(&header), &table].concat())?;
        self.sections().try_for_each(|(section, _)| file.write_all(section.padded()))
    }
}

pub(crate) fn save(contents: &Contents, path: &Path) -> Result<(), Error> {
    // A writer's commits would go on into a file that no longer had a name.
    let _held = hold_off_writers(path)?;
    let written = replace(path, |file| contents.write(file));
    written.map_err(|cause| Error::Write { path: path.into(), cause })
}
