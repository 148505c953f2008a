//! Distances from one query to chosen stored rows, like faiss's `DistanceComputer`.
//!
//! The query is validated and converted once, and rows are then scored in batches with prefetching.
//! A search uses this to rerank, to scan exhaustively, and throughout if the index has no codes.

use std::marker::PhantomData;

use bytemuck::{cast_slice, cast_slice_mut};

use crate::cosine::cosine;
use crate::element::Total;
use crate::hamming::hamming_distance;
use crate::isa::{Isa, Job};
use crate::kernel::{DOT, L2, mixed_sum, sum};
use crate::work::{PreparingQuery, RerankingOrScan};
use crate::{Element, ElementType, Error, Metric, Simd, VectorsView, f16, halves};
use airship_memory::Line;

/// The prefetch distance, in cache lines.
const PREFETCH_LINES: usize = 64;

/// The most rows in one read-ahead from disk. With far more, pages could be evicted before use.
const READ_AHEAD_ROWS: usize = 4096;

/// A query vector, validated and converted for scoring rows. Reusing one avoids allocation.
#[derive(Clone, Debug)]
pub struct Query {
    simd: Simd,
    metric: Metric,
    dim: usize,
    /// The squared norm.
    norm: f64,
    /// The query as `f32`, padded with zeros to a multiple of 64 values.
    floats: Vec<Line>,
    /// The query in the rows' one-byte type, if it fits, for the integer kernels.
    bytes: Vec<Line>,
    /// The element type of `bytes`, or `F32` if `bytes` is unused.
    narrow: ElementType,
}

impl Query {
    /// An empty query that will use the kernels of `simd`.
    pub fn new(simd: Simd) -> Self {
        let (floats, bytes) = (Vec::new(), Vec::new());
        Self {
            simd,
            metric: Metric::L2,
            dim: 0,
            norm: 0.0,
            floats,
            bytes,
            narrow: ElementType::F32,
        }
    }

    /// Validates `values` and converts them for scoring `rows`.
    ///
    /// If the rows are bytes and every value is an integer in their range, scoring uses the exact
    /// integer kernels, whatever type `T` is.
    pub fn set<T: Element>(
        &mut self,
        values: &[T],
        rows: VectorsView<'_>,
        metric: Metric,
    ) -> Result<(), Error> {
        let (dim, element) = (rows.dim(), rows.element());
        self.dim = 0;
        if values.len() != dim {
            return Err(Error::QueryDimension { expected: dim, found: values.len() });
        }
        if metric == Metric::Hamming && !matches!(element, ElementType::U8 | ElementType::Bits) {
            return Err(Error::Element { element, metric });
        }
        let element = match (metric, element) {
            (Metric::Hamming, _) => ElementType::Bits,
            (_, ElementType::Bits) => ElementType::U8,
            _ => element,
        };
        let lines = dim.div_ceil(64);
        for (buffer, lines) in [(&mut self.floats, 4 * lines), (&mut self.bytes, lines)] {
            buffer.clear();
            buffer.resize(lines, Line([0; 64]));
        }
        let floats = &mut cast_slice_mut(&mut self.floats)[..dim];
        let bytes = cast_slice_mut(&mut self.bytes);
        self.narrow = self.simd.vectorize(
            PreparingQuery,
            #[inline(always)]
            || convert_query(values, element, floats, bytes),
        );
        let norm = self.simd.dot(floats, floats)?;
        metric.check(norm, floats, T::TYPE).map_err(|fault| Error::Query { fault })?;
        self.norm = match (self.narrow, metric) {
            (ElementType::U8 | ElementType::I8, Metric::Cosine) => {
                floats.iter().map(|&value| (value * value) as i64).sum::<i64>() as f64
            }
            _ => norm.into(),
        };
        (self.metric, self.dim) = (metric, dim);
        Ok(())
    }

    /// The query as floats.
    #[inline]
    pub fn values(&self) -> &[f32] {
        &cast_slice(&self.floats)[..self.dim]
    }

    /// The Euclidean norm of the last vector that [`set`](Self::set) accepted, or 0 before any.
    ///
    /// ```
    /// use airship_distance::{Metric, Query, Simd, VectorsView};
    ///
    /// let mut query = Query::new(Simd::best());
    /// query.set(&[3u8, 4], VectorsView::new(&[0u8, 0], 2)?, Metric::L2)?;
    /// assert_eq!(query.length(), 5.0);
    /// # Ok::<(), airship_distance::Error>(())
    /// ```
    #[inline]
    pub fn length(&self) -> f32 {
        self.norm.sqrt() as f32
    }

    /// Writes the distance to each of `rows` into `out`, prefetching rows ahead.
    ///
    /// The distance is infinity if a row does not exist, or if `vectors` and the query differ in
    /// dimension. As with `zip`, rows past the end of `out` are not scored.
    /// [`try_score`](Self::try_score) reports all three cases as errors.
    pub fn score(&self, vectors: VectorsView<'_>, rows: &[u32], out: &mut [f32]) {
        for (rows, out) in rows.chunks(READ_AHEAD_ROWS).zip(out.chunks_mut(READ_AHEAD_ROWS)) {
            self.dispatch(vectors, rows, Out::Rounded(out));
        }
    }

    /// Like [`score`](Self::score), but fails unless `out` is as long as `rows`, every row exists,
    /// and `vectors` has the query's dimension.
    pub fn try_score(
        &self,
        vectors: VectorsView<'_>,
        rows: &[u32],
        out: &mut [f32],
    ) -> Result<(), Error> {
        if out.len() != rows.len() {
            return Err(Error::Length { expected: rows.len(), found: out.len() });
        }
        if vectors.dim() != self.dim {
            return Err(Error::QueryDimension { expected: vectors.dim(), found: self.dim });
        }
        if let Some(&row) = rows.iter().find(|&&row| row as usize >= vectors.rows()) {
            return Err(Error::NoSuchRow { row, rows: vectors.rows() });
        }
        self.score(vectors, rows, out);
        Ok(())
    }

    /// Like [`score`](Self::score), but writes `f64`, so that integer distances above 2^24 stay
    /// exact.
    pub fn score_exact(&self, vectors: VectorsView<'_>, rows: &[u32], out: &mut [f64]) {
        for (rows, out) in rows.chunks(READ_AHEAD_ROWS).zip(out.chunks_mut(READ_AHEAD_ROWS)) {
            self.dispatch(vectors, rows, Out::Exact(out));
        }
    }

    fn dispatch(&self, vectors: VectorsView<'_>, rows: &[u32], mut out: Out<'_>) {
        if vectors.dim() != self.dim {
            return (0..rows.len()).for_each(|i| out.put(i, f64::INFINITY));
        }
        vectors.fetch(rows);
        match vectors.element() {
            _ if self.metric == Metric::Hamming => self.simd.vectorize(
                RerankingOrScan,
                #[inline(always)]
                || {
                    let bits = &cast_slice(&self.bytes)[..self.dim];
                    score_rows(
                        vectors,
                        rows,
                        out,
                        #[inline(always)]
                        |row| (hamming_distance(bits, row) as u32).into(),
                    );
                },
            ),
            ElementType::F16 => {
                self.simd.run(RerankingOrScan, Score::<f16>(self, vectors, rows, out, PhantomData))
            }
            ElementType::F32 => {
                self.simd.run(RerankingOrScan, Score::<f32>(self, vectors, rows, out, PhantomData))
            }
            ElementType::U8 | ElementType::Bits => {
                self.simd.run(RerankingOrScan, Score::<u8>(self, vectors, rows, out, PhantomData))
            }
            ElementType::I8 => {
                self.simd.run(RerankingOrScan, Score::<i8>(self, vectors, rows, out, PhantomData))
            }
        }
    }

    #[inline(always)]
    fn kernel<S: Isa, T: Element, const KIND: bool>(&self, isa: S, row: &[u8]) -> f64 {
        if T::TYPE == ElementType::F32 {
            sum::<S, T, KIND>(isa, row, cast_slice(&self.floats)).to_f64()
        } else if T::TYPE == ElementType::F16 {
            halves::sum::<S, KIND>(isa, row, cast_slice(&self.floats)).into()
        } else if T::TYPE == self.narrow {
            sum::<S, T, KIND>(isa, row, cast_slice(&self.bytes)).to_f64()
        } else {
            mixed_sum::<T, KIND>(&cast_slice(&self.floats)[..row.len()], cast_slice(row)).into()
        }
    }
}

/// Converts the query into `floats`, and also into `bytes` if `element` is a one-byte type that can
/// store every value. Returns `element` if it filled `bytes`, and `F32` otherwise.
#[inline(always)]
fn convert_query<T: Element>(
    values: &[T],
    element: ElementType,
    floats: &mut [f32],
    bytes: &mut [u8],
) -> ElementType {
    for (float, &value) in floats.iter_mut().zip(values) {
        *float = value.into();
    }
    let mut fits = element.size() == 1;
    if T::TYPE != element {
        for &value in floats.iter() {
            fits &= element.can_store(value);
        }
    }
    if !fits {
        return ElementType::F32;
    }
    element.write(floats, bytes);
    element
}

enum Out<'a> {
    Rounded(&'a mut [f32]),
    Exact(&'a mut [f64]),
}

impl Out<'_> {
    #[inline(always)]
    fn put(&mut self, at: usize, distance: f64) {
        match self {
            Self::Rounded(out) if at < out.len() => out[at] = distance as f32,
            Self::Exact(out) if at < out.len() => out[at] = distance,
            _ => {}
        }
    }
}

struct Score<'a, 'o, T>(&'a Query, VectorsView<'a>, &'a [u32], Out<'o>, PhantomData<T>);

impl<T: Element> Job for Score<'_, '_, T> {
    type Output = ();

    #[inline(always)]
    fn run<S: Isa>(self, isa: S) {
        let Self(query, vectors, rows, out, _) = self;
        score_rows(
            vectors,
            rows,
            out,
            #[inline(always)]
            |row| match query.metric {
                // Subtracting from zero, unlike negating, never gives −0.
                Metric::InnerProduct => 0.0 - query.kernel::<S, T, DOT>(isa, row),
                Metric::Cosine => {
                    // The row is loaded anyway, so recomputing its norm is cheaper than a cache
                    // miss on a stored one.
                    let norms = [query.norm, sum::<S, T, DOT>(isa, row, row).to_f64()];
                    let dot = query.kernel::<S, T, DOT>(isa, row);
                    (cosine::<f32, T>(query.values(), cast_slice(row), dot, norms) as f32).into()
                }
                Metric::L2 | Metric::Hamming => query.kernel::<S, T, L2>(isa, row),
            },
        );
    }
}

/// Calls `distance` on the bytes of each of `rows` and writes the results, prefetching rows ahead.
#[inline(always)]
fn score_rows(
    vectors: VectorsView<'_>,
    rows: &[u32],
    mut out: Out<'_>,
    distance: impl Fn(&[u8]) -> f64,
) {
    let ahead = (PREFETCH_LINES * 64 / vectors.stride()).clamp(1, PREFETCH_LINES);
    rows.iter().take(ahead).for_each(|&row| vectors.prefetch(row));
    for (i, &row) in rows.iter().enumerate() {
        if let Some(&next) = rows.get(i + ahead) {
            vectors.prefetch(next);
        }
        match vectors.padded_row(row as usize) {
            Some(row) => out.put(i, distance(row)),
            None => out.put(i, f64::INFINITY),
        }
    }
}
