//! Tests what each Parquet page claims, since the reader allocates it unchecked and would abort.

use std::fs::File;
use std::io::{BufRead, BufReader};

use bytes::Bytes;
use parquet::errors::{ParquetError, Result};
use parquet::file::reader::{ChunkReader, Length};

/// Thrift's mark for the next field of a struct, if it is an integer.
const INTEGER: u8 = 0x15;
const DICTIONARY_PAGE: u64 = 2;

/// A file that looks at each page header before the reader does.
pub(super) struct Pages(pub(super) File);

impl Length for Pages {
    fn len(&self) -> u64 {
        Length::len(&self.0)
    }
}

impl ChunkReader for Pages {
    type T = BufReader<File>;

    fn get_read(&self, start: u64) -> Result<Self::T> {
        let mut reader = self.0.get_read(start)?;
        match claims(reader.fill_buf()?) {
            Some((DICTIONARY_PAGE, bytes, values)) if values > bytes.saturating_mul(8) => Err(
                ParquetError::General(format!("a page of {bytes} bytes claims {values} values")),
            ),
            Some((_, bytes, _)) if Vec::<u8>::new().try_reserve_exact(bytes as usize).is_err() => {
                Err(ParquetError::General(format!(
                    "a page of {bytes} bytes does not fit in memory"
                )))
            }
            _ => Ok(reader),
        }
    }

    fn get_bytes(&self, start: u64, length: usize) -> Result<Bytes> {
        self.0.get_bytes(start, length)
    }
}

/// A page's type, its bytes once decompressed, and its number of values.
fn claims(mut header: &[u8]) -> Option<(u64, u64, u64)> {
    let (kind, bytes) = (integer(&mut header)?, integer(&mut header)?);
    // The compressed size, perhaps a checksum, and the mark of the struct that has the count.
    while integer(&mut header).is_some() {}
    Some((kind, bytes, integer(&mut header.get(1..)?)?))
}

/// Takes an integer field: seven bits a byte, of which the very lowest is the sign.
fn integer(bytes: &mut &[u8]) -> Option<u64> {
    let rest = bytes.strip_prefix(&[INTEGER])?;
    let digits;
    (digits, *bytes) = rest.split_at(1 + rest.iter().position(|&byte| byte < 0x80)?);
    Some(digits.iter().rfold(0, |value, &digit| value << 7 | u64::from(digit & 0x7f)) >> 1)
}
