//! An open file, decompressed if need be.

use std::fs::File;
use std::io::{BufRead, BufReader, Cursor, Read};
use std::path::{Path, PathBuf};

use crate::error::{Result, fault};
use crate::gzip::{Gzip, is_gzip};
use crate::{InputFormat, magic};

/// Enough of a file's start to recognise it.
const HEAD_BYTES: u64 = 512;

/// A stream of bytes that is read once, so that pipes work too.
pub(crate) struct Source<'a> {
    pub(crate) reader: Box<dyn BufRead + 'a>,
    /// The first bytes, which `reader` also gives.
    pub(crate) head: Vec<u8>,
    /// The length, unless the file is compressed or a pipe.
    pub(crate) len: Option<u64>,
    pub(crate) path: PathBuf,
    /// The file's name before its extension.
    pub(crate) stem: String,
    /// The extension in lower case, not counting `.gz`.
    pub(crate) extension: String,
}

impl<'a> Source<'a> {
    pub(crate) fn open(path: &Path) -> Result<Self> {
        let file = File::open(path)?;
        let metadata = file.metadata()?;
        let mut source = Source::stream(file, metadata.is_file().then_some(metadata.len()))?;
        if is_gzip(&source.head, source.len) {
            source = Source::stream(Gzip::new(source.reader), None)?;
        }
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let name = name.strip_suffix(".gz").or(name.strip_suffix(".GZ")).unwrap_or(&name);
        let (stem, extension) = name.rsplit_once('.').unwrap_or((name, ""));
        let extension = extension.to_lowercase();
        if let Some(what) = magic::foreign(&source.head, &extension) {
            return Err(fault!(Invalid, "the file is {what}"));
        }
        Ok(Source { path: path.to_owned(), stem: stem.into(), extension, ..source })
    }

    /// Bytes that have no name.
    pub(crate) fn stream(mut reader: impl Read + 'a, len: Option<u64>) -> Result<Self> {
        let mut head = Vec::new();
        reader.by_ref().take(HEAD_BYTES).read_to_end(&mut head)?;
        let whole = Cursor::new(head.clone()).chain(reader);
        let reader = Box::new(BufReader::with_capacity(1 << 16, whole));
        let (path, stem, extension) = Default::default();
        Ok(Source { reader, head, len, path, stem, extension })
    }

    /// The file itself, for the formats that are not read from start to end.
    pub(crate) fn file(&self) -> Result<File> {
        if self.len.is_none() {
            return Err(fault!(
                Invalid,
                "this format cannot be read from a pipe or through gzip; save it as a plain file"
            ));
        }
        Ok(File::open(&self.path)?)
    }

    pub(crate) fn binary_format(&self) -> Option<InputFormat> {
        magic::binary_format(&self.head, &self.extension)
    }

    /// Replaces `bytes` with the next `count` bytes, or with fewer at the end of the file.
    pub(crate) fn read_up_to(&mut self, count: usize, bytes: &mut Vec<u8>) -> Result<()> {
        bytes.clear();
        self.reader.by_ref().take(count as u64).read_to_end(bytes)?;
        Ok(())
    }

    /// The next `N` bytes, which belong to a header.
    pub(crate) fn header_bytes<const N: usize>(&mut self) -> Result<[u8; N]> {
        let mut bytes = Vec::new();
        self.read_up_to(N, &mut bytes)?;
        bytes.try_into().map_err(|_| fault!(Invalid, "the file is too short to hold its header"))
    }
}
