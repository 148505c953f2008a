#![doc = include_str!("../README.md")]
#![warn(missing_debug_implementations)]

mod batch;
mod builder;
mod combine;
mod error;
mod exact_batch;
mod exclude;
mod file;
mod filter;
mod group_by;
mod index;
mod input;
mod layout;
mod limit;
mod memory;
mod memory_guard;
mod pages;
mod query;
mod records;
mod rows;
mod search_view;
mod searcher;
mod segment;
mod several_bases;
mod tuning;
mod writer;

pub use airship_attrs::{
    Column, ColumnInfo, ColumnType, Error as ColumnError, FilterError, FilterErrorKind, Json, List,
    Params, Value,
};
pub use airship_build::CodeLayout;
pub use airship_distance::{
    Element, ElementType, Error as VectorError, Fault, Metric, Simd, SimdPath, f16,
};
pub use airship_filter::{All, Bitmap, BitmapView, Error as BitmapError, Predicate, Run};
pub use airship_search::{Cause, Error as SearchError, Escalation, Hit, Options, Report, Strategy};
pub use builder::Builder;
pub use combine::{And, Costly};
pub use error::Error;
pub use exclude::Exclude;
#[doc(hidden)]
pub use file::{Spool, Spooled, replace as replace_file};
pub use filter::{Filter, InOrder, PreparedFilter, SqlFilter};
pub use group_by::GroupBy;
pub use index::{Index, Residence};
pub use memory::parse_size;
#[doc(hidden)]
pub use pages::Pager;
pub use pages::Pages;
pub use searcher::Searcher;
pub use tuning::{Tuning, Vouched};
pub use writer::Writer;
