//! The register-blocked inner products of many rows with many columns, as in a BLAS matrix product.
//!
//! The columns are transposed, so that each has a lane of its own. One *unit* of a row, which is a float or
//! four bytes, is broadcast to all lanes. No sum then crosses lanes, and each load serves several products.

use bytemuck::{cast_slice, cast_slice_mut};

use crate::element::round_to_i32;
use crate::isa::Isa;
use crate::kernel::{DOT, mixed_sum};
use crate::{ElementType, VectorsView};
use airship_memory::Line;

/// The columns in one cache line, and those in a panel: the most that are multiplied at a time.
const LANES: usize = 16;
pub(super) const PANEL: usize = 64;
/// The rows that are packed at a time. Their products with a panel stay in the first-level cache.
pub(super) const BLOCK: usize = 96;

/// The vectors that are multiplied with every row.
#[derive(Debug)]
pub(super) struct Columns {
    /// For each [`LANES`] columns, a line for each unit. It holds whole panels.
    lines: Vec<Line>,
    /// `F32`, or the type of bytes that both sides have.
    element: ElementType,
    dim: usize,
    /// What turns the sum of a column's shifted bytes back into its product. See [`Rows::offsets`].
    offsets: Vec<i32>,
    pub(super) squared_norms: Vec<f32>,
}

/// A block of rows in the form that the kernel reads.
#[derive(Default)]
pub(super) struct Rows {
    units: Vec<u32>,
    /// The processors multiply unsigned by signed bytes, so one side is shifted by 128. Adding its row's and
    /// its column's offset to a sum undoes that.
    offsets: Vec<i32>,
    pub(super) squared_norms: Vec<f32>,
}

/// A panel's products with a block, by row: the bits of an `f32`, or for bytes of an `i32`.
pub(super) type Products = [[u32; PANEL]; BLOCK];

impl Columns {
    /// Packs `picked` of `vectors`, for rows of the type `element`.
    #[inline(always)]
    pub(super) fn new(vectors: VectorsView<'_>, picked: &[u32], element: ElementType) -> Self {
        let (dim, mut values) = (vectors.dim(), vec![0.0; vectors.dim()]);
        let mut are_bytes = element.size() == 1;
        for &row in picked.iter().take(if are_bytes && vectors.element() != element {
            usize::MAX
        } else {
            0
        }) {
            vectors.read(row as usize, &mut values);
            are_bytes &= values.iter().all(|&value| element.can_store(value));
        }
        let (element, padded) = (
            if are_bytes { element } else { ElementType::F32 },
            picked.len().next_multiple_of(PANEL),
        );
        let mut columns = Self {
            lines: Vec::new(),
            element,
            dim,
            offsets: vec![0; padded],
            squared_norms: Vec::new(),
        };
        let (units, shift) = (columns.units(), if element == ElementType::U8 { 128 } else { 0 });
        let mut packed = vec![0u32; units];
        columns.lines.resize(padded / LANES * units, Line([0; 64]));
        for (at, &row) in picked.iter().enumerate() {
            vectors.read(row as usize, &mut values);
            columns.squared_norms.push(mixed_sum::<f32, DOT>(&values, &values));
            if are_bytes {
                let mut sum = 0;
                for (byte, &value) in cast_slice_mut::<_, i8>(&mut packed).iter_mut().zip(&values) {
                    *byte = (round_to_i32(value) - shift) as i8;
                    sum += i32::from(*byte);
                }
                columns.offsets[at] = (shift - 128) * sum;
            } else {
                packed.copy_from_slice(cast_slice(&values));
            }
            for (line, unit) in columns.lines[at / LANES * units..].iter_mut().zip(&packed) {
                line.0.as_chunks_mut().0[at % LANES] = unit.to_ne_bytes();
            }
        }
        columns
    }

    #[inline(always)]
    pub(super) fn are_bytes(&self) -> bool {
        self.element != ElementType::F32
    }

    #[inline(always)]
    fn units(&self) -> usize {
        if self.are_bytes() { self.dim.div_ceil(4) } else { self.dim }
    }

    /// Packs up to [`BLOCK`] rows, which must have the dimension and type that the columns were made for.
    #[inline(always)]
    pub(super) fn pack(&self, vectors: VectorsView<'_>, picked: &[u32], rows: &mut Rows) {
        rows.units.resize(BLOCK * self.units(), 0);
        rows.offsets.clear();
        rows.squared_norms.clear();
        for (at, (&row, units)) in
            picked.iter().zip(rows.units.chunks_mut(self.units())).enumerate()
        {
            if let Some(&later) = picked.get(at + 2) {
                vectors.prefetch(later);
            }
            if !self.are_bytes() {
                let values = cast_slice_mut(units);
                vectors.read(row as usize, values);
                rows.squared_norms.push(mixed_sum::<f32, DOT>(values, values));
                continue;
            }
            let (shift, mut sum, mut squares) =
                (if self.element == ElementType::I8 { 128 } else { 0 }, 0, 0);
            let stored = vectors.padded_row(row as usize).map_or(&[][..], |row| &row[..self.dim]);
            for (byte, &stored) in cast_slice_mut::<_, u8>(units).iter_mut().zip(stored) {
                *byte = stored ^ shift;
                let value = i32::from(*byte) - i32::from(shift);
                (sum, squares) = (sum + value, squares + value * value);
            }
            rows.offsets.push((128 - i32::from(shift)) * sum);
            rows.squared_norms.push(squares as f32);
        }
    }

    /// Writes the products of `rows` with the panel that starts at column `first`.
    #[inline(always)]
    pub(super) fn multiply<S: Isa>(&self, s: S, rows: &Rows, first: usize, out: &mut Products) {
        let (mut done, count) = (0, (self.squared_norms.len() - first).min(PANEL));
        while done < count {
            // Each shape has as many accumulators as its registers hold. Unless one instruction multiplies
            // bytes, widening them or correcting their sign takes registers too.
            let needs_spare = self.are_bytes() && !S::HAS_MIXED_SIGN_DOT;
            done += match (S::BYTES, needs_spare) {
                (64, _) if count - done <= 2 * LANES => {
                    self.tiles::<S, 6, 2>(s, rows, first, done, out)
                }
                (64 | 16, false) => self.tiles::<S, 6, 4>(s, rows, first, done, out),
                (64 | 16, true) => self.tiles::<S, 4, 4>(s, rows, first, done, out),
                (_, false) => self.tiles::<S, 6, 2>(s, rows, first, done, out),
                (_, true) => self.tiles::<S, 4, 2>(s, rows, first, done, out),
            };
        }
        for (products, &offset) in out.iter_mut().zip(&rows.offsets) {
            for (product, &other) in products.iter_mut().zip(&self.offsets[first..first + PANEL]) {
                *product = product.wrapping_add_signed(offset).wrapping_add_signed(other);
            }
        }
    }

    /// Multiplies every row with `REGS` registers of columns, from this `lane` of a panel on. Returns how many
    /// columns that is.
    #[inline(always)]
    fn tiles<S: Isa, const ROWS: usize, const REGS: usize>(
        &self,
        s: S,
        rows: &Rows,
        first: usize,
        lane: usize,
        out: &mut Products,
    ) -> usize {
        let (units, lanes) = (self.units(), S::BYTES / 4);
        let mut columns = [&self.lines[..0]; REGS];
        for (at, lines) in columns.iter_mut().enumerate() {
            *lines = &self.lines[(first + lane + at * lanes) / LANES * units..][..units];
        }
        let tiles = rows.units.chunks_exact(ROWS * units).zip(out.as_chunks_mut::<ROWS>().0);
        for (tile, out) in tiles.take(rows.squared_norms.len().div_ceil(ROWS)) {
            let sums = match self.are_bytes() {
                true => tile_sums::<S, ROWS, REGS, true>(s, tile, columns, units),
                false => tile_sums::<S, ROWS, REGS, false>(s, tile, columns, units),
            };
            for (sums, out) in sums.iter().zip(out) {
                out[lane..][..REGS * lanes].copy_from_slice(cast_slice(sums));
            }
        }
        REGS * lanes
    }
}

#[inline(always)]
#[allow(
    clippy::needless_range_loop,
    reason = "equal lengths and plain indexes leave no bounds checks"
)]
fn tile_sums<S: Isa, const ROWS: usize, const REGS: usize, const BYTES: bool>(
    s: S,
    tile: &[u32],
    mut columns: [&[Line]; REGS],
    units: usize,
) -> [[S::Reg; REGS]; ROWS] {
    let (mut rows, mut sums) = ([tile; ROWS], [[s.zero(); REGS]; ROWS]);
    for row in 0..ROWS {
        rows[row] = &tile[row * units..][..units];
    }
    for reg in 0..REGS {
        columns[reg] = &columns[reg][..units];
    }
    for unit in 0..units {
        let mut loaded = [s.zero(); REGS];
        for reg in 0..REGS {
            loaded[reg] = s.load(&columns[reg][unit].0[reg * S::BYTES % 64..]);
        }
        for row in 0..ROWS {
            let value = s.splat(rows[row][unit]);
            for reg in 0..REGS {
                sums[row][reg] = match BYTES {
                    true => s.dot_codes(sums[row][reg], value, loaded[reg]),
                    false => s.mul_add_f32(sums[row][reg], value, loaded[reg]),
                };
            }
        }
    }
    sums
}
