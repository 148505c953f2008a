//! Writes the blob.

use std::cmp::Reverse;

use airship_filter::BLOCK;
use bytemuck::{Pod, Zeroable, bytes_of, cast_slice};

use super::{
    ALIGN, Array, BUCKETS, Bucket, Header, KINDS, MAGIC, Record, STRIDE, Span, Stored, Table,
    append_marks, block_words, row_words, shred, sparse, validate,
};
use crate::column::NULL;
use crate::{Column, ColumnType, Error};

/// A code in fewer lists than one in this many gets no bitmap. Its postings are short enough.
const FREQUENT_ONE_IN: usize = 512;

/// Stores `columns` as one blob for [`Table::open`](crate::Table::open), with input row
/// `order[position]` at each position. The same input gives the same bytes.
pub fn encode(columns: &[Column], order: &[u32]) -> Result<Vec<u8>, Error> {
    validate(columns, order.len())?;
    if columns.is_empty() {
        return Ok(Vec::new());
    }
    let mut seen = vec![false; order.len()];
    for &row in order {
        if seen.get_mut(row as usize).is_none_or(|seen| std::mem::replace(seen, true)) {
            return Err(Error::BadOrder { row });
        }
    }

    Ok(blob(order.len(), columns.len(), |writer, number| writer.column(&columns[number], order)))
}

impl Table<'_> {
    /// The table's blob with each of `columns` that is given, by position, in the place of its own
    /// or after its last. The others are copied, without the overlay.
    #[doc(hidden)]
    pub fn encode_with(&self, columns: &[Option<Column>]) -> Result<Vec<u8>, Error> {
        columns.iter().try_for_each(|column| validate(column.as_slice(), self.rows()))?;
        let order = Vec::from_iter(0..self.rows() as u32);
        Ok(blob(self.rows(), columns.len(), |writer, number| match &columns[number] {
            Some(column) => writer.column(column, &order),
            None => writer.copy(self.stored_at(number).expect("a new column is given")),
        }))
    }
}

fn blob(rows: usize, columns: usize, write: impl Fn(Writer<'_>, usize) -> Record) -> Vec<u8> {
    let header = Header {
        magic: MAGIC,
        rows: rows as u64,
        columns: columns as u64,
        record_bytes: size_of::<Record>() as u64,
        spare: [0; 4],
    };
    let mut blob = bytes_of(&header).to_vec();
    blob.resize(blob.len() + columns * size_of::<Record>(), 0);
    for index in 0..columns {
        let record = write(Writer { blob: &mut blob, record: Record::zeroed() }, index);
        let at = size_of::<Header>() + index * size_of::<Record>();
        blob[at..][..size_of::<Record>()].copy_from_slice(bytes_of(&record));
    }
    blob
}

/// A column of a JSON path as a blob of its own, which starts with its record. Its row `order[position]` is at each position.
pub(super) fn dense_blob(column: &Column, order: &[u32]) -> Vec<u8> {
    let mut blob = vec![0; size_of::<Record>()];
    let record = Writer { blob: &mut blob, record: Record::zeroed() }.column(column, order);
    blob[..size_of::<Record>()].copy_from_slice(bytes_of(&record));
    blob
}

/// The same for a [`sparse`] column, which has a row for each of the positions `present`, and then a null.
pub(super) fn sparse_blob(column: &Column, present: &[u32]) -> Vec<u8> {
    let mut blob = Vec::new();
    let mut writer = Writer { blob: &mut blob, record: Record::zeroed() };
    let mut postings = writer.values(column, &Vec::from_iter(0..column.len() as u32), 0);
    // Null has the last code and the last row, and gets no postings.
    postings.positions.pop();
    postings.starts.last_mut().into_iter().for_each(|end| *end -= 1);
    postings.positions.iter_mut().for_each(|rank| *rank = present[*rank as usize]);
    writer.postings(&postings);
    writer.put(Array::Present, present);
    writer.put(Array::PresentStarts, &sparse::starts(present));
    let record = writer.record;
    sparse::pack(&record, &blob)
}

/// Appends one column's arrays, and fills its record.
struct Writer<'a> {
    blob: &'a mut Vec<u8>,
    record: Record,
}

impl Writer<'_> {
    fn column(mut self, column: &Column, order: &[u32]) -> Record {
        let postings = self.values(column, order, BLOCK);
        self.postings(&postings);
        if column.kind().is_list() {
            let null = postings.starts.len() - 1 - usize::from(self.record.head.nulls > 0);
            self.bitmaps(&postings, null, order.len());
        }
        if column.kind() == ColumnType::Json {
            self.put(Array::Paths, &shred::paths(column, order));
        }
        self.buckets(&postings, block_words(order.len()));
        self.record
    }

    /// Writes the name, the dictionary, and the codes with `padding` zeros after them.
    fn values(&mut self, column: &Column, order: &[u32], padding: usize) -> Postings {
        self.record.head.kind =
            KINDS.iter().take_while(|&&kind| kind != column.kind()).count() as u8;
        self.record.head.nulls = column.null_count() as u32;
        self.put(Array::Name, column.name().as_bytes());

        let sorted = sorted_codes(column);
        self.dictionary(column, &sorted);
        if column.is_typed && sorted.is_empty() {
            self.put(Array::Typed, &[1u8]);
        }
        let mut ranks = vec![0; column.dictionary().keys.len()];
        for (rank, &code) in (0..).zip(&sorted) {
            ranks[code as usize] = rank;
        }

        let null = sorted.len() as u32;
        let (mut codes, mut starts) = (Vec::with_capacity(order.len()), vec![0]);
        for &row in order {
            if column.codes[row as usize] == NULL {
                codes.push(null);
            } else {
                let rank = |&code: &u32| ranks.get(code as usize).copied().unwrap_or(NULL);
                codes.extend(column.codes_of(row as usize).iter().map(rank));
            }
            starts.push(codes.len() as u32);
        }

        let domain = null + u32::from(self.record.head.nulls > 0);
        if column.kind().is_list() {
            self.put(Array::ListStarts, &starts);
            self.put(Array::Elements, &codes);
        } else {
            self.codes(&codes, domain, padding);
        }
        Postings::new(&codes, &starts, domain)
    }

    fn postings(&mut self, postings: &Postings) {
        self.put(Array::Starts, &postings.starts);
        self.put(Array::Postings, &postings.positions);
    }

    fn copy(mut self, stored: Stored<'_>) -> Record {
        let mut record = Record {
            head: *stored.head,
            arrays: stored.spans.copied().unwrap_or(Zeroable::zeroed()),
        };
        let mut spans = Vec::from_iter(record.arrays.iter_mut().filter(|span| span.end > 0));
        // A cut is seen by the array that comes last.
        spans.sort_by_key(|span| (span.start, span.end));
        for span in spans {
            let bytes = stored.blob.get(span.start as usize..span.end as usize);
            *span = self.append(bytes.unwrap_or_default());
        }
        record
    }

    fn put<T: Pod>(&mut self, array: Array, items: &[T]) {
        self.record.arrays[array as usize] = self.append(cast_slice(items));
    }

    fn append(&mut self, bytes: &[u8]) -> Span {
        self.blob.resize(self.blob.len().next_multiple_of(ALIGN), 0);
        let start = self.blob.len() as u64;
        self.blob.extend_from_slice(bytes);
        Span { start, end: self.blob.len() as u64 }
    }

    fn dictionary(&mut self, column: &Column, sorted: &[u32]) {
        let dictionary = column.dictionary();
        if dictionary.kind.is_kept_as_text() {
            let (mut text, mut ends) = (Vec::new(), Vec::new());
            for &code in sorted {
                text.extend_from_slice(dictionary.bytes(code));
                ends.push(text.len() as i64);
            }
            self.put(Array::Keys, &ends);
            return self.put(Array::Text, &text);
        }
        let keys: Vec<i64> = sorted.iter().map(|&code| dictionary.keys[code as usize]).collect();
        self.record.head.first_key = keys.first().copied().unwrap_or(0);
        self.record.head.dense = keys.windows(2).all(|pair| pair[0] + 1 == pair[1]).into();
        let every = |step| keys.iter().copied().step_by(step).collect::<Vec<_>>();
        self.put(Array::TopSample, &every(STRIDE * STRIDE));
        self.put(Array::Sample, &every(STRIDE));
        self.put(Array::Keys, &keys);
    }

    fn codes(&mut self, codes: &[u32], domain: u32, padding: usize) {
        let bits = u32::BITS - domain.saturating_sub(1).leading_zeros();
        let shift = bits.saturating_sub(16);
        self.record.head.width = if bits <= 8 { 1 } else { 2 };
        self.record.head.shift = shift as u8;
        let padded = codes.iter().chain(std::iter::repeat_n(&0, padding));
        if bits <= 8 {
            self.put(Array::Codes, &Vec::from_iter(padded.map(|&code| code as u8)));
        } else {
            self.put(Array::Codes, &Vec::from_iter(padded.map(|code| (code >> shift) as u16)));
        }
        if shift > 0 {
            let low = codes.iter().map(|code| (code % (1 << shift)) as u16);
            self.put(Array::LowBits, &Vec::from_iter(low));
        }
    }

    /// For the most frequent codes, in no more bytes than the lists and postings take. Null gets
    /// one too, since `NOT` leaves it out.
    fn bitmaps(&mut self, postings: &Postings, null: usize, rows: usize) {
        let mut codes: Vec<usize> = (0..null).collect();
        codes.retain(|&code| postings.of(code).len() * FREQUENT_ONE_IN >= rows);
        codes.sort_by_key(|&code| Reverse(postings.of(code).len()));
        codes.truncate(postings.positions.len() / row_words(rows));
        codes.sort_unstable();
        codes.extend((self.record.head.nulls > 0).then_some(null));
        let mut bitmaps = Vec::new();
        for &code in &codes {
            let mut words = vec![0u64; row_words(rows)];
            postings.of(code).iter().for_each(|&at| words[at as usize / BLOCK] |= 1 << (at % 64));
            append_marks(&mut words, rows);
            bitmaps.append(&mut words);
        }
        self.put(Array::Frequent, &Vec::from_iter(codes.iter().map(|&code| code as u32)));
        self.put(Array::Bitmaps, &bitmaps);
    }

    /// One bucket a code if they are few, else buckets of about as many rows each.
    fn buckets(&mut self, postings: &Postings, words: usize) {
        let Postings { starts, positions } = postings;
        let domain = starts.len() - 1;
        let (mut buckets, mut blocks, mut first) = (Vec::new(), Vec::new(), 0);
        while first < domain {
            let (start, left) = (starts[first] as usize, BUCKETS - buckets.len());
            let goal = start + (positions.len() - start).div_ceil(left);
            let reaches_goal = starts.partition_point(|&start| (start as usize) < goal);
            let end = if domain - first <= left { first + 1 } else { reaches_goal };
            let mut bitmap = vec![0u64; words];
            for &position in &positions[start..starts[end] as usize] {
                let block = position as usize / BLOCK;
                bitmap[block / 64] |= 1 << (block % 64);
            }
            let marked = bitmap.iter().map(|word| word.count_ones()).sum();
            buckets.push(Bucket { end: end as u32, blocks: marked });
            blocks.append(&mut bitmap);
            first = end;
        }
        self.put(Array::Buckets, &buckets);
        self.put(Array::Blocks, &blocks);
    }
}

/// The column's own codes, in the order of their values. Truncation may have left some unused.
fn sorted_codes(column: &Column) -> Vec<u32> {
    let dictionary = column.dictionary();
    let codes = if column.kind().is_list() { &column.elements } else { &column.codes };
    let last_used = codes.iter().copied().filter(|&code| code != NULL).max();
    let mut sorted: Vec<u32> = (0..last_used.map_or(0, |last| last + 1)).collect();
    if dictionary.kind.is_kept_as_text() {
        sorted.sort_unstable_by_key(|&code| dictionary.bytes(code));
    } else {
        sorted.sort_unstable_by_key(|&code| dictionary.keys[code as usize]);
    }
    sorted
}

/// The positions that hold each code. A list that repeats a code is there as many times.
struct Postings {
    starts: Vec<u32>,
    positions: Vec<u32>,
}

impl Postings {
    fn of(&self, code: usize) -> &[u32] {
        &self.positions[self.starts[code] as usize..self.starts[code + 1] as usize]
    }

    /// A counting sort. Position `p` holds `codes[row_starts[p]..row_starts[p + 1]]`.
    fn new(codes: &[u32], row_starts: &[u32], domain: u32) -> Self {
        let mut starts = vec![0; domain as usize + 1];
        for &code in codes.iter().filter(|&&code| code != NULL) {
            starts[code as usize + 1] += 1;
        }
        for code in 1..starts.len() {
            starts[code] += starts[code - 1];
        }
        let mut positions = vec![0; starts[domain as usize] as usize];
        let mut next = starts.clone();
        for (position, row) in (0..).zip(row_starts.windows(2)) {
            let held = &codes[row[0] as usize..row[1] as usize];
            for &code in held.iter().filter(|&&code| code != NULL) {
                positions[next[code as usize] as usize] = position;
                next[code as usize] += 1;
            }
        }
        Self { starts, positions }
    }
}
