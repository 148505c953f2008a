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
pub use store::{ColumnInfo, Table, check_unique_id, encode, find_column, validate};
pub use value::{ColumnType, List, Value};
