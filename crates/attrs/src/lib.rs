#![doc = include_str!("../README.md")]

mod column;
mod dictionary;
mod error;
mod eval;
mod nullable;
mod sql;
mod store;
mod value;

pub use column::Column;
pub use error::{Error, FilterError, FilterErrorKind};
pub use eval::Sql;
pub use nullable::{MaybeList, MaybeText};
pub use store::{ColumnInfo, Table, encode};
// For the index builder. Not a stable interface.
#[doc(hidden)]
pub use store::{check_unique_id, find_column, validate};
pub use value::{ColumnType, List, Value};
