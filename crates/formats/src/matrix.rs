//! Vectors in memory, in the narrowest type that holds them.

use crate::ReadOptions;
use crate::error::{Fault, Result, fault};
use crate::sink::Sink;

pub(crate) const MAX_DIM: usize = 32_768;
const MAX_ROWS: u64 = u32::MAX as u64 - 1;

/// Rows of equal length. Values that are all whole bytes are held as bytes, whatever their file.
#[derive(Clone, Debug, PartialEq)]
pub struct Matrix {
    dim: usize,
    store: Store,
}

/// The values of a [`Matrix`], row after row with no padding.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Values<'a> {
    /// Every value is a whole number from 0 to 255.
    U8(&'a [u8]),
    /// Every value is a whole number from −128 to 127, and some are negative.
    I8(&'a [i8]),
    /// Anything else, NaN and infinity included.
    F32(&'a [f32]),
}

impl Matrix {
    /// The length of a row, at least 1.
    pub fn dim(&self) -> usize {
        self.dim
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.store.len() / self.dim
    }

    /// All the values.
    pub fn values(&self) -> Values<'_> {
        match &self.store {
            Store::Bytes { bytes, signed: false } => Values::U8(bytes),
            Store::Bytes { bytes, signed: true } => Values::I8(bytemuck::cast_slice(bytes)),
            Store::Floats(floats) => Values::F32(floats),
            Store::Sunk(_) => Values::F32(&[]),
        }
    }

    /// These rows and then those of `other`, for a data set that comes in parts.
    pub(crate) fn append(self, other: &Matrix) -> Result<Matrix, String> {
        let (dim, theirs) = (self.dim, other.dim);
        if theirs != dim {
            return Err(format!("its vectors have {theirs} dimensions, and not {dim}"));
        }
        let has_high = matches!(self.values(), Values::U8(bytes) if !bytes.is_ascii());
        let expected = self.store.len() + other.store.len();
        if let Store::Sunk(_) = self.store {
            return Ok(Matrix { dim, store: Store::Sunk(expected) });
        }
        let mut whole = MatrixBuilder { store: self.store, has_high, expected, dim, sink: None };
        match other.values() {
            Values::U8(values) => whole.push_widened(values),
            Values::I8(values) => whole.push_widened(values),
            Values::F32(values) => whole.push(values),
        }
        .map_err(|_| "out of memory")?;
        whole.shrink();
        Ok(Matrix { dim, store: whole.store })
    }

    /// All the values as floats, without a copy if they are held as such.
    pub fn into_floats(self) -> Vec<f32> {
        match self.store {
            Store::Bytes { bytes, signed: false } => bytes.into_iter().map(f32::from).collect(),
            Store::Bytes { bytes, .. } => {
                bytes.into_iter().map(|byte| f32::from(byte as i8)).collect()
            }
            Store::Floats(floats) => floats,
            Store::Sunk(_) => Vec::new(),
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
enum Store {
    Bytes {
        bytes: Vec<u8>,
        signed: bool,
    },
    Floats(Vec<f32>),
    /// So many values have gone to a [`Sink`].
    Sunk(usize),
}

impl Store {
    fn len(&self) -> usize {
        match self {
            Store::Bytes { bytes, .. } => bytes.len(),
            Store::Floats(floats) => floats.len(),
            Store::Sunk(values) => *values,
        }
    }
}

/// Gathers values as bytes, and widens them when the first one does not fit.
pub(crate) struct MatrixBuilder {
    store: Store,
    /// Whether a byte above 127 is stored, which rules out signed bytes.
    has_high: bool,
    /// The number of values that the file is known to hold, or 0.
    expected: usize,
    /// The length of the first row given to `push_row`, and 0 before that.
    pub(crate) dim: usize,
    sink: Option<Sink>,
}

impl MatrixBuilder {
    pub(crate) fn new(options: &ReadOptions) -> Self {
        let store = match options.sink {
            Some(_) => Store::Sunk(0),
            None => Store::Bytes { bytes: Vec::new(), signed: false },
        };
        MatrixBuilder { store, has_high: false, expected: 0, dim: 0, sink: options.sink.clone() }
    }

    pub(crate) fn expect(&mut self, values: usize) {
        self.expected = values;
    }

    pub(crate) fn len(&self) -> usize {
        self.store.len()
    }

    /// The fast way in for a file that holds nothing but unsigned bytes.
    pub(crate) fn push_bytes(&mut self, values: &[u8]) -> Result<()> {
        let Store::Bytes { bytes, .. } = &mut self.store else { return self.push_widened(values) };
        reserve(bytes, values.len(), self.expected)?;
        bytes.extend_from_slice(values);
        Ok(())
    }

    /// Adds one row, which must be as long as the first.
    pub(crate) fn push_row(&mut self, values: &[f32]) -> Result<()> {
        let (dim, first) = (values.len(), self.dim);
        if first == 0 {
            self.dim = check_dim(dim as u64)?;
        } else if dim != first {
            return Err(fault!(Invalid, "the vector has {dim} values, but the first has {first}"));
        }
        self.push(values)
    }

    pub(crate) fn push(&mut self, values: &[f32]) -> Result<()> {
        if let (Store::Sunk(count), Some(sink)) = (&mut self.store, &self.sink) {
            *count += values.len();
            return sink.take(values);
        }
        if let Store::Bytes { bytes, signed } = &mut self.store {
            // No early exit, so that the loop is vectorised.
            let (mut whole, mut negative, mut high) = (true, *signed, self.has_high);
            for &value in values {
                whole &= (-128.0..=255.0).contains(&value) & (value + SHIFT - SHIFT == value);
                negative |= value < 0.0;
                high |= value > 127.0;
            }
            if whole && !(negative && high) {
                (*signed, self.has_high) = (negative, high);
                reserve(bytes, values.len(), self.expected)?;
                bytes.extend(values.iter().map(|value| (value + SHIFT).to_bits() as u8));
                return Ok(());
            }
            let widen = |&byte: &u8| if *signed { f32::from(byte as i8) } else { f32::from(byte) };
            let mut floats = Vec::new();
            reserve(&mut floats, bytes.len(), self.expected)?;
            floats.extend(bytes.iter().map(widen));
            self.store = Store::Floats(floats);
        }
        if let Store::Floats(floats) = &mut self.store {
            reserve(floats, values.len(), self.expected)?;
            floats.extend_from_slice(values);
        }
        Ok(())
    }

    fn push_widened<T: Copy + Into<f32>>(&mut self, values: &[T]) -> Result<()> {
        let widen = |block: &[T]| block.iter().map(|&value| value.into()).collect::<Vec<_>>();
        values.chunks(1 << 14).try_for_each(|block| self.push(&widen(block)))
    }

    /// Fills rows of the given lengths out to `dim` with zeros.
    pub(crate) fn pad_rows(&mut self, lengths: &[u16], dim: usize) -> Result<()> {
        match &mut self.store {
            Store::Bytes { bytes, .. } => pad_rows(bytes, lengths, dim),
            Store::Floats(floats) => pad_rows(floats, lengths, dim),
            Store::Sunk(count) if *count == lengths.len() * dim => Ok(()),
            Store::Sunk(_) => {
                Err(fault!(Invalid, "its rows are not held to be padded; give --dim {dim}"))
            }
        }
    }

    pub(crate) fn finish(mut self, dim: usize) -> Result<Matrix> {
        if dim == 0 {
            return Err(Fault::empty("vectors"));
        }
        check_rows((self.len() / dim) as u64)?;
        self.shrink();
        Ok(Matrix { dim, store: self.store })
    }

    fn shrink(&mut self) {
        match &mut self.store {
            Store::Bytes { bytes, .. } => bytes.shrink_to_fit(),
            Store::Floats(floats) => floats.shrink_to_fit(),
            Store::Sunk(_) => {}
        }
    }
}

/// Adding 1.5 × 2^23 rounds a small float to a whole number, and leaves that in the low bits.
const SHIFT: f32 = 12_582_912.0;

fn reserve<T>(values: &mut Vec<T>, more: usize, expected: usize) -> Result<()> {
    Ok(values.try_reserve(more.max(expected.saturating_sub(values.len())))?)
}

/// Works from the last row back, so that no second copy is needed.
fn pad_rows<T: Copy + Default>(values: &mut Vec<T>, lengths: &[u16], dim: usize) -> Result<()> {
    let (mut end, total) = (values.len(), lengths.len().saturating_mul(dim));
    values.try_reserve_exact(total - end)?;
    values.resize(total, T::default());
    for (row, &length) in lengths.iter().enumerate().rev() {
        let length = usize::from(length);
        values.copy_within(end - length..end, row * dim);
        values[row * dim + length..(row + 1) * dim].fill(T::default());
        end -= length;
    }
    Ok(())
}

/// Rounds to a 32-bit float, unless that would overflow.
pub(crate) fn narrow(value: f64) -> Result<f32> {
    if value.is_finite() && (value as f32).is_infinite() {
        return Err(fault!(Invalid, "{value:e} is too large for a 32-bit float; scale it down"));
    }
    Ok(value as f32)
}

pub(crate) fn check_dim(dim: u64) -> Result<usize> {
    match usize::try_from(dim) {
        Ok(0) => Err(fault!(Invalid, "a vector needs at least one dimension, and this has 0")),
        Ok(dim @ ..=MAX_DIM) => Ok(dim),
        _ => Err(fault!(Limit, "{dim} dimensions are past the limit of 32,768")),
    }
}

pub(crate) fn check_rows(rows: u64) -> Result<()> {
    if rows > MAX_ROWS {
        return Err(fault!(
            Limit,
            "{rows} rows are past the limit of 4,294,967,294; --limit N reads only the first N"
        ));
    }
    Ok(())
}
