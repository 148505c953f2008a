//! Many-to-many kernels: a tile of queries against a tile of rows, like faiss's BLAS path.
//!
//! A one-query kernel loads every row again for each query, and so waits for memory. These reach most
//! of the processor's multiply-adds. `kernel` has the products, and `screen` uses them to find each
//! query's nearest rows.

mod kernel;
mod screen;

use self::kernel::{BLOCK, Columns, PANEL, Products, Rows};
pub use self::screen::Screen;
use crate::element::Total;
use crate::isa::{Isa, Job};
use crate::work::MultiplyingTiles;
use crate::{Element, Error, Simd, VectorsView};

/// The columns that are packed at a time. Each block of rows is packed once for all of them.
const MOST_COLUMNS: usize = 512;

impl Simd {
    /// The inner product of each of `queries` with each of `rows`. Both lie end to end, with `dim` values each.
    /// `out` gets the first query's products with all the rows, then the second's, and so on.
    ///
    /// Sums of floats are taken in another order than by [`dot`](Self::dot), and so may round differently.
    ///
    /// ```
    /// let mut out = [0; 4];
    /// airship_distance::Simd::best().dot_matrix(&[1u8, 2, 0, 1], &[3, 4, 5, 6], 2, &mut out)?;
    /// assert_eq!(out, [11, 17, 4, 6]);
    /// # Ok::<(), airship_distance::Error>(())
    /// ```
    pub fn dot_matrix<T: Element>(
        self,
        queries: &[T],
        rows: &[T],
        dim: usize,
        out: &mut [T::Sum],
    ) -> Result<(), Error> {
        let (queries, rows) = (VectorsView::new(queries, dim)?, VectorsView::new(rows, dim)?);
        let expected = queries.rows().saturating_mul(rows.rows());
        if out.len() != expected {
            return Err(Error::Length { expected, found: out.len() });
        }
        let [all_queries, all_rows] = [queries, rows].map(|it| Vec::from_iter(0..it.rows() as u32));
        for picked in all_rows.chunks(MOST_COLUMNS) {
            let columns = self.columns(rows, picked, T::TYPE);
            let matrix = Matrix::<T> { out, stride: rows.rows(), first: picked[0] as usize };
            self.run(
                MultiplyingTiles,
                Multiply { columns: &columns, vectors: queries, rows: &all_queries, sink: matrix },
            );
        }
        Ok(())
    }

    /// Like [`dot_matrix`](Self::dot_matrix), for squared Euclidean distances. Those of bytes are exact. Those of
    /// floats come from the products and the norms, so their error is relative to the norms and not to the distance.
    /// A norm that overflows `f32` gives infinity or NaN.
    pub fn l2_matrix<T: Element>(
        self,
        queries: &[T],
        rows: &[T],
        dim: usize,
        out: &mut [T::Sum],
    ) -> Result<(), Error> {
        self.dot_matrix(queries, rows, dim, out)?;
        let norms =
            |all: &[T]| all.chunks(dim).map(|it| self.dot(it, it)).collect::<Result<Vec<_>, _>>();
        let (query_norms, row_norms, zero) = (norms(queries)?, norms(rows)?, T::Sum::default());
        self.vectorize(
            MultiplyingTiles,
            #[inline(always)]
            || {
                for (out, &query) in out.chunks_mut(row_norms.len().max(1)).zip(&query_norms) {
                    for (out, &row) in out.iter_mut().zip(&row_norms) {
                        let distance = (query + row).less(*out + *out);
                        *out = if distance < zero { zero } else { distance };
                    }
                }
            },
        );
        Ok(())
    }

    fn columns(
        self,
        vectors: VectorsView<'_>,
        picked: &[u32],
        element: crate::ElementType,
    ) -> Columns {
        self.vectorize(
            MultiplyingTiles,
            #[inline(always)]
            || Columns::new(vectors, picked, element),
        )
    }
}

/// Where products go.
trait Sink {
    /// Takes the `products` of some `rows`, which are `packed`, with the panel that starts at column `first`.
    fn take(
        &mut self,
        columns: &Columns,
        first: usize,
        rows: &[u32],
        packed: &Rows,
        products: &mut Products,
    );
}

/// Multiplies `rows` of `vectors` with every column.
struct Multiply<'a, K> {
    columns: &'a Columns,
    vectors: VectorsView<'a>,
    rows: &'a [u32],
    sink: K,
}

impl<K: Sink> Job for Multiply<'_, K> {
    type Output = ();

    #[inline(always)]
    fn run<S: Isa>(mut self, isa: S) {
        #[repr(align(64))]
        struct Aligned(Products);
        let (mut packed, mut products) = (Rows::default(), Aligned([[0; PANEL]; BLOCK]));
        for rows in self.rows.chunks(BLOCK) {
            self.vectors.fetch(rows);
            self.columns.pack(self.vectors, rows, &mut packed);
            for first in (0..self.columns.squared_norms.len()).step_by(PANEL) {
                self.columns.multiply(isa, &packed, first, &mut products.0);
                self.sink.take(self.columns, first, rows, &packed, &mut products.0);
            }
        }
    }
}

/// Writes the products into a row-major matrix, from its column `first` on.
struct Matrix<'a, T: Element> {
    out: &'a mut [T::Sum],
    stride: usize,
    first: usize,
}

impl<T: Element> Sink for Matrix<'_, T> {
    #[inline(always)]
    fn take(
        &mut self,
        columns: &Columns,
        first: usize,
        rows: &[u32],
        _: &Rows,
        products: &mut Products,
    ) {
        let count = PANEL.min(columns.squared_norms.len() - first);
        for (&row, products) in rows.iter().zip(products) {
            let out = &mut self.out[row as usize * self.stride + self.first + first..][..count];
            for (out, &bits) in out.iter_mut().zip(&*products) {
                *out = match size_of::<T>() {
                    1 => T::Sum::from_whole(bits as i32),
                    _ => T::Sum::from_float(f32::from_bits(bits)),
                };
            }
        }
    }
}
