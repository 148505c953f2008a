#![doc = include_str!("../README.md")]
#![warn(missing_debug_implementations)]

mod column;
mod convert;
mod dictionary;
mod error;
mod filtering;
mod json;
mod name;
mod nullable;
mod sql;
mod store;
mod value;

pub use column::Column;
pub use error::{Error, FilterError, FilterErrorKind};
pub use filtering::Sql;
pub use json::Json;
pub use nullable::{MaybeList, MaybeText};
pub use sql::Params;
pub use store::{ColumnInfo, Table, encode};
pub use value::{ColumnType, List, Value};
// For the other crates of AIRSHIP. Not a stable interface.
#[doc(hidden)]
pub use {
    convert::{Misfit, is_long_integer, is_numeral},
    name::{NameMap, folded, is_slip, same_name},
    sql::Constants,
    store::{
        Grouping, MAX_LAYERS, OverlayIndex, check_ids, check_unique_id, find_column, validate,
    },
};
