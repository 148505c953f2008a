//! The native half of the Python package. `python/airship` tidies what users give, and calls this.
#![cfg(feature = "extension")]

mod arrays;
mod change;
mod errors;
mod filter;
mod records;
mod search;
mod snapshot;
mod table;
mod threads;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::{
        change::Changes, records::Exported, search::Pager, snapshot::Snapshot, table::Table,
    };
}
