#![doc = include_str!("../README.md")]

mod column;
mod dictionary;
mod nullable;
mod value;

pub use column::Column;
pub use nullable::{MaybeList, MaybeText};
pub use value::{ColumnType, List, Value};
