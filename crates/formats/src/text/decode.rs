//! Finds a text file's encoding, and turns its lines into UTF-8.

use std::borrow::Cow;
use std::io::{BufRead, BufReader};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::error::{Quoted, Result, fault};
use crate::magic::is_pickle;
use crate::source::Source;

/// Decodes lines. With no mark or option, the first line that is not ASCII decides how.
#[derive(Default)]
pub(super) struct Decoder {
    encoding: Option<&'static Encoding>,
    guessed: bool,
    /// Whether the file starts as a marked export does, whose text may hold any character.
    keeps_zeros: bool,
    pub(super) note: Option<String>,
}

impl Decoder {
    /// Also gives the file as a stream in which line ends are single ASCII bytes.
    pub(super) fn new(
        source: Source<'static>,
        named: Option<crate::Encoding>,
    ) -> Result<(Self, Box<dyn BufRead>)> {
        let Source { head, mut reader, extension, .. } = source;
        if is_pickle(&head, &extension) {
            return Err(fault!(
                Invalid,
                "the file is a Python pickle; save its content as .npy or Parquet, or name a \
                 binary vector format with --input-format NAME"
            ));
        }
        if head.starts_with(b"\xff\xfe\0\0") || head.starts_with(b"\0\0\xfe\xff") {
            return Err(fault!(Invalid, "the file is UTF-32; save it as UTF-8"));
        }
        let marked = Encoding::for_bom(&head).map(|(encoding, _)| encoding);
        let mut encoding = marked.or(named.map(|named| named.0)).or_else(|| bare_utf16(&head));
        let mut note = None;
        if let Some(wide) = encoding.filter(|encoding| !encoding.is_ascii_compatible()) {
            let utf8 = DecodeReaderBytesBuilder::new().encoding(Some(wide)).build(reader);
            reader = Box::new(BufReader::new(utf8));
            note = Some(format!("the text is {}", wide.name()));
            encoding = Some(UTF_8);
        }
        let keeps_zeros = head.starts_with(b"row,\"");
        Ok((Decoder { encoding, guessed: false, keeps_zeros, note }, reader))
    }

    pub(super) fn decode(&mut self, bytes: &[u8], line: &mut String) -> Result<()> {
        if !self.keeps_zeros && memchr::memchr(0, bytes).is_some() {
            return Err(fault!(
                Invalid,
                "a zero byte shows that this is not plain text; name a binary vector format with \
                 --input-format NAME, or the encoding with --encoding NAME"
            ));
        }
        if self.encoding.is_none() && !bytes.is_ascii() {
            self.guessed = true;
            self.encoding = Some(if str::from_utf8(bytes).is_ok() { UTF_8 } else { WINDOWS_1252 });
            if self.encoding == Some(WINDOWS_1252) {
                let note = "the text is not UTF-8, and is read as windows-1252; --encoding NAME \
                            names another code page";
                self.note = Some(note.to_owned());
            }
        }
        let encoding = self.encoding.unwrap_or(UTF_8);
        let doubt = |text: &Cow<str>| self.guessed && encoding != UTF_8 && !is_western(bytes, text);
        match encoding.decode_without_bom_handling_and_without_replacement(bytes) {
            // Files that were joined end to end have marks in the middle too.
            Some(text) if !doubt(&text) => line.push_str(text.trim_start_matches('\u{feff}')),
            _ => {
                let text = String::from_utf8_lossy(bytes);
                return Err(fault!(
                    Ambiguous,
                    "{} does not read as {}; name the encoding with --encoding NAME (such as \
                     windows-1250, windows-1251, windows-1252 or shift_jis), or save it as UTF-8",
                    Quoted(text.trim()),
                    encoding.name()
                ));
            }
        }
        Ok(())
    }
}

/// UTF-16 with no mark shows in the zero bytes of its ASCII characters.
fn bare_utf16(head: &[u8]) -> Option<&'static Encoding> {
    let units = head.as_chunks::<2>().0;
    let is_ascii = |text: u8, zero: u8| zero == 0 && matches!(text, b'\t'..=b'\r' | b' '..=b'~');
    let mostly = |at: usize| {
        2 * units.iter().filter(|unit| is_ascii(unit[at], unit[1 - at])).count() > units.len()
    };
    [UTF_16LE, UTF_16BE].into_iter().enumerate().find(|&(at, _)| mostly(at)).map(|(_, e)| e)
}

/// Other code pages, read as windows-1252, give runs of accents, or symbols inside words.
fn is_western(bytes: &[u8], text: &str) -> bool {
    if bytes.is_ascii() {
        return true;
    }
    let chars: Vec<char> = text.chars().collect();
    const IN_WORDS: &str = "’‘´–—…·°×\u{a0}\u{ad}";
    let is_odd = |c: char| !c.is_ascii() && !c.is_alphabetic() && !IN_WORDS.contains(c);
    str::from_utf8(bytes).is_err()
        && !chars.iter().any(|&c| !c.is_ascii() && c.is_control())
        && !bytes.windows(4).any(|run| run.iter().all(|byte| !byte.is_ascii()))
        && !chars.windows(3).any(|w| w[0].is_alphabetic() && is_odd(w[1]) && w[2].is_alphabetic())
}
