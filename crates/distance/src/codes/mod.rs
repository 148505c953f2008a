//! Scalar quantisation: compressed rows that estimate a distance from one or a few cache lines.
//!
//! A *code* is a scalar-quantised vector. The row has the mean subtracted, is optionally projected
//! onto a PCA basis, and is rounded to 2, 4 or 8 bits a value. Unlike faiss's `ScalarQuantizer`, which
//! trains its ranges on the data set, each row has its own step size, so an outlier costs no other
//! row any precision.
//!
//! A code ends in a four-byte *trailer*, which holds the step size and a bias. The bias is about
//! the row's squared norm after centring, or zero under inner product. The query is quantised to
//! `i8` *weights*, so that an estimate needs one integer inner product and no look-up table:
//!
//! ```text
//! |q − x|² ≈ |q|² + bias − 2 · (q · x)
//! ```
//!
//! The IVF scan and the graph search both run on these estimates. Their best candidates are then
//! reranked from the stored vectors with [`Query`](crate::Query).

mod codec;
mod kernel;
mod quantise;

pub use codec::{CodeQuery, Codec};
pub use quantise::Shape;
