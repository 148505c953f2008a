//! The stored form of columns: one little-endian blob, read in place.
//!
//! It starts with a 64-byte [`Header`], then a [`Record`] for each column, then the arrays that the
//! records point to, each at a multiple of 64 bytes. Spare fields are zero, and readers ignore
//! them, as they do the tail of a record longer than they know. No columns is no bytes.
//!
//! A value's *code* is its rank among the column's distinct values. Null's is the next code. A
//! *position* is a row's place in the stored order.
//!
//! A JSON column is stored as text, and has a column inside it for each of its [`paths`].

mod check;
mod encode;
mod grouping;
mod overlay;
mod path_name;
mod paths;
mod shred;
mod sparse;
mod stored;
mod table;

use bytemuck::{Pod, Zeroable};

pub use check::{check_ids, check_unique_id, find_column, validate};
pub use encode::encode;
pub use grouping::Grouping;
pub(crate) use overlay::Overlay;
pub use overlay::{MAX_LAYERS, OverlayIndex};
pub(crate) use path_name::PathName;
pub(crate) use paths::{Element, OBJECT, Path};
pub(crate) use sparse::Present;
pub(crate) use stored::{Codes, Stored};
pub use table::{ColumnInfo, Table};

use crate::ColumnType::{self, *};

const _: () = assert!(cfg!(target_endian = "little"), "the arrays are read in place");

const MAGIC: [u8; 8] = *b"AIRATTR1";
const ALIGN: usize = 64;
/// The types, by their stored numbers.
const KINDS: [ColumnType; 9] =
    [Integer, Float, Boolean, Text, Date, Timestamp, TextList, IntegerList, Json];
/// A sample of a dictionary holds every `STRIDE`th key of the level below.
const STRIDE: usize = 32;
/// The most buckets in a column.
const BUCKETS: usize = 64;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Header {
    magic: [u8; 8],
    rows: u64,
    columns: u64,
    record_bytes: u64,
    spare: [u64; 4],
}

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
struct Record {
    head: Head,
    /// Indexed by [`Array`].
    arrays: Spans,
}

type Spans = [Span; 19];

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
struct Head {
    /// An index into [`KINDS`].
    kind: u8,
    /// The bytes of an entry in [`Array::Codes`]: 1 or 2, and 0 for lists.
    width: u8,
    /// The bits of a code that are in [`Array::LowBits`].
    shift: u8,
    /// 1 if the keys are consecutive integers, from `first_key`.
    dense: u8,
    nulls: u32,
    first_key: i64,
}

/// A range of the blob, in bytes.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
struct Span {
    start: u64,
    end: u64,
}

/// The arrays of a column. Those that it has no use for are empty.
#[derive(Clone, Copy)]
enum Array {
    /// UTF-8.
    Name,
    /// `i64`: each distinct value, ascending. A float is its bits, with the low 63 inverted if it
    /// is negative. Text is where it ends in `Text`.
    Keys,
    /// `u8` or `u16`: each position's code, without its low bits; then 64 zeros.
    Codes,
    /// `u32`: where each code's positions start in `Postings`, and where the last one's end.
    Starts,
    /// `u32`: the positions, by code and then ascending.
    Postings,
    /// `u16`: the low bits of each position's code.
    LowBits,
    /// `i64`: every [`STRIDE`]th of `Keys`.
    Sample,
    /// `i64`: every [`STRIDE`]th of `Sample`.
    TopSample,
    /// [`Bucket`]: ranges of codes, ascending.
    Buckets,
    /// `u64`: for each bucket, a bit for each 64 positions, set if they hold one of its codes.
    Blocks,
    /// UTF-8: the distinct texts, in byte order.
    Text,
    /// `u32`: where each position's list starts in `Elements`, and where the last one ends.
    ListStarts,
    /// `u32`: the codes in the lists. A null list holds null's code; a null element is `u32::MAX`.
    Elements,
    /// `u32`: some of the codes in the lists, ascending. Older blobs have none.
    Frequent,
    /// `u64`: for each of those, a bit for each position, set if it holds the code; then a spare
    /// word; then a bit for each of those words that is not zero.
    Bitmaps,
    /// `u8`: a 1 if the column has no values, but has had some or was given its type.
    Typed,
    /// In a JSON column, its [`paths`].
    Paths,
    /// `u32`: in a [`sparse`] column, the positions that have a value, ascending.
    Present,
    /// `u32`: a shift, and then the first of `Present` for each value of a position's bits above it, and their number.
    PresentStarts,
}

/// The codes from the end of the bucket before.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Bucket {
    /// The code after its last.
    pub(crate) end: u32,
    /// The set bits in its part of [`Array::Blocks`].
    pub(crate) blocks: u32,
}

/// The words in a bitmap of the blocks of `rows` rows.
pub(crate) fn block_words(rows: usize) -> usize {
    rows.div_ceil(airship_filter::BLOCK * 64)
}

/// The words in a bitmap of `rows` rows. The spare one lets any run be read as two.
pub(crate) fn row_words(rows: usize) -> usize {
    rows.div_ceil(airship_filter::BLOCK) + 1
}

/// Appends to a bitmap of `rows` rows that of its blocks.
#[inline(always)]
pub(crate) fn append_marks(words: &mut Vec<u64>, rows: usize) {
    for at in 0..block_words(rows) {
        let blocks = words[..row_words(rows)][at * 64..].iter().take(64).enumerate();
        words.push(blocks.fold(0, |marks, (i, &word)| marks | u64::from(word != 0) << i));
    }
}
