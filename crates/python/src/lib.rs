//! The native half of the Python package. `python/airship` tidies what users give, and calls this.
#![cfg(feature = "extension")]

mod arrays;
mod change;
mod errors;
mod search;
mod snapshot;
mod table;
mod threads;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::{snapshot::Snapshot, table::Table};
}
