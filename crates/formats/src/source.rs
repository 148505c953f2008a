//! An open file, decompressed if need be.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::path::Path;

use crate::InputFormat;
use crate::error::{Result, fault};

/// Enough of a file's start to recognise it.
const HEAD_BYTES: u64 = 512;

/// Files that people are likely to try, by their first bytes, and what to do with each.
const FOREIGN: [(&[u8], &str); 8] = [
    (b"PK\x03\x04", "a zip archive, .npz or .xlsx; unpack it, or save it as .npy or CSV"),
    (b"\x89HDF\r\n", "HDF5; save its array as .npy"),
    (b"PAR1\x15", "Parquet; save it as CSV or JSON Lines"),
    (b"\xd0\xcf\x11\xe0\xa1\xb1", "an Excel workbook; save it as CSV"),
    (b"BZh91AY&SY", "compressed with bzip2; decompress it first"),
    (b"\xfd7zXZ\0", "compressed with xz; decompress it first"),
    (b"\x28\xb5\x2f\xfd", "compressed with zstd; decompress it first"),
    (b"version https://git-lfs", "a Git LFS pointer; fetch the data with `git lfs pull`"),
];

/// A stream of bytes that is read once, so that pipes work too.
pub(crate) struct Source {
    pub(crate) reader: Box<dyn BufRead>,
    /// The first bytes, which `reader` also gives.
    pub(crate) head: Vec<u8>,
    /// The length, unless the file is compressed or a pipe.
    pub(crate) len: Option<u64>,
    /// The file's name before its extension.
    pub(crate) stem: String,
    /// The extension in lower case, not counting `.gz`.
    pub(crate) extension: String,
}

impl Source {
    pub(crate) fn open(path: &Path) -> Result<Self> {
        let file = File::open(path)?;
        let metadata = file.metadata()?;
        let mut len = metadata.is_file().then_some(metadata.len());
        let (mut head, mut reader) = peek(file)?;
        if is_gzip(&head, len) {
            (head, reader) = peek(flate2::bufread::MultiGzDecoder::new(reader))?;
            len = None;
        }
        if let Some((_, what)) = FOREIGN.iter().find(|(magic, _)| head.starts_with(magic)) {
            return Err(fault!(Invalid, "the file is {what}"));
        }
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let name = name.strip_suffix(".gz").or(name.strip_suffix(".GZ")).unwrap_or(&name);
        let (stem, extension) = name.rsplit_once('.').unwrap_or((name, ""));
        Ok(Source { reader, head, len, stem: stem.into(), extension: extension.to_lowercase() })
    }

    /// The binary format that the content or the name shows. Text is told apart once decoded.
    pub(crate) fn binary_format(&self) -> Option<InputFormat> {
        use InputFormat::*;
        match (self.head.as_slice(), self.extension.parse()) {
            ([0x93, b'N', b'U', b'M', b'P', b'Y', ..], _) => Some(Npy),
            (_, Ok(named @ (Fvecs | Bvecs | Ivecs | Fbin | U8bin | I8bin | Npy | Idx))) => {
                Some(named)
            }
            ([0, 0, 8 | 9 | 11..=14, 1..=4, ..], _) => Some(Idx),
            _ => None,
        }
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

/// A big-ann file of 559,903 rows starts like gzip, but its header also explains its length.
fn is_gzip(head: &[u8], len: Option<u64>) -> bool {
    let &[0x1f, 0x8b, 8, flags, a, b, c, d, ..] = head else { return false };
    let rows = u32::from_le_bytes([0x1f, 0x8b, 8, flags]);
    let values = u128::from(rows) * u128::from(u32::from_le_bytes([a, b, c, d]));
    ![1, 4, 8].iter().any(|size| len.map(u128::from) == Some(8 + values * size))
}

fn peek(mut reader: impl Read + 'static) -> io::Result<(Vec<u8>, Box<dyn BufRead>)> {
    let mut head = Vec::new();
    reader.by_ref().take(HEAD_BYTES).read_to_end(&mut head)?;
    let whole = Cursor::new(head.clone()).chain(reader);
    Ok((head, Box::new(BufReader::with_capacity(1 << 16, whole))))
}
