//! Knows files by their first bytes and their names.

use crate::InputFormat;

/// Files that people are likely to try, by their first bytes, and what to do with each.
const FOREIGN: [(&[u8], &str); 8] = [
    (b"\xd0\xcf\x11\xe0\xa1\xb1", "an Excel workbook; save it as CSV"),
    (b"BZh91AY&SY", "compressed with bzip2; decompress it first"),
    (b"\xfd7zXZ\0", "compressed with xz; decompress it first"),
    (b"\x28\xb5\x2f\xfd", "compressed with zstd; decompress it first"),
    (b"version https://git-lfs", "a Git LFS pointer; fetch the data with `git lfs pull`"),
    (b"SQLite format 3\0", "an SQLite database; export its table as CSV"),
    (b"FEA1", "Feather version 1; save it again as version 2"),
    (b"AIRSHIP\0", "an index; give the file of vectors or attributes here"),
];

/// What a file is and what to do with it, if its format is not read.
pub(crate) fn foreign(head: &[u8], extension: &str) -> Option<&'static str> {
    match (first_member(head), extension) {
        (Some(_), "xlsx" | "xlsm" | "ods") => Some("an Excel or other workbook; save it as CSV"),
        (Some(name), _) if name.ends_with(b".pkl") || matches!(extension, "pt" | "pth") => {
            Some("a PyTorch pickle; save its tensor as .safetensors or .npy")
        }
        (Some(name), _) if !name.ends_with(b".npy") && extension != "npz" => {
            Some("a zip archive or a workbook; unpack it, or save it as CSV")
        }
        _ => FOREIGN.iter().find(|(magic, _)| head.starts_with(magic)).map(|&(_, what)| what),
    }
}

/// A pickle's start is too short to tell it from binary vectors, but no text starts like it.
pub(crate) fn is_pickle(head: &[u8], extension: &str) -> bool {
    matches!(head, [0x80, 2..=5, ..]) || matches!(extension, "pkl" | "pickle")
}

/// The name of a zip archive's first file, or as much of it as `head` has.
fn first_member(head: &[u8]) -> Option<&[u8]> {
    let rest = head.strip_prefix(b"PK\x03\x04")?;
    let length = rest.get(22).map_or(0, |&length| usize::from(length));
    Some(rest.get(26..26 + length).unwrap_or_default())
}

/// The binary format that the content or the name shows. Text is told apart once decoded.
pub(crate) fn binary_format(head: &[u8], extension: &str) -> Option<InputFormat> {
    use InputFormat::*;
    Some(match (head, extension.parse()) {
        ([0x93, b'N', b'U', b'M', b'P', b'Y', ..], _) => Npy,
        ([b'P', b'A', b'R', b'1', 0x15, ..], _) => Parquet,
        ([b'A', b'R', b'R', b'O', b'W', b'1', 0, 0, ..], _) => Arrow,
        ([0x89, b'H', b'D', b'F', b'\r', b'\n', ..], _) => Hdf5,
        ([b'P', b'K', 3, 4, ..], _) => Npz,
        (_, Ok(Csv | JsonLines | Libsvm | Libsvm0) | Err(_)) => match head {
            [0, 0, 8 | 9 | 11..=14, 1..=4, ..] => Idx,
            [0xff, 0xff, 0xff, 0xff, ..] => Arrow,
            [_, _, _, _, 0, 0, 0, 0, b'{', ..] => Safetensors,
            _ if extension == "h5" => Hdf5,
            _ => return None,
        },
        (_, Ok(named)) => named,
    })
}
