//! Text files: decoding, and the formats that are not tables.

mod decode;
pub(crate) mod libsvm;
mod lines;
pub(crate) mod vector;
pub(crate) mod word2vec;

pub(crate) use lines::Lines;
