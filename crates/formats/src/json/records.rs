//! Cuts a JSON file into records without holding it whole, however it is spread over lines.

use crate::error::{Result, fault};
use crate::text::Lines;

const MAX_RECORD_BYTES: usize = 64 << 20;

/// What may come between records.
#[derive(Clone, Copy, PartialEq)]
enum State {
    Start,
    /// Records follow each other with nothing around them.
    Loose,
    InArray,
    AfterArray,
}

pub(super) struct Records<'a> {
    lines: &'a mut Lines,
    /// A line or a piece of one, of which `at` bytes have been taken.
    piece: String,
    at: usize,
    record: String,
    state: State,
}

impl<'a> Records<'a> {
    pub(super) fn new(lines: &'a mut Lines) -> Self {
        Records { lines, piece: String::new(), at: 0, record: String::new(), state: State::Start }
    }

    /// The next object or array, and the line on which it starts.
    pub(super) fn next(&mut self) -> Result<Option<(u64, &str)>> {
        self.record.clear();
        loop {
            let next = self.peek()?;
            let line = self.lines.number();
            match (self.state, next) {
                (State::InArray, None) => {
                    return Err(fault!(Invalid, "the array is not closed; the file is cut short"));
                }
                (_, None) => return Ok(None),
                (State::Start, Some(b'[')) => {
                    self.at += 1;
                    if !matches!(self.peek()?, Some(b'[' | b'{' | b']' | b'n')) {
                        self.state = State::Loose;
                        self.record.push('[');
                        return self.read_record(line, 1);
                    }
                    self.state = State::InArray;
                }
                (State::Start, _) => self.state = State::Loose,
                (State::Loose | State::InArray, Some(b'[' | b'{')) => {
                    return self.read_record(line, 0);
                }
                (State::Loose | State::InArray, _) if self.piece[self.at..].starts_with("null") => {
                    self.at += "null".len();
                    return Ok(Some((line, "null")));
                }
                (State::InArray, Some(b',')) => self.at += 1,
                (State::InArray, Some(b']')) => {
                    (self.at, self.state) = (self.at + 1, State::AfterArray)
                }
                _ => {
                    let forms = "an object or a vector a line, or one array of them";
                    return Err(
                        fault!(Invalid, "bad JSON: the file must hold {forms}").on_line(line)
                    );
                }
            }
        }
    }

    /// Whether the file had nothing but the record just read.
    pub(super) fn is_at_end(&mut self) -> Result<bool> {
        Ok(self.state == State::Loose && self.peek()?.is_none())
    }

    /// Moves to the next byte that is not space.
    fn peek(&mut self) -> Result<Option<u8>> {
        loop {
            self.at = self.piece.len() - self.piece[self.at..].trim_start().len();
            if self.at < self.piece.len() || !self.refill()? {
                return Ok(self.piece.as_bytes().get(self.at).copied());
            }
        }
    }

    fn refill(&mut self) -> Result<bool> {
        self.at = 0;
        let has_more = self.lines.next_piece(&mut self.piece)?;
        if !has_more {
            self.piece.clear();
        }
        Ok(has_more)
    }

    /// Reads until the brackets balance. The parser finds every other fault.
    fn read_record(&mut self, line: u64, mut depth: usize) -> Result<Option<(u64, &str)>> {
        let (mut in_string, mut escaped) = (false, false);
        loop {
            let rest = &self.piece[self.at..];
            let end = rest.bytes().position(|byte| {
                match byte {
                    b'"' if !escaped => in_string = !in_string,
                    b'[' | b'{' if !in_string => depth += 1,
                    b']' | b'}' if !in_string => depth -= 1,
                    _ => {}
                }
                escaped = byte == b'\\' && !escaped;
                depth == 0
            });
            let taken = end.map_or(rest.len(), |end| end + 1);
            self.record.push_str(&rest[..taken]);
            self.at += taken;
            if self.record.len() > MAX_RECORD_BYTES {
                let fault = fault!(Limit, "the record is not closed, or past the limit of 64 MiB");
                return Err(fault.on_line(line));
            }
            if end.is_some() || !self.refill()? {
                return Ok(Some((line, &self.record)));
            }
        }
    }
}
