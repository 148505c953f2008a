//! Compressed rows that estimate distances from one or a few cache lines.
//!
//! A row is centred, optionally projected onto its data's main directions, and rounded to 4 or 8
//! bits a value on a grid of its own, so that an outlier harms no other row. The last four bytes
//! of its last line hold that grid's step and the row's squared length. A distance estimate is
//! then one integer inner product with the query's weights.

mod codec;
mod kernel;
mod quantise;

pub use codec::{CodeQuery, Codec};
pub use quantise::Shape;
