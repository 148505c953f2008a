//! Flat, row-major vector storage: borrowed ([`VectorsView`]), or owned and padded ([`Vectors`]).
//!
//! These are the uncompressed vectors from which a search computes the distances that it reports.

use bytemuck::{cast_slice, cast_slice_mut};

use crate::halves;
use crate::{Element, ElementType, Error, MAX_DIM, MAX_ROWS, f16};
use airship_memory::{Line, prefetch, read_ahead, with_huge_pages};

/// Borrowed rows of one dimension and element type.
#[derive(Clone, Copy, Debug)]
pub struct VectorsView<'a> {
    // Aligned for `element`, and exactly `rows * stride` long.
    bytes: &'a [u8],
    element: ElementType,
    dim: usize,
    stride: usize,
    rows: usize,
    is_on_disk: bool,
}

impl<'a> VectorsView<'a> {
    /// Borrows `values` as a row-major matrix with `dim` values in each row.
    pub fn new<T: Element>(values: &'a [T], dim: usize) -> Result<Self, Error> {
        Self::strided(cast_slice(values), T::TYPE, dim, dim.saturating_mul(size_of::<T>()))
    }

    /// Borrows `rows` rows that have the padded layout of [`Vectors`].
    #[doc(hidden)]
    pub fn padded(
        lines: &'a [Line],
        element: ElementType,
        dim: usize,
        rows: usize,
    ) -> Result<Self, Error> {
        let (bytes, stride) =
            (cast_slice::<_, u8>(lines), padded_stride(element, dim.min(MAX_DIM)));
        let expected = rows.saturating_mul(stride);
        let bytes = bytes.get(..expected).ok_or(Error::Length { expected, found: bytes.len() })?;
        Self::strided(bytes, element, dim, stride)
    }

    fn strided(
        bytes: &'a [u8],
        element: ElementType,
        dim: usize,
        stride: usize,
    ) -> Result<Self, Error> {
        if !(1..=MAX_DIM).contains(&dim) {
            return Err(Error::Dimension { dim });
        }
        let rows = bytes.len() / stride;
        if rows * stride != bytes.len() {
            return Err(Error::Ragged { values: bytes.len() / element.size(), dim });
        }
        if rows > MAX_ROWS {
            return Err(Error::TooManyRows { rows });
        }
        Ok(Self { bytes, element, dim, stride, rows, is_on_disk: false })
    }

    /// How many rows there are.
    #[inline]
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of values in one row.
    #[inline]
    pub fn dim(&self) -> usize {
        self.dim
    }

    /// The type of the values.
    #[inline]
    pub fn element(&self) -> ElementType {
        self.element
    }

    /// One row, or `None` if it does not exist or its element type is not `T`. Bits are read as
    /// `u8`.
    #[inline]
    pub fn row<T: Element>(&self, row: usize) -> Option<&'a [T]> {
        let held = if self.element == ElementType::Bits { ElementType::U8 } else { self.element };
        let bytes = self.padded_row(row).filter(|_| T::TYPE == held)?;
        Some(&cast_slice(bytes)[..self.dim])
    }

    /// Copies one row of any type into `out` as floats. Returns whether the row exists.
    #[inline(always)]
    pub fn read(&self, row: usize, out: &mut [f32]) -> bool {
        #[inline(always)]
        fn widen<T: Element>(row: Option<&[T]>, out: &mut [f32]) -> bool {
            row.map(|row| out.iter_mut().zip(row).for_each(|(out, &x)| *out = x.into())).is_some()
        }
        match self.element {
            ElementType::F32 => widen::<f32>(self.row(row), out),
            ElementType::F16 => {
                self.row::<f16>(row).map(|row| halves::widen_all(row, out)).is_some()
            }
            ElementType::U8 | ElementType::Bits => widen::<u8>(self.row(row), out),
            ElementType::I8 => widen::<i8>(self.row(row), out),
        }
    }

    /// Copies `rows`, in that order, converting them to `element`.
    #[doc(hidden)]
    pub fn gather(&self, rows: &[u32], element: ElementType) -> Vectors {
        Vectors::from_fn(element, self.dim, rows.len(), |at, out| {
            _ = self.read(rows[at] as usize, out)
        })
    }

    /// All the rows as bytes, [`stride`](Self::stride) apart.
    #[inline]
    pub fn as_bytes(&self) -> &'a [u8] {
        self.bytes
    }

    /// The bytes from the start of one row to the next, which includes any padding.
    #[inline]
    pub fn stride(&self) -> usize {
        self.stride
    }

    /// Prefetches a row into the CPU cache, so that scoring it later does not wait for memory.
    #[inline(always)]
    pub fn prefetch(&self, row: u32) {
        let start = (row as usize).wrapping_mul(self.stride);
        let mut at = 0;
        while at < self.stride {
            prefetch(self.bytes, start.wrapping_add(at));
            at += 64;
        }
    }

    /// Marks the rows as mapped from a file and probably not in the page cache. Scoring then reads
    /// them ahead, and the planner treats reading a row as expensive.
    #[must_use]
    pub fn on_disk(self, is_on_disk: bool) -> Self {
        Self { is_on_disk, ..self }
    }

    /// Whether the rows were marked by [`on_disk`](Self::on_disk).
    #[inline]
    pub fn is_on_disk(&self) -> bool {
        self.is_on_disk
    }

    /// If the view is [`on_disk`](Self::on_disk), starts reading all of `rows` at once. Without
    /// this, each row's page fault would block in turn, and read many pages that are not needed.
    #[inline]
    pub fn fetch(&self, rows: &[u32]) {
        if self.is_on_disk {
            self.fetch_runs(rows);
        }
    }

    #[cold]
    fn fetch_runs(&self, rows: &[u32]) {
        for run in rows.chunk_by(|&row, &next| row.checked_add(1) == Some(next)) {
            let [first, end] = [0, run.len()].map(|more| (run[0] as usize + more).min(self.rows));
            read_ahead(&self.bytes[first * self.stride..end * self.stride]);
        }
    }

    /// A row's bytes, with any padding, or `None` if it does not exist.
    #[inline(always)]
    pub fn padded_row(&self, row: usize) -> Option<&'a [u8]> {
        (row < self.rows).then(|| &self.bytes[row * self.stride..][..self.stride])
    }
}

/// The row stride of [`Vectors`], in bytes: a multiple of 64, or a power of two for rows shorter
/// than that. Either way, a row spans as few cache lines as possible.
pub fn padded_stride(element: ElementType, dim: usize) -> usize {
    let bytes = dim * element.size();
    bytes.next_power_of_two().min(bytes.next_multiple_of(64))
}

/// Permutes rows of `width` values in place, so that row `sources[i]` moves to position `i`. It
/// follows each cycle of the permutation, and so buffers only one row.
pub fn permute<T: Copy + Default>(values: &mut [T], width: usize, mut sources: Vec<u32>) {
    let mut first = vec![T::default(); width];
    for start in 0..sources.len() {
        if sources[start] as usize == start {
            continue;
        }
        first.copy_from_slice(&values[start * width..][..width]);
        let mut at = start;
        loop {
            let source = std::mem::replace(&mut sources[at], at as u32) as usize;
            if source == start {
                break;
            }
            values.copy_within(source * width..(source + 1) * width, at * width);
            at = source;
        }
        values[at * width..][..width].copy_from_slice(&first);
    }
}

/// Owned rows, aligned to cache lines and padded with zeros: the fastest layout to score.
#[derive(Clone, Debug)]
pub struct Vectors {
    lines: Vec<Line>,
    element: ElementType,
    dim: usize,
    rows: usize,
}

impl Vectors {
    /// Copies `values`, a row-major matrix with `dim` values in each row.
    pub fn new<T: Element>(values: &[T], dim: usize) -> Result<Self, Error> {
        let view = VectorsView::new(values, dim)?;
        Ok(Self::from_fn(T::TYPE, dim, view.rows, |row, out| _ = view.read(row, out)))
    }

    /// Calls `fill` with each row number in order, and stores the floats that it writes as
    /// `element`.
    #[doc(hidden)]
    pub fn from_fn(
        element: ElementType,
        dim: usize,
        rows: usize,
        mut fill: impl FnMut(usize, &mut [f32]),
    ) -> Self {
        let stride = padded_stride(element, dim);
        let (mut lines, mut values) =
            (with_huge_pages((rows * stride).div_ceil(64)), vec![0.0; dim]);
        for row in 0..rows {
            fill(row, &mut values);
            // Touching pages row by row keeps peak memory low when `fill` frees its source as it
            // goes.
            lines.resize(((row + 1) * stride).div_ceil(64), Line([0; 64]));
            element.write(&values, &mut cast_slice_mut(&mut lines)[row * stride..]);
        }
        Self { lines, element, dim, rows }
    }

    /// Borrows the rows.
    #[inline]
    pub fn view(&self) -> VectorsView<'_> {
        let Self { element, dim, rows, .. } = *self;
        let stride = padded_stride(element, dim);
        let bytes = &cast_slice(&self.lines)[..rows * stride];
        VectorsView { bytes, element, dim, stride, rows, is_on_disk: false }
    }

    /// Permutes the rows in place, so that row `order[i]` moves to position `i`.
    #[doc(hidden)]
    pub fn permute(&mut self, order: &[u32]) {
        let stride = padded_stride(self.element, self.dim);
        permute::<u8>(cast_slice_mut(&mut self.lines), stride, order.to_vec());
    }

    /// The underlying cache lines, which [`VectorsView::padded`] can borrow again.
    #[doc(hidden)]
    pub fn into_lines(self) -> Vec<Line> {
        self.lines
    }
}

impl<'a> From<&'a Vectors> for VectorsView<'a> {
    fn from(vectors: &'a Vectors) -> Self {
        vectors.view()
    }
}
