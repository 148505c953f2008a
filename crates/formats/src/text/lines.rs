//! Decoded lines of bounded length, with a look at the first few.

use std::collections::VecDeque;
use std::io::{self, BufRead};

use super::decode::Decoder;
use crate::Encoding;
use crate::error::{Fault, Result, fault};
use crate::source::Source;

/// How far to look ahead for a file's layout: whichever comes first.
const AHEAD_LINES: usize = 200;
const AHEAD_BYTES: usize = 4 << 20;

/// The lines of a text file. They end in LF, CRLF or CR, and keep their ends.
pub(crate) struct Lines {
    reader: Box<dyn BufRead>,
    decoder: Decoder,
    extension: String,
    max_mib: usize,
    /// Lines that are decoded but not yet given out.
    ahead: VecDeque<String>,
    number: u64,
    bytes: Vec<u8>,
    /// Whether the last line read went past the limit, and has more to come.
    is_cut: bool,
}

impl Lines {
    pub(crate) fn new(
        source: Source<'static>,
        encoding: Option<Encoding>,
        max_mib: usize,
    ) -> Result<Self> {
        let extension = source.extension.clone();
        let (decoder, reader) = Decoder::new(source, encoding)?;
        let ahead = VecDeque::new();
        Ok(Lines {
            reader,
            decoder,
            extension,
            max_mib,
            ahead,
            number: 0,
            bytes: Vec::new(),
            is_cut: false,
        })
    }

    /// Drops `skip` lines and the blank ones after them, then decodes a sample of the rest.
    pub(crate) fn look_ahead(&mut self, skip: usize) -> Result<()> {
        self.skip_to((skip as u64).saturating_add(1))?;
        let (mut line, mut size) = (String::new(), 0);
        while self.ahead.len() < AHEAD_LINES && size < AHEAD_BYTES && self.read(&mut line)? {
            if self.ahead.is_empty() && line.trim().is_empty() && !self.is_cut {
                self.number += 1;
            } else {
                size += line.len();
                self.ahead.push_back(line.clone());
            }
        }
        Ok(())
    }

    pub(crate) fn ahead(&self) -> impl Iterator<Item = &str> {
        self.ahead.iter().map(String::as_str)
    }

    /// The sample as a file of its own, with the same line numbers.
    pub(crate) fn sample(&self) -> Lines {
        Lines {
            reader: Box::new(io::empty()),
            decoder: Decoder::default(),
            extension: String::new(),
            ahead: self.ahead.clone(),
            bytes: Vec::new(),
            ..*self
        }
    }

    pub(crate) fn extension(&self) -> &str {
        &self.extension
    }

    /// The number of the last line given out.
    pub(crate) fn number(&self) -> u64 {
        self.number
    }

    pub(crate) fn note(&self) -> Option<String> {
        self.decoder.note.clone()
    }

    /// Drops lines until the next is the one of this number.
    pub(crate) fn skip_to(&mut self, number: u64) -> Result<()> {
        let mut line = String::new();
        while self.number + 1 < number && self.next(&mut line)? {}
        Ok(())
    }

    /// Replaces `line` with the next line, or returns false at the end.
    pub(crate) fn next(&mut self, line: &mut String) -> Result<bool> {
        let has_more = self.next_piece(line)?;
        // A cut line is longer than the sample, and so is the last one in it.
        if has_more && self.is_cut && self.ahead.is_empty() {
            return Err(self.too_long().on_line(self.number));
        }
        Ok(has_more)
    }

    /// Like `next`, but gives a line that is past the limit in pieces.
    pub(crate) fn next_piece(&mut self, line: &mut String) -> Result<bool> {
        let continues = self.is_cut && self.ahead.is_empty();
        match self.ahead.pop_front() {
            Some(next) => *line = next,
            None if self.read(line)? => {}
            None => return Ok(false),
        }
        self.number += u64::from(!continues);
        Ok(true)
    }

    /// The line that `next` will give.
    pub(crate) fn peek(&mut self) -> Result<Option<&str>> {
        let mut line = String::new();
        if self.ahead.is_empty() && self.read(&mut line)? {
            self.ahead.push_back(line);
        }
        Ok(self.ahead().next())
    }

    fn too_long(&self) -> Fault {
        fault!(Limit, "the line is past the limit of {} MiB", self.max_mib)
    }

    /// Like `next`, but passes over blank lines.
    pub(crate) fn next_filled(&mut self, line: &mut String) -> Result<bool> {
        while self.next(line)? {
            if !line.trim().is_empty() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn read(&mut self, line: &mut String) -> Result<bool> {
        let number = self.number + self.ahead.len() as u64 + 1;
        line.clear();
        self.read_bytes()
            .and_then(|()| self.decoder.decode(&self.bytes, line))
            .map_err(|fault| fault.on_line(number))?;
        // DOS programs end a file with Ctrl-Z.
        Ok(!self.bytes.is_empty() && line != "\x1a")
    }

    fn read_bytes(&mut self) -> Result<()> {
        self.bytes.clear();
        loop {
            let buffer = self.reader.fill_buf()?;
            let end = memchr::memchr2(b'\n', b'\r', buffer);
            self.is_cut = self.bytes.len() + end.unwrap_or(buffer.len()) > self.max_mib << 20;
            if self.is_cut {
                // In no encoding are these bytes part of a longer character.
                let Some(cut) = buffer.iter().position(|&byte| byte < b'0') else {
                    return Err(self.too_long());
                };
                self.bytes.extend_from_slice(&buffer[..=cut]);
                self.reader.consume(cut + 1);
                return Ok(());
            }
            let taken = end.map_or(buffer.len(), |end| end + 1);
            self.bytes.extend_from_slice(&buffer[..taken]);
            self.reader.consume(taken);
            if end.is_some() || taken == 0 {
                break;
            }
        }
        // CR CR LF, which CRLF becomes when it is translated twice, is one line end too.
        for (after, next) in [(&b"\r"[..], &b"\r\n"[..]), (b"\r", b"\n")] {
            if self.bytes.ends_with(after) && self.reader.fill_buf()?.starts_with(next) {
                self.bytes.extend_from_slice(next);
                self.reader.consume(next.len());
            }
        }
        Ok(())
    }
}
