//! Gzip of one or more members, which may be padded with zeros as tapes and `tar` leave them.

use std::io::{self, BufRead, Read};

use flate2::bufread::GzDecoder;

/// A big-ann file of 559,903 rows starts like gzip, but its header also explains its length.
pub(crate) fn is_gzip(head: &[u8], len: Option<u64>) -> bool {
    let &[0x1f, 0x8b, 8, flags, a, b, c, d, ..] = head else { return false };
    let rows = u32::from_le_bytes([0x1f, 0x8b, 8, flags]);
    let values = u128::from(rows) * u128::from(u32::from_le_bytes([a, b, c, d]));
    ![1, 4, 8].iter().any(|size| len.map(u128::from) == Some(8 + values * size))
}

/// The member being read, until there are no more.
pub(crate) struct Gzip<R>(Option<GzDecoder<R>>);

impl<R: BufRead> Gzip<R> {
    pub(crate) fn new(reader: R) -> Self {
        Gzip(Some(GzDecoder::new(reader)))
    }
}

impl<R: BufRead> Read for Gzip<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.0 {
            let count = member.read(buffer)?;
            if count > 0 || buffer.is_empty() {
                return Ok(count);
            }
            let has_more = skip_zeros(member.get_mut())?;
            self.0 = self.0.take().filter(|_| has_more).map(|m| GzDecoder::new(m.into_inner()));
        }
        Ok(0)
    }
}

/// Returns whether anything follows them.
fn skip_zeros(reader: &mut impl BufRead) -> io::Result<bool> {
    loop {
        let bytes = reader.fill_buf()?;
        match bytes.iter().take_while(|&&byte| byte == 0).count() {
            0 => return Ok(!bytes.is_empty()),
            zeros => reader.consume(zeros),
        }
    }
}
