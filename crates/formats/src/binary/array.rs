//! Streams the rows of any binary file, checking them against its header.

use std::io::{self, BufRead, Read};

use super::element::Element;
use super::headers::Layout;
use crate::Place;
use crate::error::{Fault, Result, fault};
use crate::matrix::check_rows;
use crate::source::Source;

/// Small enough to stay in cache while it is converted.
const BLOCK_BYTES: usize = 1 << 18;

#[derive(PartialEq)]
enum Order {
    Rows,
    /// The first index varies fastest. This holds the shape of one row.
    Columns(Vec<u64>),
    /// Each row follows its length, and nothing gives the number of rows.
    Prefixed,
}

/// A file positioned at its first value.
pub(super) struct Array<'a> {
    source: Source<'a>,
    order: Order,
    pub(super) element: Element,
    pub(super) width: usize,
    /// Unknown for prefixed rows in a stream.
    rows: Option<u64>,
    /// The bytes that may follow the values: all of them, or none.
    trailer: u64,
}

impl<'a> Array<'a> {
    /// `rows` rows of `width` values, then perhaps `trailer` other bytes for each value.
    pub(super) fn new(
        source: Source<'a>,
        layout: &Layout,
        (rows, width): (u64, usize),
        trailer: u64,
    ) -> Result<Self> {
        let values = rows.saturating_mul(width as u64);
        let needed = values.saturating_mul(layout.element.size as u64);
        let trailer = values.saturating_mul(trailer);
        if let Some(held) = source.len.map(|len| len.saturating_sub(layout.offset))
            && held != needed
            && held != needed.saturating_add(trailer)
        {
            return Err(fault!(
                Invalid,
                "the header claims {rows} rows of {width} values, or {needed} bytes, but the file \
                 holds {held}; it is cut short, damaged or of another format"
            ));
        }
        let order = if layout.column_major && width > 1 && layout.shape.len() > 1 {
            Order::Columns(layout.shape[1..].to_vec())
        } else {
            Order::Rows
        };
        Ok(Array { source, order, element: layout.element, width, rows: Some(rows), trailer })
    }

    /// Rows that each follow their length, which must be `width`.
    pub(super) fn prefixed(source: Source<'a>, element: Element, width: usize) -> Result<Self> {
        let stride = 4 + width as u64 * element.size as u64;
        if let Some(len) = source.len.filter(|len| len % stride != 0) {
            return Err(fault!(
                Invalid,
                "{len} bytes are not a whole number of rows of {width} values ({stride} bytes \
                 each); the file is cut short, or its rows differ in length"
            ));
        }
        let rows = source.len.map(|len| len / stride);
        Ok(Array { source, order: Order::Prefixed, element, width, rows, trailer: 0 })
    }

    /// The number of values to come, if the file's length vouches for them, or else 0.
    pub(super) fn certain_values(&self, limit: usize) -> usize {
        let rows = self.source.len.and(self.rows).unwrap_or(0).min(limit as u64);
        (rows as usize).saturating_mul(self.width)
    }

    /// Gives `take` the first `limit` rows, in blocks of whole rows.
    pub(super) fn read(
        mut self,
        limit: usize,
        mut take: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        let wanted = self.rows.unwrap_or(u64::MAX).min(limit as u64);
        if self.rows.is_some() {
            check_rows(wanted)?;
        }
        match &self.order {
            Order::Columns(item) => self.read_columns(wanted, &stored_order(item), &mut take)?,
            Order::Rows | Order::Prefixed => self.read_rows(wanted, &mut take)?,
        }
        // Reading to the end also checks a gzip stream's checksum.
        if self.source.len.is_none() && self.rows == Some(wanted) {
            let rest = self.skip(self.trailer.saturating_add(1))?;
            if rest != 0 && rest != self.trailer {
                return Err(fault!(Invalid, "the file holds more than its header claims"));
            }
        }
        Ok(())
    }

    fn read_rows(&mut self, wanted: u64, take: &mut impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        let prefix = if self.order == Order::Prefixed { 4 } else { 0 };
        let stride = self.width.saturating_mul(self.element.size).saturating_add(prefix);
        let (mut done, mut block) = (0, Vec::new());
        while done < wanted {
            if self.rows.is_none() && self.source.reader.fill_buf()?.is_empty() {
                break;
            }
            let count = (wanted - done).min(BLOCK_BYTES.div_ceil(stride) as u64) as usize;
            self.source.read_up_to(count * stride, &mut block)?;
            let whole = block.len() / stride;
            if block.len() % stride != 0 || (whole < count && self.rows.is_some()) {
                return Err(self.cut_short().at(Place::Row(done + whole as u64)));
            }
            if prefix > 0 {
                self.strip_prefixes(&mut block, stride, done)?;
            }
            take(&block)?;
            done += whole as u64;
        }
        Ok(())
    }

    fn strip_prefixes(&self, block: &mut Vec<u8>, stride: usize, first_row: u64) -> Result<()> {
        let (rows, width) = (block.len() / stride, self.width);
        for row in 0..rows {
            let start = row * stride;
            let length = Element::I32.integer(&block[start..start + 4]);
            if length != width as i128 {
                let fault = fault!(Invalid, "its length is {length}, but row 0's is {width}");
                return Err(fault.at(Place::Row(first_row + row as u64)));
            }
            block.copy_within(start + 4..start + stride, row * (stride - 4));
        }
        block.truncate(rows * (stride - 4));
        Ok(())
    }

    /// No row is whole before the last column, so the wanted part of each is held until then.
    fn read_columns(
        &mut self,
        wanted: u64,
        order: &[usize],
        take: &mut impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        let (size, rows) = (self.element.size, wanted as usize);
        let unwanted = (self.rows.unwrap_or(0) - wanted).saturating_mul(size as u64);
        let mut columns = Vec::new();
        while rows > 0 && columns.len() < self.width {
            let mut column = Vec::new();
            self.source.read_up_to(rows.saturating_mul(size), &mut column)?;
            if column.len() / size < rows || self.skip(unwanted)? < unwanted {
                return Err(self.cut_short());
            }
            column.shrink_to_fit();
            columns.push(column);
        }
        let mut row_bytes = Vec::new();
        for row in 0..rows {
            row_bytes.clear();
            order
                .iter()
                .for_each(|&at| row_bytes.extend_from_slice(&columns[at][row * size..][..size]));
            take(&row_bytes)?;
        }
        Ok(())
    }

    fn skip(&mut self, bytes: u64) -> io::Result<u64> {
        io::copy(&mut self.source.reader.by_ref().take(bytes), &mut io::sink())
    }

    fn cut_short(&self) -> Fault {
        match self.rows {
            Some(rows) => fault!(Invalid, "the file is cut short: its header claims {rows} rows"),
            None => fault!(Invalid, "the file is cut short, or its rows differ in length"),
        }
    }
}

/// For each value of an item in C order, its position in Fortran order.
fn stored_order(item: &[u64]) -> Vec<usize> {
    let (mut order, mut stride) = (vec![0], 1);
    for &size in item {
        let along = |start: usize| (0..size as usize).map(move |at| start + at * stride);
        order = order.into_iter().flat_map(along).collect();
        stride *= size as usize;
    }
    order
}
